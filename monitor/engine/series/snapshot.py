"""One series' state as plain values, and back. docs/state.md describes the fields."""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.engine.series import layout
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.notes import Notes

LAYOUT = 1
# What a series keeps when its model is changed: its place in its own input, and its past events.
_KEPT = ("index", "count", "last_index", "last_seen", "last_alarm", "last_break", "break_onset")


class Snapshot(msgspec.Struct):
    """Arrays are little-endian bytes. Those with a row per observation are oldest first."""

    layout: int
    model: dict[str, Any]
    track: bytes
    dials: bytes
    history: bytes
    regressors: bytes
    paths: bytes
    coarse: bytes
    state: bytes
    factor: bytes
    vectors: bytes
    window: bytes
    offsets: bytes
    scales: bytes
    cycle: bytes
    notes: Notes


def _positions(count: int, rows: int, length: int) -> NDArray[np.int64]:
    return np.arange(count - rows, count) % length


def _model(cohort: Cohort) -> dict[str, Any]:
    return cohort.watch.model.model_dump(mode="json", exclude_defaults=True)


def take_snapshot(cohort: Cohort, slot: int) -> dict[str, Any]:
    """Copy a series out."""
    arrays, watchers, length = cohort.arrays, cohort.watchers, cohort.length
    track = cohort.track(slot)
    count = int(track["count"])
    positions = _positions(count, min(count, length), length)
    offsets = scales = cycle = b""
    if track["buckets"]:
        block = cohort.arena.block(int(track["block"]))
        offsets, scales = block[positions].tobytes(), block[length + positions].tobytes()
        cycle = block[2 * length :].tobytes()
    snapshot = Snapshot(
        layout=LAYOUT,
        model=_model(cohort),
        track=track.tobytes(),
        dials=arrays.dials[slot].tobytes(),
        history=arrays.history[slot].view("V19")[positions].tobytes(),
        regressors=arrays.regressors[slot, positions].tobytes(),
        paths=arrays.paths[slot].tobytes(),
        coarse=arrays.coarse[slot].tobytes(),
        state=watchers.states[slot].tobytes(),
        factor=watchers.factors[slot].tobytes(),
        vectors=watchers.vectors[slot].tobytes(),
        window=watchers.windows[slot].tobytes(),
        offsets=offsets,
        scales=scales,
        cycle=cycle,
        notes=cohort.notes.get(slot) or Notes(),
    )
    plain: dict[str, Any] = msgspec.to_builtins(snapshot, builtin_types=(bytes,))
    return plain


def parse_snapshot(plain: dict[str, Any]) -> Snapshot:
    """Check the shape of stored values."""
    if isinstance(plain, dict) and plain.get("layout", LAYOUT) != LAYOUT:
        raise InputError(
            f"series state has layout {plain['layout']!r}; this release reads {LAYOUT}"
        )
    try:
        return msgspec.convert(plain, Snapshot, builtin_types=(bytes,))
    except msgspec.ValidationError as error:
        raise InputError(f"series state is damaged: {error}") from error


def _fill(array: NDArray[Any], slot: int, stored: bytes) -> None:
    target = array[slot : slot + 1].view(np.uint8).reshape(-1)
    if len(stored) != len(target):
        raise ValueError(f"an array has {len(stored)} bytes instead of {len(target)}")
    target[:] = np.frombuffer(stored, np.uint8)


def _restore_history(
    cohort: Cohort, slot: int, snapshot: Snapshot, count: int
) -> NDArray[np.int64]:
    """The ring may have another length now. Returns the positions that were filled."""
    stored = np.frombuffer(snapshot.history, "V19")[-cohort.length :]
    positions = _positions(count, len(stored), cohort.length)
    if len(stored) < min(count, cohort.length):
        cohort.arrays.history["is_left_out"][slot] = True
    cohort.arrays.history[slot].view("V19")[positions] = stored
    return positions


def _restore_all(cohort: Cohort, slot: int, snapshot: Snapshot) -> None:
    arrays, watchers, length = cohort.arrays, cohort.watchers, cohort.length
    _fill(arrays.tracks, slot, snapshot.track)
    track = cohort.track(slot)
    # The stored block belongs to another arena, and must not be given back if this fails.
    buckets, track["buckets"] = int(track["buckets"]), 0
    for array, stored in (
        (arrays.dials, snapshot.dials),
        (arrays.coarse, snapshot.coarse),
        (watchers.states, snapshot.state),
        (watchers.factors, snapshot.factor),
        (watchers.vectors, snapshot.vectors),
        (watchers.windows, snapshot.window),
    ):
        _fill(array, slot, stored)
    if len(snapshot.paths) == arrays.paths[slot].size:
        _fill(arrays.paths, slot, snapshot.paths)
    positions = _restore_history(cohort, slot, snapshot, int(track["count"]))
    if width := arrays.regressors.shape[2]:
        regressors = np.frombuffer(snapshot.regressors, "<f8").reshape(-1, width)
        arrays.regressors[slot, positions] = regressors[-length:]
    if buckets:
        cycle = np.frombuffer(snapshot.cycle, "<f4")
        if len(cycle) < buckets + track["slots"][0] + track["slots"].sum():
            raise ValueError("its cycle is cut short")
        track["block"], track["buckets"] = cohort.arena.take(2 * length + len(cycle)), buckets
        block = cohort.arena.block(int(track["block"]))
        block[:length], block[length : 2 * length], block[2 * length :] = 0.0, 1.0, cycle
        block[positions] = np.frombuffer(snapshot.offsets, "<f4")[-length:]
        block[length + positions] = np.frombuffer(snapshot.scales, "<f4")[-length:]


def _restore_identity(cohort: Cohort, slot: int, snapshot: Snapshot) -> None:
    stored, track = np.frombuffer(snapshot.track, layout.TRACK)[0], cohort.track(slot)
    for field in _KEPT:
        track[field] = stored[field]
    _restore_history(cohort, slot, snapshot, int(track["count"]))
    cohort.arrays.history["is_left_out"][slot] = True
    track["regime_start"] = track["comparable_from"] = track["count"]
    for due in ("learn_due", "cycle_due"):
        track[due] = min(track[due] + track["count"], layout.NEVER)
    notes, width = snapshot.notes, len(cohort.watch.model.regressors)
    if snapshot.model.get("regressors", []) != list(cohort.watch.model.regressors):
        for row in notes.waiting:
            row.regressors = [math.nan] * width
    snapshot.notes = Notes(alarm=notes.alarm, events=notes.events, waiting=notes.waiting)


def restore_snapshot(cohort: Cohort, slot: int, snapshot: Snapshot) -> bool:
    """Fill a fresh slot. False means that the model is another one now, and starts learning."""
    is_same_model = snapshot.model == _model(cohort)
    try:
        (_restore_all if is_same_model else _restore_identity)(cohort, slot, snapshot)
    except (ValueError, IndexError) as error:
        raise InputError(f"series state is damaged: {error}") from error
    cohort.track(slot)["is_changed"] = not is_same_model
    if snapshot.notes != Notes():
        cohort.notes[slot] = snapshot.notes
    return is_same_model
