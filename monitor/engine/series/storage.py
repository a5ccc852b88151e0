"""One series' state as plain values, and back. docs/state.md describes the keys."""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.engine.series import layout
from monitor.engine.series.fields import Records, pack, unpack
from monitor.engine.series.migration import from_layout_1
from monitor.engine.series.notes import Notes
from monitor.engine.series.series import Series

LAYOUT = 2
# What a series keeps when its model is changed: its place in its own input, and its past events.
_KEPT = ("index", "count", "last_index", "last_seen", "last_alarm", "last_break", "break_onset")


class StoredSeries(msgspec.Struct):
    """Plain arrays are little-endian bytes. Those with a row per observation are oldest first."""

    layout: int
    model: dict[str, Any]
    track: Records
    cursors: Records
    history: Records
    state: Records
    regressors: bytes
    detectors: int  # the columns of ``paths``
    paths: bytes
    coarse: bytes
    factor: bytes
    vectors: bytes
    window: bytes
    offsets: bytes
    scales: bytes
    cycle: bytes
    notes: Notes
    signaller: Records | None = None
    attendance: Records | None = None


def _positions(series: Series, rows: int) -> NDArray[np.int64]:
    count = int(series.track["count"])
    return np.arange(count - min(rows, count), count) % series.cohort.length


def _model(series: Series) -> dict[str, Any]:
    return series.watch.model.model_dump(mode="json", exclude_defaults=True)


def _opaque(records: NDArray[Any]) -> NDArray[Any]:
    """NumPy copies records field by field, which is far slower than by bytes."""
    return records.view(f"V{records.itemsize}")


def store_series(series: Series) -> dict[str, Any]:
    """Copy a series out."""
    arrays, watchers, slot = series.cohort.arrays, series.cohort.watchers, series.slot
    positions = _positions(series, series.cohort.length)
    offsets = scales = cycle = b""
    if series.track["buckets"]:
        buffer = series.cycle
        offsets, scales = buffer.offsets[positions].tobytes(), buffer.scales[positions].tobytes()
        cycle = buffer.ring.tobytes() + buffer.profiles.tobytes()
    stored = StoredSeries(
        layout=LAYOUT,
        model=_model(series),
        track=pack(layout.TRACK, series.track.tobytes()),
        cursors=pack(layout.CURSOR, arrays.cursors[slot].tobytes()),
        history=pack(layout.ROW, _opaque(arrays.history[slot])[positions].tobytes()),
        state=pack(watchers.states.dtype, series.state.tobytes()),
        regressors=arrays.regressors[slot, positions].tobytes(),
        detectors=layout.PATHS,
        paths=arrays.paths[slot].tobytes(),
        coarse=arrays.coarse[slot].tobytes(),
        factor=watchers.factors[slot].tobytes(),
        vectors=watchers.vectors[slot].tobytes(),
        window=watchers.windows[slot].tobytes(),
        offsets=offsets,
        scales=scales,
        cycle=cycle,
        notes=series.cohort.notes.get(slot) or Notes(),
        signaller=pack(arrays.signallers.dtype, arrays.signallers[slot].tobytes()),
    )
    plain: dict[str, Any] = msgspec.to_builtins(stored, builtin_types=(bytes,))
    return plain


def parse_stored(plain: dict[str, Any]) -> StoredSeries:
    """Migrate stored values, and check their shape."""
    if isinstance(plain, dict) and plain.get("layout") == 1:
        plain = from_layout_1(plain)
    if isinstance(plain, dict) and plain.get("layout", LAYOUT) != LAYOUT:
        raise InputError(
            f"series state has layout {plain['layout']!r}; this release reads up to {LAYOUT}"
        )
    try:
        return msgspec.convert(plain, StoredSeries, builtin_types=(bytes,))
    except msgspec.ValidationError as error:
        raise InputError(f"series state is damaged: {error}") from error


