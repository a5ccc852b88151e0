"""From a sample and a request to a search."""

from offline.core.regression import fixed_effects, least_squares
from offline.core.sample import Sample
from offline.dating.joint.breaks import VARIANCE
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.joint.sequential import SPARE_ROWS, Assumptions
from offline.dating.trimming import plan_search

# More fixed columns than this (a long cycle) are estimated once, not at every candidate date.
_MOST_FIXED = 12
_PILOT_BREAKS = 3


def plan_joint_search(
    sample: Sample, kind: int, count: int | None, trim: float | None, min_segment: int | None
) -> tuple[JointSearch, Assumptions]:
    """A search with room for ``count`` dates, and what its tests may assume."""
    plan = plan_search(sample, max_breaks=count, trim=trim, min_segment=min_segment)
    least = sample.x.shape[1] + SPARE_ROWS
    if kind & VARIANCE and plan.min_segment < least:
        # A handful of rows can agree by chance, and their tiny variance would win every search.
        plan = plan_search(sample, max_breaks=count, min_segment=least)
    search = JointSearch(_likelihood(sample, plan.min_segment), plan.min_segment)
    return search, Assumptions(plan.trim, sample.x_kinds.count("trend"))


def _likelihood(sample: Sample, min_segment: int) -> Likelihood:
    y, x, fixed = sample.y, sample.x, sample.fixed
    if fixed.shape[1] <= _MOST_FIXED:
        return Likelihood(y, x, fixed)
    # A break that is left out would leak into the fixed coefficients, so a pilot finds them first.
    pilot = JointSearch(Likelihood(least_squares(y, sample.design).residuals, x), min_segment, 0)
    dates = pilot.best(min(_PILOT_BREAKS, max(pilot.most_dates // 2, 1)), 0).breaks.dates
    return Likelihood(y - fixed @ fixed_effects(y, x, fixed, dates).coefficients, x)
