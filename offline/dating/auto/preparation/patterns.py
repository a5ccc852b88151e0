"""What a series does all the time, though not on schedule: bursts, resets and switching."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.medians import median, ranked
from detectors.numerics.spikes import LONGEST_SPIKE
from offline.dating.auto.preparation.runs import ANOTHER_ORDER, MANY, NOISE_ROWS, runs_of, within
from offline.dating.auto.preparation.scale import inner_spread
from offline.dating.auto.preparation.spikes import NEAR_REACH

_LONGEST_BURST = 200
# What is left of a burst after each row. The slowest is too slow: it stands for a lasting rise.
_DECAYS = 1 - 0.5 ** np.arange(1, 6, 0.5)
# Resets that stray from a schedule by less than this share of their spacing are a cycle.
_PUNCTUAL = 0.03
_MOSTLY = 0.85
# A fall by this share of the peak in two rows is the end of a plateau.
_STEEP = 0.6
_FADED = 0.75


def bursts_of(values: Floats, scale: Floats, floor: float) -> Integers:
    """The start and stop of each sudden rise that dies away. One that ends abruptly is a regime.

    ``scale`` is the relative size of the noise at each row.
    """
    padded, window = np.pad(values, 1, mode="reflect"), 2 * NOISE_ROWS + 1
    # The running median of three.
    smooth = values.clip(np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:]))
    before = np.roll(median_filter(values, window, origin=NOISE_ROWS), 1)
    before[:window] = median(values[: 2 * window])
    sd = np.sqrt(inner_spread((values - before) / scale) ** 2 + floor)
    bursts, done = [], 1
    for onset in runs_of(smooth - before > NEAR_REACH * sd * scale)[:, 0].tolist():
        heights = smooth[onset : onset + _LONGEST_BURST] - before[onset]
        length = int(np.append(heights <= 0, True).argmax())
        is_sudden = 2 * (smooth[onset] - smooth[max(onset - 2, 0)]) > heights[0]
        if onset < done or length <= LONGEST_SPIKE or not is_sudden:
            continue
        # A rise that lasts to the end is judged by its last rows, unless it has only just begun.
        after = (
            values[min(onset + length, max(len(values) - 2, onset + NOISE_ROWS)) :][:window]
            - before[onset]
        )
        is_back = not len(after) or 2 * median(after) < heights[:length].mean()
        fall = (heights[:-2] - heights[2:])[:length].max()
        is_gradual = fall < max(_STEEP * heights[:length].max(), NEAR_REACH * sd * scale[onset])
        if is_back and is_gradual and _dies_away(heights[:length]):
            done = onset + length
            # The noise touches the old level well before the last of the burst is gone.
            bursts.append((onset, min(done + length // 2, len(values))))
    return np.array(bursts, dtype=np.int64).reshape(-1, 2)


def _dies_away(heights: Floats) -> bool:
    """Whether a brisk decay from the peak fits better than a plateau of any length.

    What comes before the peak must be brief, or an earlier burst.
    """
    peak = int((heights >= _MOSTLY * heights.max()).argmax())
    elapsed = np.arange(len(heights) - peak)
    shapes = _DECAYS[:, None] ** elapsed
    decays = (shapes @ heights[peak:]) ** 2 / (shapes**2).sum(axis=1)
    plateau = (np.cumsum(heights[peak:]) ** 2 / (elapsed + 1)).max()
    best = decays.argmax()
    # A decay that has lost little so far is as well a plateau that began with a spike.
    is_brisk = best < len(_DECAYS) - 1 and decays[best] > plateau and shapes[best, -1] < _FADED
    return bool(is_brisk and (peak < NOISE_ROWS or _dies_away(heights[: peak - 1])))


def sawtooth_floor(values: Floats) -> Integers | None:
    """The row after each reset, if the series drifts one way and is reset at uneven times."""
    steps = np.diff(values)
    drift = median(steps)
    against = -np.sign(drift) * steps
    if len(steps) < MANY or (size := ranked(against, -MANY // 2)) <= 0:
        return None
    resets = np.flatnonzero(2 * against > size) + 1
    spacing = np.median(np.diff(resets))
    # The drift must do the climbing and the resets the falling, or these are spikes and plateaus.
    if 2 * spacing < NOISE_ROWS or not size / 2 < abs(drift) * spacing < 2 * size:
        return None
    if against[resets - 1].sum() < _MOSTLY * against[against > 0].sum():
        return None
    count = np.cumsum(np.rint(np.diff(resets, prepend=resets[0]) / spacing))
    if np.std(resets - np.polyval(np.polyfit(count, resets, 1), count)) < _PUNCTUAL * spacing:
        return None
    # Where resets cease, the series is its own floor.
    stride, edges = int(2 * spacing), [0, *resets, len(values)]
    idle = [np.arange(a + stride, b, int(spacing)) for a, b in pairwise(edges)]
    return np.unique(np.concatenate([resets, *idle]))


def switched_rows(fitted: Floats, breaks: Sequence[int]) -> Flags | None:
    """If many breaks go up and down in turn, the rows of the state in which less time is spent."""
    at = np.array(breaks, dtype=np.int64)
    signs = np.sign(fitted[at] - fitted[at - 1])
    if len(at) < MANY or np.mean(signs[:-1] != signs[1:]) < _MOSTLY:
        return None
    runs, signs = np.array([*pairwise([0, *at, len(fitted)])]), np.r_[-signs[0], signs, -signs[-1]]
    sides = [runs[(signs[:-1] == sign) & (signs[1:] == -sign)] for sign in (1, -1)]
    runs = min(sides, key=lambda each: np.diff(each).sum())
    lengths = runs[:, 1] - runs[:, 0]
    is_usual = lengths <= ANOTHER_ORDER * np.quantile(lengths, _MOSTLY)
    return within(runs[is_usual], len(fitted))


def lesser_excursions(values: Floats, breaks: Sequence[int], spikes: Floats) -> Flags:
    """The stretches between breaks that are lower than the spikes, and hardly outlast them.

    ``spikes`` has the heights of all that was set aside, and may have more rows than ``values``.
    """
    edges, found = [0, *breaks, len(values)], np.zeros(len(values), dtype=np.bool_)
    for sign in (1, -1):
        lengths = np.sort(np.diff(runs_of(sign * spikes > 0))[:, 0])
        if len(lengths) < 2:
            continue
        longest, highest = 2 * lengths[-2], (sign * spikes).max()
        for i in np.flatnonzero(np.diff(edges) <= longest).tolist():
            start = edges[i]
            for stop in edges[i + 1 : np.searchsorted(edges, start + longest, side="right")]:
                sides = values[:start][-longest:], values[stop:][:longest]
                heights = [sign * (values[start:stop].mean() - median(s)) for s in sides if len(s)]
                if heights and max(heights) < min(2 * min(heights), highest):
                    found[start:stop] = True
    return found
