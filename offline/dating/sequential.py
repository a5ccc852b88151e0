"""One break at a time (Bai, 1997, "Estimating multiple breaks one at a time").

Each step costs one pass over the rows, so this suits long series and many breaks.
"""

from dataclasses import dataclass
from typing import Any

from detectors.errors import InputError
from offline.core.covariance import Covariance
from offline.core.errors import require_share
from offline.core.hypothesis_tests import HypothesisTest, table_of_tests
from offline.core.regression import fixed_effects, rounding_floor
from offline.core.results import Dating
from offline.core.sample import Sample
from offline.core.tables import Table
from offline.dating import splitting
from offline.dating.least_squares import describe_dates
from offline.dating.next_break import Splitter
from offline.dating.trimming import plan_search


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sequential(Dating):
    """``first_indices`` are the breaks in the order found, before repartition."""

    steps: tuple[HypothesisTest, ...]
    first_indices: tuple[int, ...]

    def details(self) -> dict[str, Any]:
        tests = [step.to_dict() for step in self.steps]
        return {"tests": tests, "first_indices": self.first_indices}

    def tables(self) -> list[Table]:
        steps = [table_of_tests("Steps", self.steps)] if self.steps else []
        return super().tables() + steps


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    significance: float = 0.05,
    covariance: str = "classical",
    pooled: bool = False,
    repartition: bool = True,
    two_step: bool = False,
    level: float = 0.95,
) -> Sequential:
    """Split regimes while sup-F rejects, or until there are ``breaks`` breaks.

    Breaks not yet found inflate the variance and weaken the first tests. With ``two_step`` it is
    taken from a first fit with ``max_breaks`` breaks instead.
    """
    require_share("significance", significance)
    require_share("level", level)
    errors = Covariance(covariance, pooled)
    if two_step and errors.robust:
        raise InputError(
            f"two_step estimates one variance: it cannot go with covariance {covariance}"
        )
    search = plan_search(
        sample, breaks=breaks, max_breaks=max_breaks, trim=trim, min_segment=min_segment
    )
    splitter = Splitter(sample, search, errors)
    if breaks is None:
        variance = _variance(sample, _greedy(splitter, search.max_breaks)) if two_step else None
        found, steps = _tested(splitter, search.max_breaks, significance, variance)
    else:
        found, steps = _greedy(splitter, breaks), []
        if len(found) < breaks:
            raise InputError(
                f"after {len(found)} breaks no regime has the {2 * search.min_segment} rows to be "
                f"split: ask for at most {len(found)}, lower the trim, or use bai-perron"
            )
    positions = tuple(sorted(found))
    if repartition:
        common = fixed_effects(sample.y, sample.x, sample.fixed, positions).coefficients
        rest = sample.y - sample.fixed @ common
        positions = splitting.repartition(rest, sample.x, positions, search.min_segment)
    capped = breaks is None and 0 < len(found) == search.max_breaks
    notes = [f"The search stopped at max_breaks, {len(found)}."] if capped else []
    return Sequential(
        method="sequential",
        **describe_dates(sample, positions, level, errors, notes),
        steps=tuple(steps),
        first_indices=tuple(int(sample.index[position]) for position in found),
    )


def _greedy(splitter: Splitter, count: int) -> list[int]:
    """Add whichever break lowers the sum of squares most, without testing."""
    found: list[int] = []
    while len(found) < count and (splits := splitter.splits(sorted(found))):
        found.append(max(splits, key=lambda split: split.gain).position)
    return found


def _variance(sample: Sample, found: list[int]) -> float:
    changing, fixed = sample.x.shape[1], sample.fixed.shape[1]
    rss = fixed_effects(sample.y, sample.x, sample.fixed, sorted(found)).rss
    # Each date was chosen to lower the sum of squares, so it counts as a parameter.
    freedom = max(sample.n - (len(found) + 1) * changing - len(found) - fixed, 1)
    return max(rss / freedom, rounding_floor(sample.y))


def _tested(
    splitter: Splitter, most: int, significance: float, variance: float | None
) -> tuple[list[int], list[HypothesisTest]]:
    found: list[int] = []
    steps: list[HypothesisTest] = []
    while len(found) < most and (splits := splitter.splits(sorted(found))):
        statistic, position = max(
            (split.statistic if variance is None else split.gain / variance, split.position)
            for split in splits
        )
        steps.append(splitter.test(statistic, len(found)))
        if not steps[-1].rejects(significance):
            break
        found.append(position)
    return found, steps
