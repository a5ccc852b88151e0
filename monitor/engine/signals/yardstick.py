"""How rare a move is, by the largest that the series made in each of its last blocks of rows.

Block maxima need no model of the noise or of its dependence, and a past incident spoils only one
or two of them. Their median places the tail, and their spread above it says how heavy it is.
"""

import math

from detectors.numerics.compiled import Record, inlined, lean
from monitor.engine.signals.layout import BLOCKS, DRIFT, RAW, SPANS

FIRST_BLOCK, _FEWEST_BLOCKS = 4, 10
# A single row gives a signal if it is as large as the median maximum of this many.
_ROWS_TO_A_SIGNAL = 128
SIGNALS_PER_ROW = math.log(2) / _ROWS_TO_A_SIGNAL
# Blocks double until they are that long and together span this, in microseconds.
_MEMORY, _LONGEST_BLOCK = 10 * 86_400e6, 2**15
# Longer spans must be this much rarer, as a logarithm, so that they add few signals.
_LONG_SPAN_HANDICAP = 2.5
# Tails are measured as the mean excess of the logarithm. Gaussian noise has about the first.
_GAUSSIAN_TAIL, _LIGHTEST_TAIL, _LARGEST_EXCESS = 0.1, 0.12, 1.0
# The mean excess of a Gumbel distribution over its median, in units of its scale.
_GUMBEL_EXCESS = 1.2
_ROWS_PER_DEGREE_OF_FREEDOM = 8.0
# A record counts as this share of a block's maximum; each further row may add this much evidence.
_RECORD, _MOST_PER_ROW = 0.1, 5.0
# Once this many blocks hold a move of nearly its size, as with a heap, its length adds nothing.
_HABIT, _ALIKE = 2, 0.75
# A series that seldom changes may step by this share of its level unremarked.
_TRIFLE = 0.02
_TINY, _HUGE = 1e-30, 1e30


@inlined
def is_success_rate(own: Record, level: float) -> bool:
    """Whether the series stays at a ceiling of 1 or 100."""
    return bool((own.highest == 1.0 or own.highest == 100.0) and level > 0.95 * own.highest)


@inlined
def magnitude(own: Record, level: float) -> float:
    """What a change is a proportion of: for a success rate, one percentage point."""
    return abs(level) / 100 if is_success_rate(own, level) else abs(level)


@inlined
def _least_move(own: Record, span: int) -> float:
    """Rounded readings tie, and a constant has no past moves at all."""
    level = magnitude(own, own.candidates[RAW, 1])
    least = _TRIFLE * level
    if own.resolution:
        least = max(own.resolution / span, min(own.resolution, least))
    return float(min(least + 1e-9 * level + _TINY, _HUGE))


@inlined
def note_move(own: Record, number: int, size: float) -> None:
    """Count a move over the span with this number."""
    own.largest[number] = max(own.largest[number], min(size, _HUGE))


@inlined
def _median_and_top(own: Record, number: int, blocks: int) -> tuple[float, float]:
    """Without sorting: each value that could still be the median is ranked."""
    median, above, top = 0.0, math.inf, 0.0
    for i in range(blocks):
        value, below = own.maxima[number, i], 0
        top = max(top, value)
        if median < value < above:
            for j in range(blocks):
                below += own.maxima[number, j] < value
            median, above = (value, above) if below <= blocks // 2 else (median, value)
    return median, top


