"""Watches the order in which an engine's rows arrive, for the data's time and for silence.

Only other series' rows can show that one is silent. A pause of the whole feed is no silence, so
absence is measured in ``progress``: the feed's time with its pauses left out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers, Record, inlined, lean

# A series is silent after this many of its steps, and twice its longest recent absence.
_STEPS_MISSED = 3.5
_ROWS_FOR_A_HABIT = 50
_FADING = 1.0 - 1.0 / 20_000
# A row this many steps from the feed's time moves it only if most series agree.
_NEAR = 16.0
# Each row pays for looking at no more than this many series.
_SWEPT_PER_ROW = 64

ATTENDANCE = np.dtype(
    [
        ("rows", "<i8"),
        ("time", "<i8"),
        ("step", "<f8"),
        ("progress", "<f8"),  # the feed's, at the series' latest row
        ("longest", "<f8"),
        ("is_silent", "?"),
    ],
    align=True,
)

FEED = np.dtype(
    [
        ("time", "<i8"),
        ("step", "<f8"),
        ("progress", "<f8"),
        ("sweep_due", "<f8"),
        ("unswept", "<i8"),
        ("dissent", "<i8"),
        ("live", "<i8"),
    ]
)

CHANGE = np.dtype(
    [
        ("code", "<i8"),
        ("row", "<i8"),
        ("time", "<i8"),
        ("last", "<i8"),
        ("step", "<f8"),
        ("is_silent", "?"),
    ]
)


@inlined
def _tolerance(own: Record) -> float:
    return float(max(_STEPS_MISSED * own.step, 2.0 * own.longest))


@inlined
def _note(change: Record, own: Record, code: int, row: int, time: int) -> None:
    change.code, change.row, change.time = code, row, time
    change.last, change.step, change.is_silent = own.time, own.step, own.is_silent


@inlined
def _move_time(feed: Record, time: int, step: float) -> None:
    is_near = abs(time - feed.time) <= _NEAR * step
    feed.dissent = 0 if is_near else feed.dissent + 1
    if (is_near and time > feed.time) or 2 * feed.dissent > feed.live:
        feed.time, feed.step, feed.dissent = time, step, 0


@inlined
def _arrive(feed: Record, own: Record, time: int) -> None:
    gap = float(time - own.time)
    if own.rows and gap > 0.0:
        own.step = own.step or gap
        usual = min(gap, 2.0 * own.step)
        feed.progress = max(feed.progress, own.progress + min(gap, own.step))
        own.longest = max(own.longest * _FADING, feed.progress - own.progress)
        own.step += (usual - own.step) * max(1.0 / own.rows, 0.125)
    own.rows += own.rows == 0 or gap != 0.0
    own.time, own.progress = time, feed.progress
    if own.rows >= _ROWS_FOR_A_HABIT:
        feed.sweep_due = min(feed.sweep_due, own.progress + _tolerance(own))
    _move_time(feed, time, own.step)


@lean
def _sweep(feed: Record, everyone: NDArray[Any], changes: NDArray[Any], used: int, row: int) -> int:
    feed.sweep_due, feed.unswept = np.inf, 0
    for code in range(len(everyone)):
        own = everyone[code]
        if own.rows >= _ROWS_FOR_A_HABIT and not own.is_silent:
            due = own.progress + _tolerance(own)
            if due >= feed.progress:
                feed.sweep_due = min(feed.sweep_due, due)
            elif feed.time - own.time > _tolerance(own):
                own.is_silent = True
                feed.live -= 1
                _note(changes[used], own, code, row, feed.time)
                used += 1
    return used


@lean
def attend(
    feed: Record,
    everyone: NDArray[Any],
    codes: Integers,
    times: Integers,
    values: Floats,
    changes: NDArray[Any],
) -> int:
    """Note in ``changes`` the series that fall silent or return, and give their number.

    ``changes`` needs room for one entry a series and two a row.
    """
    used = 0
    for row in range(len(codes)):
        if codes[row] < 0 or not np.isfinite(values[row]):
            continue
        own = everyone[codes[row]]
        feed.live += own.rows == 0 or own.is_silent
        if own.is_silent:
            own.is_silent = False
            _note(changes[used], own, codes[row], row, times[row])
            used += 1
        _arrive(feed, own, times[row])
        feed.unswept += _SWEPT_PER_ROW
        if feed.progress > feed.sweep_due and feed.unswept >= len(everyone):
            used = _sweep(feed, everyone, changes, used, row)
    return used


@lean
def is_anyone_due(feed: Record, everyone: NDArray[Any]) -> bool:
    """Whether a row with the feed's latest time is still to be expected."""
    for own in everyone:
        if own.rows and not own.is_silent and feed.time - own.time > 0.5 * own.step:
            return True
    return False
