"""The shape of a cycle, and of its noise, from a table with one repeat of it in each row.

Each repeat has a level of its own and repeats are combined robustly, so neither a break nor an
outage comes back as an echo. Days are pooled by type, and a weekday gets a shape of its own only
where it clearly differs from its type's.
"""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from detectors.numerics.medians import median
from offline.seasonal import day_types
from offline.seasonal.blending import blended
from offline.seasonal.noise import may_grow_with_height, noise_by_height
from offline.seasonal.smoothing import (
    Smoother,
    column_means,
    column_medians,
    filled,
    neighbourhood,
)

# The power, over that of the noise, which a shape needs, and which a difference from it needs.
_SHAPE, _DIFFERENCE = 2.0, 5.0
# In mean absolute residuals.
_OUTLYING = 5.0
_MOST_DUTY = 0.32
_MANY_BINS = 48
# As a share of a cycle's swing: less than this is rounding, and no noise counts as smaller.
RESOLUTION = 1e-4


@dataclass(frozen=True, slots=True)
class Profile:
    """``shapes`` has one row, or one for each weekday: factors on the level, or offsets to it."""

    shapes: Floats
    noise: Floats  # relative, in the units of the level
    is_proportional: bool
    is_job: bool
    is_off: Flags  # the weekdays that are days off, if they differ from the others
    error: float  # the variance of a shape's errors over that of the noise


def is_pulse(shape: Floats) -> bool:
    """Whether a shape is a floor with short runs above it, as a scheduled job's is."""
    above = shape - median(shape)
    running, raised = (np.abs(above) > above.max() * np.array([[0.5], [0.15]])).sum(axis=1)
    return bool(0 < running <= _MOST_DUTY * len(shape) and raised <= 1.3 * running + 2)


def _swing_follows_level(table: Floats, typical: Floats) -> bool | None:
    """None unless the repeats' levels differ enough to tell."""
    whole, shape = table[~np.isnan(table).any(axis=1)], typical - typical.mean()
    levels, swings = whole.mean(axis=1), whole @ shape
    is_usable = (levels > 0) & (swings > 0)
    if np.count_nonzero(is_usable) < 4:
        return None
    levels, swings = (np.log(each[is_usable]) for each in (levels, swings))
    levels, swings = levels - levels.mean(), swings - swings.mean()
    information = float(levels @ levels) + 1e-12
    power = float(levels @ swings) / information
    error = (float(np.sum((swings - power * levels) ** 2)) / (len(levels) - 2) / information) ** 0.5
    return power > 0.5 if abs(power - 0.5) > 3 * error else None


def _is_proportional(table: Floats, typical: Floats) -> bool:
    """Most series that cannot be negative multiply, so it takes evidence to say otherwise."""
    if np.nanmin(table) < 0 or not typical.any() or is_pulse(typical):
        return False
    if table.shape[1] == 1:
        return True
    if (follows := _swing_follows_level(table, typical)) is not None:
        return follows
    heights = 0.5 * (table[:, 1:] + table[:, :-1])
    residuals = np.diff(table - typical, axis=1)
    # Edges, and days of another type, say nothing of the noise.
    is_typical = np.abs(heights - 0.5 * (typical[1:] + typical[:-1])) < 0.25 * np.ptp(typical)
    return may_grow_with_height(heights[is_typical], residuals[is_typical])


def _without_trend(table: Floats) -> Floats:
    """A trend within each repeat would pass for a sawtooth."""
    rises = column_medians(np.diff(table, axis=0).T) if len(table) > 1 else np.zeros(1)
    rises = rises[~np.isnan(rises)]
    if not len(rises) or abs(np.sign(rises).mean()) < 0.7:
        return table
    return np.asarray(
        table - median(rises) * ((np.arange(table.shape[1]) + 0.5) / table.shape[1] - 0.5)
    )


def _levels(table: Floats, typical: Floats, is_proportional: bool) -> Floats:
    if not is_proportional:
        return column_medians((table - typical).T)
    expected = column_means(np.where(np.isnan(table), np.nan, typical / typical.mean()).T)
    return column_means(table.T) / np.where(expected > 0, expected, np.nan)


def _robust_mean(repeats: Floats) -> Floats:
    """The mean of each bin's values that are near its median."""
    middle = column_medians(repeats)
    sizes = np.abs(repeats - middle)
    if len(repeats) <= 3:
        # Between two values, the neighbouring bins have the casting vote.
        low, high = np.fmin.reduce(repeats), np.fmax.reduce(repeats)
        is_pair = (~np.isnan(repeats)).sum(axis=0) == 2
        middle = np.where(is_pair, neighbourhood(filled(middle)).clip(low, high), middle)
    usual = filled(column_means(sizes) if len(repeats) <= 3 else 1.2 * column_medians(sizes))
    reach = _OUTLYING * np.maximum(neighbourhood(usual), median(usual))
    means = column_means(np.where(np.abs(repeats - middle) <= reach, repeats, np.nan))
    return np.where(np.isnan(means), middle, means)


