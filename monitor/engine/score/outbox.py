"""Gathers one engine's signals until they are taken."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from monitor.config.incidents import IncidentSettings
from monitor.engine.batch import Label
from monitor.engine.score import layout
from monitor.engine.score.attendance import ATTENDANCE, CHANGE, FEED, attend, is_anyone_due
from monitor.engine.score.findings import signal_fields
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import shipped_trees
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.fields import Records, pack, unpack
from monitor.incidents.reasons import ALONE, SILENT, pack_reasons
from monitor.incidents.signals import Kind, Signal

# Two series that fall silent together open an incident in a small scope, and one does not.
_SCORE_OF_SILENCE = 1.9
# In steps. A series that stays silent for this long has left.
_LONGEST_SILENCE = 300
_LONGEST = 2**60
# In steps. A scope that has had no signal for this long has no series left, and gets no clocks.
_SCOPE_LASTS = 2_000


@dataclass(slots=True)
class _Scope:
    """``uncovered`` is the time of its latest signal, if no clock has passed that yet."""

    labels: dict[str, str]
    clock: int = -_LONGEST
    uncovered: int | None = None
    expires: int | None = None


class Outbox:
    """Without ``settings`` it keeps attendance, and gathers nothing."""

    def __init__(
        self,
        settings: IncidentSettings | None,
        source: str,
        labels_of: Callable[[str], Mapping[str, str]],
        on_readings: Callable[[NDArray[Any]], None] | None = None,
    ) -> None:
        self._on_readings, self._hold = on_readings, settings.hold if settings else (0, 0)
        self._settings, self._source, self._labels_of = settings, source, labels_of
        self._signals: list[Signal] = []
        self._feed = np.zeros(1, FEED)[0]
        self._everyone = np.zeros(0, ATTENDANCE)
        self._names: dict[int, str] = {}
        self._scopes: dict[tuple[str, ...], _Scope] = {}

    def add(self, name: str, code: int) -> None:
        """Make room for a series."""
        if code >= len(self._everyone):
            self._everyone.resize(code + code // 8 + 8, refcheck=False)
        self._names[code] = name
        self._scope_of(name)

    def remove(self, code: int) -> None:
        """Forget a series."""
        own = self._everyone[code]
        self._feed["live"] -= bool(own["rows"] and not own["is_silent"])
        self._everyone[code] = np.zeros(1, ATTENDANCE)[0]
        del self._names[code]

    def dump(self, code: int) -> dict[str, Any]:
        """A series' attendance as plain values."""
        return msgspec.structs.asdict(pack(ATTENDANCE, self._everyone[code].tobytes()))

    def load(self, code: int, stored: Records | None) -> None:
        """Restore a series' attendance, and with it the feed's time."""
        if stored is None:
            return
        try:
            own, feed = unpack(stored, np.zeros(1, ATTENDANCE))[0], self._feed
        except (ValueError, IndexError, TypeError) as error:
            raise InputError(f"series state is damaged: {error}") from error
        self._everyone[code] = own
        feed["live"] += bool(own["rows"] and not own["is_silent"])
        feed["sweep_due"] = 0.0
        if (own["progress"], own["time"]) > (feed["progress"], feed["time"]):
            feed["progress"], feed["time"], feed["step"] = own["progress"], own["time"], own["step"]

    def attend(
        self, codes: Integers, times: Integers, values: Floats, spellings: Sequence[Label]
    ) -> list[int]:
        """Take a batch in the order of its arrival. Returns the series that have fallen silent."""
        changes = np.empty(len(self._everyone) + 2 * len(codes), CHANGE)
        used = attend(self._feed, self._everyone, codes, times, values, changes)
        for code, row, time, last, step, is_silent in changes[:used].tolist():
            kind: Kind = "silent" if is_silent else "recovered"
            fields: dict[str, float] = {"began": last + round(step), "step": round(step)}
            if is_silent:
                hold = self._hold[0] * step + self._hold[1]
                lasts = min(round(_LONGEST_SILENCE * step + hold), _LONGEST)
                # In size it counts as a fall to zero does.
                fields |= {"lasts": lasts, "score": _SCORE_OF_SILENCE, "size": 1.0}
                fields |= {"reasons": pack_reasons(SILENT, ALONE)}
            self._send(kind, self._names[code], time, spelling=spellings[row], **fields)
        return [int(code) for code in changes["code"][:used][changes["is_silent"][:used]]]

    def post(self, cohort: Cohort, readings: NDArray[Any], spellings: Sequence[Label]) -> None:
        """Score the readings, and turn what that finds into signals."""
        if self._on_readings:
            self._on_readings(readings)
        terms = layout.terms_of(cohort.watch.warmup, *self._hold)
        findings, _ = score_readings(cohort.scorers, readings, terms, shipped_trees())
        if self._settings is not None:
            for slot, row, kind, time, fields in signal_fields(findings, cohort.watch):
                spelling = spellings[row] if kind == "unusual" else None
                self._send(kind, cohort.name(slot), time, spelling=spelling, **fields)

    def take(self, cohorts: Sequence[Cohort]) -> list[Signal]:
        """The signals so far, then the clocks."""
        feed, early = self._feed, list[Signal]()
        if self._settings is not None and feed["step"]:
            now = self._judged_until(cohorts)
            if any(cohort.arrays.tracks["is_held"].any() for cohort in cohorts):
                # In a backlog these may be so far ahead of the held rows that the grouper would
                # take their clocks for wrong, and judge them out of turn.
                early = [each for each in self._signals if each.time > now]
                self._signals = [each for each in self._signals if each.time <= now]
            for key, scope in list(self._scopes.items()):
                self._send_clock(scope, now, int(feed["step"]))
                if scope.expires is not None and now > scope.expires:
                    del self._scopes[key]
        signals, self._signals = self._signals, early
        return signals

    def _judged_until(self, cohorts: Sequence[Cohort]) -> int:
        """The feed's time, less the rows that wait to be put in order or for a verdict."""
        feed = self._feed
        reordered = max(cohort.watch.time.reorder for cohort in cohorts) * int(feed["step"])
        now = int(feed["time"]) - reordered - is_anyone_due(feed, self._everyone)
        for tracks in (cohort.arrays.tracks for cohort in cohorts):
            now = int(tracks["last_time"][tracks["is_held"]].min(initial=now))
        return now

    def _send_clock(self, scope: _Scope, now: int, step: int) -> None:
        """About once a step, and sooner if a signal is waiting for it."""
        moved, is_waiting = abs(now - scope.clock), scope.uncovered is not None
        if is_covered := scope.uncovered is not None and scope.uncovered <= now:
            scope.uncovered = None
        if 2 * moved > step or is_covered or (is_waiting and moved):
            self._signals.append(Signal("clock", now, self._source, scope.labels))
            scope.clock = now
        if scope.expires is None:
            scope.expires = now + _SCOPE_LASTS * step

    def _scope_of(self, name: str) -> _Scope:
        names = self._settings.group_by if self._settings else ()
        labels = self._labels_of(name)
        key = tuple(labels.get(each, "") for each in names) if names else ()
        if key not in self._scopes:
            self._scopes[key] = _Scope({each: labels[each] for each in names if labels.get(each)})
        return self._scopes[key]

    def _send(self, kind: Kind, name: str, time: int, **fields: Any) -> None:
        if self._settings is not None:
            scope = self._scope_of(name)
            labels = dict(self._labels_of(name)) if kind in ("unusual", "silent") else {}
            signal = Signal(kind, time, self._source, scope.labels, name, labels, **fields)
            self._signals.append(signal)
            scope.uncovered = time if scope.uncovered is None else max(time, scope.uncovered)
            scope.expires = max(scope.expires or time, time + _SCOPE_LASTS * signal.step)
