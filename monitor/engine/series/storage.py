"""One series' state as plain values, and back. docs/state.md describes the keys."""

import math
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.engine.score.layout import SCORER
from monitor.engine.score.seeding import seed_scorer
from monitor.engine.series import layout
from monitor.engine.series.fields import Records, by_name, pack, unpack
from monitor.engine.series.migration import OldCycle, from_layout_1, upgrade
from monitor.engine.series.notes import Notes
from monitor.engine.series.series import Series

LAYOUT = 3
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
    rings: bytes
    factor: bytes
    vectors: bytes
    window: bytes
    cycles: Records
    blocks: list[bytes]  # the ring and the profile of each cycle
    notes: Notes
    old_cycle: OldCycle | None = None
    scorer: Records | None = None
    signaller: Records | None = None  # what layout 2 had in its place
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
    blocks = []
    for cycle in series.cycles:
        blocks.append(series.ring_of(cycle).tobytes() if cycle["buckets"] else b"")
        blocks.append(series.profile_of(cycle).tobytes() if cycle["is_fitted"] else b"")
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
        rings=b"".join(series.memory(which)[1].tobytes() for which in range(len(layout.BUCKETS))),
        factor=watchers.factors[slot].tobytes(),
        vectors=watchers.vectors[slot].tobytes(),
        window=watchers.windows[slot].tobytes(),
        cycles=pack(layout.CYCLE_RECORD, series.cycles.tobytes()),
        blocks=blocks,
        notes=series.cohort.notes.get(slot) or Notes(),
        scorer=pack(SCORER, series.cohort.scorers[slot].tobytes()),
    )
    plain: dict[str, Any] = msgspec.to_builtins(stored, builtin_types=(bytes,))
    return plain


def parse_stored(plain: dict[str, Any]) -> StoredSeries:
    """Migrate stored values, and check their shape."""
    if isinstance(plain, dict) and plain.get("layout") == 1:
        try:
            plain = from_layout_1(plain)
        except (KeyError, TypeError) as error:
            raise InputError(f"series state is damaged: {error!r}") from error
    if isinstance(plain, dict) and plain.get("layout", LAYOUT) not in (2, LAYOUT):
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


def _restore_rings(series: Series, stored: StoredSeries) -> None:
    values = np.frombuffer(stored.rings, "<f4")
    coarse, medium, days = np.split(
        values, [layout.BUCKETS[layout.COARSE], -layout.BUCKETS[layout.DAYS]]
    )
    series.memory(layout.COARSE)[1][:], series.memory(layout.DAYS)[1][:] = coarse, days
    if series.memory(layout.MEDIUM)[0]["width"]:
        series.add_medium_ring()
        series.memory(layout.MEDIUM)[1][:] = medium


def _restore_all(series: Series, stored: StoredSeries) -> None:
    cohort, slot, track = series.cohort, series.slot, series.track
    arrays, watchers, length = cohort.arrays, cohort.watchers, cohort.length
    _fill(arrays.tracks, slot, stored.track)
    # The stored blocks belong to another pool, and must not be given back if this fails.
    track["cycles"], track["medium_ring"] = 0, layout.NO_BLOCK
    _fill(arrays.cursors, slot, stored.cursors)
    _restore_rings(series, stored)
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
    _restore_cycles(series, stored)
    if stored.old_cycle is not None:
        upgrade(series, stored.old_cycle, by_name(stored.track)[0], stored.notes.alarm)
    if stored.scorer:
        _fill(cohort.scorers, slot, stored.scorer)
    else:
        seed_scorer(series, stored.signaller)


def _restore_cycles(series: Series, stored: StoredSeries) -> None:
    records = unpack(stored.cycles, np.zeros(1, layout.CYCLE_RECORD))
    blocks = [np.frombuffer(block, "<f4") for block in stored.blocks]
    for record, ring, profile in zip(records, blocks[::2], blocks[1::2], strict=True):
        needed = record["bins"] * (3 + int(record["shape_of"].max())) * record["is_fitted"]
        if (
            len(ring) != record["buckets"]
            or len(profile) < needed
            or min(record["bins"], record["width"]) < 1
        ):
            raise ValueError("its cycle is cut short")
        place = series.add_cycle(len(ring))["ring"]
        series.cycles[-1] = record
        cycle = series.cycles[-1]
        cycle["ring"], cycle["is_fitted"] = place, False
        if len(ring):
            series.ring_of(cycle)[:] = ring
        if record["is_fitted"]:
            series.set_profile(cycle, profile)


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