def _fill(array: NDArray[Any], slot: int, stored: bytes | Records) -> None:
    """A fresh slot's own contents are the defaults of the fields that were not stored."""
    place = array[slot : slot + 1].reshape(-1)
    data = stored if isinstance(stored, bytes) else unpack(stored, place[:1]).tobytes()
    if len(data) != place.nbytes:
        raise ValueError(f"an array has {len(data)} bytes instead of {place.nbytes}")
    place.view(np.uint8)[:] = np.frombuffer(data, np.uint8)


def _restore_history(series: Series, stored: StoredSeries) -> NDArray[np.int64]:
    """The ring may have another length now. Returns the positions that were filled."""
    history = series.cohort.arrays.history[series.slot]
    rows = _opaque(unpack(stored.history, np.zeros(1, layout.ROW)))[-len(history) :]
    positions = _positions(series, len(rows))
    if len(rows) < min(series.track["count"], len(history)):
        history["is_left_out"] = True
    _opaque(history)[positions] = rows
    return positions


def _restore_all(series: Series, stored: StoredSeries) -> None:
    cohort, slot, track = series.cohort, series.slot, series.track
    arrays, watchers, length = cohort.arrays, cohort.watchers, cohort.length
    _fill(arrays.tracks, slot, stored.track)
    # The stored block belongs to another pool, and must not be given back if this fails.
    buckets, track["buckets"] = int(track["buckets"]), 0
    _fill(arrays.cursors, slot, stored.cursors)
    _fill(arrays.coarse, slot, stored.coarse)
    if stored.signaller:
        _fill(arrays.signallers, slot, stored.signaller)
    _fill(watchers.states, slot, stored.state)
    _fill(watchers.factors, slot, stored.factor)
    _fill(watchers.vectors, slot, stored.vectors)
    _fill(watchers.windows, slot, stored.window)
    paths = np.frombuffer(stored.paths, np.uint8).reshape(-1, stored.detectors)[:, : layout.PATHS]
    if len(paths) == len(arrays.paths[slot]):
        arrays.paths[slot, :, : paths.shape[1]] = paths
    positions = _restore_history(series, stored)
    if width := arrays.regressors.shape[2]:
        regressors = np.frombuffer(stored.regressors, "<f8").reshape(-1, width)
        arrays.regressors[slot, positions] = regressors[-length:]
    if buckets:
        cycle = np.frombuffer(stored.cycle, "<f4")
        if len(cycle) < buckets + track["bins"][0] + track["bins"].sum():
            raise ValueError("its cycle is cut short")
        buffer = series.allocate_cycle(buckets, len(cycle) - buckets)
        buffer.ring[:], buffer.profiles[:] = cycle[:buckets], cycle[buckets:]
        buffer.offsets[positions] = np.frombuffer(stored.offsets, "<f4")[-length:]
        buffer.scales[positions] = np.frombuffer(stored.scales, "<f4")[-length:]


def _restore_identity(series: Series, stored: StoredSeries) -> None:
    old, track = unpack(stored.track, series.cohort.fresh)[0], series.track
    for field in _KEPT:
        track[field] = old[field]
    _restore_history(series, stored)
    series.cohort.arrays.history["is_left_out"][series.slot] = True
    series.restart(int(track["learn_due"]))
    track["cycle_due"] = min(track["cycle_due"] + track["count"], layout.NEVER)
    notes, regressors = stored.notes, list(series.watch.model.regressors)
    if stored.model.get("regressors", []) != regressors:
        for row in notes.waiting:
            row.regressors = [math.nan] * len(regressors)
    stored.notes = Notes(alarm=notes.alarm, events=notes.events, waiting=notes.waiting)


def restore_series(series: Series, stored: StoredSeries) -> bool:
    """Fill a fresh slot. False means that the model is another one now, and starts learning."""
    is_same_model = stored.model == _model(series)
    try:
        (_restore_all if is_same_model else _restore_identity)(series, stored)
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"series state is damaged: {error}") from error
    series.track["is_changed"] = not is_same_model
    if stored.notes != Notes():
        series.cohort.notes[series.slot] = stored.notes
    return is_same_model
