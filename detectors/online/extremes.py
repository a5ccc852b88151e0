"""What a series has done lately: how far it has gone, and how fast its floor and ceiling moved.

Departures are summed up in blocks, and each block is compared with the one before last. Only
older blocks set the records, because the latest may be the start of what is being judged.
"""

import numpy as np

from detectors.numerics.compiled import Record, inlined, lean

SHORT_BLOCK = 12
EXTREMES = np.dtype(
    [
        ("age", "<i4"),  # in blocks, over all regimes
        ("beyond_records", "<i4"),  # counts down from the latest departure beyond the records
        ("block", "<f4", SHORT_BLOCK),
        ("recent", "<f4", (5, 5)),
        ("records", "<f4", 4),
        ("records_before_alarm", "<f4", 4),
    ]
)

# What is kept of a block. The first four have a record: of their moves, then of themselves.
FLOOR, CEILING, DEPTH, HEIGHT, MEDIAN = range(5)
_MOVES_FADE, _EXTREMES_FADE = 1.0 - SHORT_BLOCK / 2_000, 1.0 - SHORT_BLOCK / 20_000
# As a share of the range on record.
_MARGIN = 0.2
_LARGEST = 1e30


@inlined
def _summarise_block(extremes: Record) -> None:
    """Push the block onto ``recent``, which has the newest first."""
    block, recent = extremes.block, extremes.recent
    # An odd-even sort has no branch to mispredict.
    for sweep in range(SHORT_BLOCK):
        for i in range(sweep % 2, SHORT_BLOCK - 1, 2):
            block[i], block[i + 1] = min(block[i], block[i + 1]), max(block[i], block[i + 1])
    for age in range(len(recent) - 1, 0, -1):
        for which in range(recent.shape[1]):
            recent[age, which] = recent[age - 1, which]
    newest = recent[0]
    newest[DEPTH], newest[HEIGHT] = -block[0], block[SHORT_BLOCK - 1]
    newest[FLOOR], newest[CEILING] = block[1], block[SHORT_BLOCK - 2]
    newest[MEDIAN] = 0.5 * (block[SHORT_BLOCK // 2 - 1] + block[SHORT_BLOCK // 2])


@lean
def _close_block(state: Record, is_new: bool) -> None:
    extremes, blocks = state.extremes, state.rows // SHORT_BLOCK
    recent, records = extremes.recent, extremes.records
    _summarise_block(extremes)
    extremes.age = max(extremes.age + is_new, blocks)
    for which in range(len(records)):
        is_move = which <= CEILING
        if is_new:
            records[which] *= _MOVES_FADE if is_move else _EXTREMES_FADE
        if blocks >= len(recent):
            size = abs(recent[2, which] - recent[4, which]) if is_move else recent[2, which]
            records[which] = max(records[which], size)
        if not state.alarm_age:
            extremes.records_before_alarm[which] = records[which]


@inlined
def note_departure(state: Record, is_new: bool) -> bool:
    """Take the latest departure, and say whether it has ended a block."""
    extremes, departure = state.extremes, min(max(state.departure, -_LARGEST), _LARGEST)
    depth, height = extremes.records[DEPTH], extremes.records[HEIGHT]
    is_beyond = max(departure - height, -departure - depth) > _MARGIN * (depth + height)
    extremes.beyond_records = SHORT_BLOCK if is_beyond else max(extremes.beyond_records - 1, 0)
    position = (state.rows - 1) % SHORT_BLOCK
    extremes.block[position] = departure
    if position < SHORT_BLOCK - 1:
        return False
    _close_block(state, is_new)
    return True


def widen_records(state: Record, factor: float) -> None:
    """After a break that made the noise so many times larger."""
    records = state["extremes"]["records_before_alarm"]
    records[:] = np.minimum(records.astype(float) * factor, _LARGEST)


@inlined
def forget_since_alarm(extremes: Record) -> None:
    """What was reported as a break or a transient sets no record for the next."""
    for which in range(len(extremes.records)):
        extremes.records[which] = extremes.records_before_alarm[which]
