"""Follows a series' level, and its recent noise.

A smooth series is best forecast by its last value and a noisy one by a long mean, so three levels
compete. They are fed medians of three, so a spike moves none.
"""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.signals.layout import ADJUSTED, GAINS, RAW, RECENT

_LONG_RUN, _SHORT_RUN = 1 / 512, 1 / 16
# Recent noise counts once it is this many times the usual.
_RESTLESS, _AFTER_A_GAP = 1.25, 3.0
# A faster level is used only if its error is less than this share of the slower one's.
_ADVANTAGE = 0.9
# In usual moves. Two huge spikes in a row would otherwise leave the slowest level wrong for long.
_LARGEST_PULL = 4.0
_HUGE = 1e30
SLOWEST = len(GAINS) - 1


@inlined
def back(own: Record, rows: int) -> int:
    """Where the rings keep the row that came this many before the one being judged."""
    return int((own.rows - rows) & (RECENT - 1))


@inlined
def median_of_three(own: Record, channel: int, value: float) -> float:
    """Of a new value and the two before it."""
    last, before = own.values[channel, back(own, 1)], own.values[channel, back(own, 2)]
    return float(max(min(value, last), min(max(value, last), before)))


@inlined
def restart_levels(own: Record, raw: float, adjusted: float) -> None:
    """Take these for the levels, now and over the recent rows."""
    for gain in range(len(GAINS)):
        own.candidates[RAW, gain], own.candidates[own.adjusted, gain] = raw, adjusted
    for place in range(RECENT):
        own.levels[RAW, place], own.levels[own.adjusted, place] = raw, adjusted


@inlined
def resume(own: Record, raw: float, adjusted: float) -> None:
    """At the start, or after a gap over which both the level and the noise may have changed."""
    restart_levels(own, raw, adjusted)
    own.mean_rows = 0
    own.recent_noise = max(own.recent_noise, _AFTER_A_GAP * own.usual_noise)
    for place in range(RECENT):
        own.values[RAW, place], own.values[own.adjusted, place] = raw, adjusted
        own.calm[place] = _RESTLESS / _AFTER_A_GAP


@inlined
def begin_cycle(own: Record, adjusted: float) -> None:
    """From now on the adjusted values are followed apart. An earlier jump was in other terms."""
    own.adjusted, own.rows_without_cycle, own.jump_until = ADJUSTED, own.rows, 0
    own.mean_rows = 0
    for gain in range(len(GAINS)):
        own.candidates[ADJUSTED, gain] = adjusted
    for place in range(RECENT):
        own.values[ADJUSTED, place] = own.levels[ADJUSTED, place] = adjusted


@inlined
def restart_at_mean(own: Record) -> None:
    """After a sure step, which a slow level would take long to follow."""
    raw = adjusted = 0.0
    for place in range(RECENT):
        raw += own.values[RAW, place]
        adjusted += own.values[own.adjusted, place]
    restart_levels(own, raw / RECENT, adjusted / RECENT)


@inlined
def is_wandering(own: Record) -> bool:
    """Whether its level at one time says little of its level much later."""
    return bool(_ADVANTAGE * own.errors[RAW, SLOWEST] > own.errors[RAW, SLOWEST - 1])


@inlined
def add_value(own: Record, channel: int, value: float, share: float, learns: bool) -> None:
    """``share`` is one row's share of all so far. Errors are counted only if it ``learns``."""
    median, weight = median_of_three(own, channel, value), max(share, _LONG_RUN) * learns
    level, least, most = 0.0, 0.0, _LARGEST_PULL * own.usual_noise
    for gain in range(len(GAINS)):
        candidate, error = own.candidates[channel, gain], own.errors[channel, gain]
        error += (min(abs(value - candidate), _HUGE) - error) * weight
        pull = median - candidate
        if gain == SLOWEST and share < GAINS[gain]:
            pull = min(max(pull, -most), most)
        candidate += pull * max(GAINS[gain], share)
        own.candidates[channel, gain], own.errors[channel, gain] = candidate, error
        if gain == 0 or _ADVANTAGE * error <= least:
            level, least = candidate, error
    own.long_means[channel] += (median - own.long_means[channel]) / (own.mean_rows + 1)
    own.values[channel, back(own, 0)], own.levels[channel, back(own, 0)] = value, level


@inlined
def add_noise(own: Record, size: float, share: float) -> None:
    """Take the size of one row's move."""
    own.recent_noise += (size - own.recent_noise) * max(share, _SHORT_RUN)
    own.usual_noise += (size - own.usual_noise) * max(share, _LONG_RUN)


@inlined
def calm(own: Record) -> float:
    """What a move is multiplied by, so that it counts for less in a restless spell."""
    usual, recent = _RESTLESS * own.usual_noise + own.floors[0], own.recent_noise + own.floors[0]
    return float(usual / recent) if recent > usual else 1.0
