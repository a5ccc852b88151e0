"""The sizes of changes that the regimes' own lines and residuals would misstate."""

from collections.abc import Iterator

import numpy as np

from offline.core.sample import Sample
from offline.core.sizes import Size, level_size
from offline.dating.auto.alternatives.persistence import is_walk
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.reporting.dates import SLIGHT_PERSISTENCE
from offline.dating.auto.rules import certain_dates


def own_sizes(found: Explanation, sample: Sample) -> dict[tuple[int, str], Size]:
    """By a break's index and the kind of change."""
    indices = sample.index[found.task.kept[found.breaks]].tolist()
    index_of = dict(zip(found.breaks, indices, strict=True))
    sizes = [*_levels(found, sample), *_shocks(found)]
    return {(index_of[at], size.kind): size for at, size in sizes}


def _levels(found: Explanation, sample: Sample) -> Iterator[tuple[int, Size]]:
    """The mean of a series that wanders says nothing of where it stood when it jumped."""
    values, fit = found.values, found.fit
    if sample.inputs.x_names or sample.fixed_names or found.form == "free":
        return
    jumps = certain_dates(found) if found.only_turns else fit.breaks if is_walk(fit) else ()
    is_sloped = (fit.coefficients[:, -1] != 0) | bool(found.task.sample.trend_degree)
    starts, rows = [0, *fit.breaks], np.diff([0, *fit.breaks, len(values)])
    # Measured from each regime's first value, the mean of a constant is exact.
    firsts = values[starts]
    means = firsts + np.add.reduceat(values - np.repeat(firsts, rows), starts) / rows
    sides = np.column_stack([means[:-1], means[1:]])
    sides[np.abs(sides) <= 1e-12 * np.abs(np.diff(sides))] = 0.0
    is_level = ~(is_sloped[:-1] | is_sloped[1:] | bool(found.wave))
    quantity = "floor" if "sawtooth" in found.task.aside else "mean"
    for at, (before, after), has_means in zip(fit.breaks, sides.tolist(), is_level, strict=True):
        if at in jumps:
            yield at, level_size(sample, "value", float(values[at - 1]), float(values[at]))
        elif has_means:
            yield at, level_size(sample, quantity, before, after)


def _shocks(found: Explanation) -> Iterator[tuple[int, Size]]:
    """Persistent residuals may stray far in a calm regime. What changed is the size of shocks."""
    if found.fit.terms.rho >= SLIGHT_PERSISTENCE:
        # A regime's first row has no forecast.
        parts = np.split(found.fit.innovations, found.breaks)
        sds = [float(np.sqrt(np.mean(each[1:] ** 2))) for each in parts]
        for at, before, after in zip(found.breaks, sds, sds[1:], strict=False):
            rounding = 1e-12 * max(before, after)
            sides = (each if each > rounding else 0.0 for each in (before, after))
            yield at, Size("variance", "sd of shocks", next(sides), next(sides))
