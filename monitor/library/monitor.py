"""The engine and the grouper of incidents, in the caller's own process."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np

from detectors.errors import InputError
from monitor.config.detection import Detection
from monitor.config.loading import library_settings
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.incidents.grouper import Grouper
from monitor.incidents.notices import Notice
from monitor.labels import as_labels
from monitor.library.frames import batches_of, instant_of, spelling_of
from monitor.library.output import Output
from monitor.state.envelope import seal, unseal


class _Saved(msgspec.Struct):
    settings: dict[str, Any]
    updates: int
    series: dict[str, dict[str, Any]]
    scopes: dict[str, dict[str, Any]]


class Monitor:
    """Watches any number of series as the daemon does. Use it on one thread.

    ``config`` is the path of a config file, and keywords are its keys, such as ``warmup=200`` or
    ``incidents={"group_by": ["team"]}``.

    >>> monitor = Monitor()
    >>> for minute in range(203):
    ...     output = monitor.update({"orders": 100 + minute % 7 if minute < 200 else 0})
    ...     for notice in output.notices:
    ...         print(notice.state, notice.summary)
    open orders fell to 0 (expected 103)
    """

    def __init__(self, config: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        self._settings = library_settings(None if config is None else Path(config), settings)
        self._engine = Engine(self._settings, incidents=self._settings.incidents)
        self._grouper = Grouper(self._settings.incidents)
        self._updates = 0

    def __repr__(self) -> str:
        return f"<Monitor of {len(self._engine):,} series>"

    def update(
        self,
        values: Mapping[str, float | None],
        time: object = None,
        *,
        labels: Mapping[str, str] | None = None,
        regressors: Mapping[str, float] | None = None,
    ) -> Output:
        """Take one observation of each series in ``values``, all at one time.

        ``time`` is a datetime, ISO 8601 text or an epoch number. Without it the calls are counted,
        as seconds. ``labels`` and ``regressors`` hold for each of these series.
        """
        if not hasattr(values, "items"):
            raise InputError('give the values by series, as in update({"orders": 412})')
        time = self._updates if time is None else time
        names, count = [str(name) for name, _ in values.items()], len(values)
        given = as_labels((labels or {}).items())
        batch = Batch(
            names,
            np.full(count, instant_of(time), np.int64),
            np.array([_number(name, value) for name, value in values.items()], np.float64),
            [spelling_of(time)] * count,
            {name: np.full(count, _number(name, x)) for name, x in (regressors or {}).items()},
            dict.fromkeys(names, given) if given else {},
        )
        self._updates += 1
        return self._take([batch] if count else [])

    def feed(
        self,
        frame: Any,
        *,
        time: Hashable | None = None,
        series: Hashable | None = None,
        values: Hashable | Sequence[Hashable] | None = None,
        labels: Sequence[Hashable] = (),
    ) -> Output:
        """Take a pandas DataFrame or Series, in time order. The arguments name its columns.

        ``time`` is by default a column of datetimes, one with a name such as ``time``, or the
        index. Each column of numbers is a series unless ``values`` chooses. In a long frame,
        ``series`` names each row's series and ``labels`` label it.
        """
        regressors = self._settings.regressors_in_use()
        return self._take(
            batches_of(
                frame, time=time, series=series, values=values, labels=labels, regressors=regressors
            )
        )

    def finish(self) -> Output:
        """End the input: open alarms get provisional verdicts, and open incidents stay open."""
        events = self._engine.finish()
        notices = self._grouper.feed(self._engine.take_signals())
        return Output(events, notices + self._grouper.finish())

    def open_incidents(self) -> list[Notice]:
        """Each incident that has not resolved, as it stands."""
        return self._grouper.open_incidents()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the settings and all that has been learnt. A crash leaves the old file whole."""
        draft = Path(f"{os.fspath(path)}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(self.__getstate__())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            if draft.is_file():
                draft.unlink()
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """A monitor that goes on exactly as the saved one would have."""
        try:
            stored = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        monitor = cls.__new__(cls)
        monitor._restore(unseal(stored, _Saved, os.fspath(path)))
        return monitor

    def __getstate__(self) -> bytes:
        # The other sections are the daemon's, and may hold secrets.
        keys = {*Detection.model_fields, "incidents"}
        settings = self._settings.model_dump(mode="json", include=keys, exclude_unset=True)
        series = {name: self._engine.dump(name) for name in self._engine.table().names}
        scopes = {key: self._grouper.dump(key) for key in self._grouper.keys()}  # noqa: SIM118
        return seal(_Saved(settings, self._updates, series, scopes))

    def __setstate__(self, stored: bytes) -> None:
        self._restore(unseal(stored, _Saved, "the pickled monitor"))

    def _restore(self, saved: _Saved) -> None:
        Monitor.__init__(self, **saved.settings)
        self._updates = saved.updates
        for name, dumped in saved.series.items():
            self._engine.load(name, dumped)
        for key, dumped in saved.scopes.items():
            self._grouper.load(key, dumped)

    def _take(self, batches: Iterable[Batch]) -> Output:
        output = Output()
        for batch in batches:
            output.events.extend(self._engine.feed(batch))
            output.notices.extend(self._grouper.feed(self._engine.take_signals()))
        return output


def _number(name: str, value: Any) -> float:
    try:
        return np.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"the value of {name!r} is no number: {value!r}") from None


def replay(
    frame: Any,
    *,
    time: Hashable | None = None,
    series: Hashable | None = None,
    values: Hashable | Sequence[Hashable] | None = None,
    labels: Sequence[Hashable] = (),
    config: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Output:
    """What the daemon would have said of a pandas DataFrame or Series.

    The columns are named as for ``Monitor.feed``, and the settings are those of ``Monitor``.
    """
    monitor = Monitor(config, **settings)
    played = monitor.feed(frame, time=time, series=series, values=values, labels=labels)
    rest = monitor.finish()
    return Output(played.events + rest.events, played.notices + rest.notices)