@inlined
def _fit(own: Record, number: int, blocks: int) -> None:
    # Over a long span most moves are 0, so logarithms are taken above the noise.
    least = _least_move(own, SPANS[number])
    floor = least + (min(own.usual_noise, _HUGE) if number else 0.0)
    median, top = _median_and_top(own, number, blocks)
    excesses, most = 1.0, math.exp(_LARGEST_EXCESS)
    for i in range(blocks):
        excesses *= min(max((own.maxima[number, i] + floor) / (median + floor), 1.0), most)
    tail = max(math.log(excesses) / (blocks / 2) / _GUMBEL_EXCESS, _LIGHTEST_TAIL)
    rarer = max(math.log(_ROWS_TO_A_SIGNAL / own.block_rows), 0.0)
    rarer += _LONG_SPAN_HANDICAP if number else 0.0
    limit = (median + floor) * math.exp(tail * rarer) - floor
    own.limits[number] = max(min(limit, _HUGE if number else top), least / 4)
    own.floors[number], own.tails[number] = floor, tail


@inlined
def _drop_blocks_without_cycle(own: Record) -> None:
    """They hold the cycle's own moves, so they go once there are enough that do not."""
    fresh = (own.rows - own.rows_without_cycle) // own.block_rows - 1
    if own.rows_without_cycle and fresh >= _FEWEST_BLOCKS:
        own.rows_without_cycle = 0
        # An old series' blocks are a ring, which soon loses them by itself.
        if fresh < own.blocks < BLOCKS:
            for number in range(len(SPANS)):
                for i in range(fresh):
                    own.maxima[number, i] = own.maxima[number, own.blocks - fresh + i]
            own.blocks = fresh


@lean
def close_block(own: Record) -> None:
    """Keep the block's maxima, and fit the tails anew."""
    _drop_blocks_without_cycle(own)
    for number in range(len(SPANS)):
        own.maxima[number, own.blocks % BLOCKS], own.largest[number] = own.largest[number], 0.0
        _fit(own, number, min(own.blocks + 1, BLOCKS))
    own.blocks += 1
    is_short = own.block_rows * BLOCKS * own.step < _MEMORY and own.block_rows < _LONGEST_BLOCK
    if own.blocks == BLOCKS and (is_short or own.block_rows < _ROWS_TO_A_SIGNAL):
        for number in range(len(SPANS)):
            for i in range(BLOCKS // 2):
                own.maxima[number, i] = max(
                    own.maxima[number, 2 * i], own.maxima[number, 2 * i + 1]
                )
        own.blocks, own.block_rows = BLOCKS // 2, 2 * own.block_rows
    own.block_end = own.rows + own.block_rows


@lean
def weigh(own: Record, number: int, size: float) -> float:
    """The evidence in a move beyond its limit: the lesser of what its tail and single rows say."""
    limit, floor, tail = own.limits[number], own.floors[number], own.tails[number]
    # A generalised Pareto tail. A long span's is no heavier than that of single rows, and is
    # nearly exponential if theirs looks Gaussian. A drift's is its own.
    shape = min(own.tails[0], tail)
    shape = min(shape, 2 * (shape - _GAUSSIAN_TAIL)) if number else shape
    shape = tail if number == DRIFT else shape
    fitted = math.log1p(shape * (size - limit) / (tail * (limit + floor))) / shape
    freedom = own.rows / _ROWS_PER_DEGREE_OF_FREEDOM
    fitted = freedom * math.log1p(fitted / freedom)
    fitted += max(math.log(own.block_rows / _ROWS_TO_A_SIGNAL), 0.0)

    blocks, as_large, alike, top = min(own.blocks, BLOCKS), _RECORD, 0, 0.0
    for i in range(blocks):
        as_large += own.maxima[0, i] >= size
        alike += own.maxima[number, i] >= _ALIKE * size
        top = max(top, own.maxima[0, i])
    ranked = math.log(blocks * own.block_rows * SIGNALS_PER_ROW / as_large)
    if number and alike < _HABIT:
        # By Markov's inequality each further row, on one side, is at least this rare.
        per_row = min(math.log(2 * size / (own.usual_noise + _TINY)), _MOST_PER_ROW)
        beyond_record = max(math.log((size + floor) / (top + floor)), 0.0)
        ranked += (SPANS[number] - 1) * per_row + 2 * beyond_record
    return float(max(min(fitted, ranked), 0.0))