def _shapes(repeats: Floats, weekdays: Integers | None, is_off: Flags) -> tuple[Floats, float]:
    """From repeats that are less their levels: a shape for each weekday, and its error."""
    is_known = ~np.isnan(repeats)
    in_off = np.zeros(len(repeats), bool) if weekdays is None else is_off[weekdays]
    if is_known[~in_off].sum() < 1.9 * is_known.any(axis=0).sum():
        in_off[:] = False
    has_off = bool(is_known[in_off].any())
    counts = is_known.mean(axis=1)
    working = filled(_robust_mean(repeats[~in_off]))
    off = _robust_mean(repeats[in_off]) if has_off else working
    off = np.where(np.isnan(off), working, off)
    residuals = repeats - np.where(in_off[:, None], off, working)
    smoother = Smoother(residuals, 1 - (1 + has_off) / max(counts.sum(), 1.0))
    repeated = max(counts[~in_off].sum(), 1.0)
    centre = working.mean()
    shapes, kept = smoother.smooth(working[None] - centre, np.array([repeated]), _SHAPE)
    shapes += centre
    if has_off:
        pooled = np.array([1 / (1 / max(counts[in_off].sum(), 1.0) + 1 / repeated)])
        difference = smoother.smooth((off - working)[None], pooled, _DIFFERENCE)[0]
        shapes = shapes + is_off[:, None] * difference
    if weekdays is not None and len(repeats) >= 14:
        weeks = day_types.by_weekday(residuals, weekdays)
        # One vote for "no difference", so that a single odd day changes nothing.
        votes = np.concatenate([weeks, np.zeros((1, *weeks.shape[1:]))]).reshape(len(weeks) + 1, -1)
        seen = (~np.isnan(weeks)).mean(axis=2).sum(axis=0)
        own = column_medians(votes).reshape(7, -1) * (seen[:, None] > 1.5)
        shapes = shapes + smoother.smooth(own, np.maximum(seen, 1.0), _DIFFERENCE)[0]
    return shapes, kept / repeated


def _noise(residuals: Floats, heights: Floats, shapes: Floats, rows_in_a_bin: float) -> Floats:
    """From bin to bin where there are many, since a slow misfit says nothing of the noise."""
    changes = (
        residuals if residuals.shape[1] < _MANY_BINS else np.diff(residuals, axis=1, prepend=np.nan)
    )
    # A change across an edge belongs to neither height.
    is_flat = np.abs(heights - np.roll(heights, 1, axis=1)) <= 0.1 * np.ptp(heights)
    noise = (
        noise_by_height(
            heights,
            changes if changes is residuals else np.where(is_flat, changes / 2**0.5, residuals),
            shapes,
        )
        * rows_in_a_bin**0.5
    )
    if len(residuals) >= 4:
        # A bin that is often wrong, such as the start of a job that is not punctual.
        often = np.sort(np.nan_to_num(np.abs(residuals)), axis=0)[-2 - len(residuals) // 8]
        noise = np.where(often > 2 * _OUTLYING * noise.max(axis=0), often, noise)
    return np.asarray(noise)


def fit_profile(
    table: Floats,
    weekdays: Integers | None = None,
    *,
    split: int = 0,
    may_be_proportional: bool = True,
    is_measured: Flags | bool = True,
    rows_in_a_bin: float = 1.0,
) -> Profile:
    """NaN marks a missing value. With ``weekdays`` the rows are consecutive days.

    ``split`` is the row of the latest break. Values that are not measured, but copied from coarser
    means, say nothing of the noise.
    """
    table = _without_trend(table)
    typical = filled(column_medians(table))
    is_proportional = may_be_proportional and _is_proportional(table, typical)
    levels = _levels(table, typical, is_proportional)[:, None]

    def less(values: Floats, level: Floats) -> Floats:
        if not is_proportional:
            return values - level
        return values / np.where(level > 1e-9 * np.abs(values), level, np.nan)

    is_off, effects = np.zeros(7, bool), np.full((1, 1), float(is_proportional))
    if weekdays is not None:
        is_off = day_types.WEEKEND
        if len(table) >= 7:
            running = day_types.running_level(levels[:, 0], split)[:, None]
            parts = less(table, running)[:, :: -(-table.shape[1] // 24)]
            is_off = day_types.days_off(parts, weekdays)
        # Of working days, or the first days after a break could be mostly a weekend.
        working = np.where(is_off[weekdays], np.nan, levels[:, 0])
        running = day_types.running_level(working, split)[:, None]
        departures = less(levels, running)[:, 0] - is_proportional
        effects = effects + day_types.weekday_effects(departures, weekdays, is_off)[:, None]
    if table.shape[1] == 1:
        shapes, error, levels = (
            effects,
            0.0,
            less(running, np.ones(1)) if is_proportional else running,
        )
    else:
        shapes, error = _shapes(less(table, levels), weekdays, is_off)
        shapes = np.maximum(shapes * effects, 0.0) if is_proportional else shapes + effects
        levels = less(levels, effects[weekdays if weekdays is not None else 0])
    own = shapes[weekdays] if weekdays is not None else shapes.repeat(len(table), axis=0)
    residuals = np.where(is_measured, less(table, levels) - own, np.nan)
    if is_proportional:
        mean = shapes.mean() or 1.0
        noise = _noise(residuals / np.maximum(own, 0.01 * mean), own, shapes, rows_in_a_bin)
        shapes = shapes / mean
    else:
        noise = _noise(residuals, own, shapes, rows_in_a_bin)
        shapes = shapes - (median(shapes) if is_pulse(typical) else shapes.mean())
    if weekdays is not None and table.shape[1] >= 24:
        shapes = blended(shapes, table, weekdays, is_off, is_proportional)
    gap = np.abs(shapes[is_off].mean(axis=0) - shapes[~is_off].mean(axis=0)) if is_off.any() else 0
    is_off = is_off & bool(np.max(gap) > 0.1 * np.ptp(shapes))
    is_job = not is_proportional and is_pulse(shapes[np.ptp(shapes, axis=1).argmax()])
    noise = np.maximum(noise, RESOLUTION * np.ptp(shapes))
    return Profile(
        shapes, noise / median(noise), is_proportional, is_job, is_off, error / rows_in_a_bin
    )
