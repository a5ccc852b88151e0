"""Find the optimum for every count of breaks, choose a count, and describe it."""

from offline.core.covariance import Covariance
from offline.core.errors import require_choice, require_share
from offline.core.regression import rounding_floor
from offline.core.sample import Sample
from offline.dating.bai_perron.counting import CountTests, rejections
from offline.dating.bai_perron.criteria import bic, lwz
from offline.dating.bai_perron.result import BaiPerron, Count
from offline.dating.least_squares import describe_dates
from offline.dating.partition import Partitions
from offline.dating.search import search_notes, search_partitions
from offline.dating.trimming import plan_search

SELECTIONS = ("bic", "lwz", "sequential", "lr")


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    selection: str = "bic",
    significance: float = 0.05,
    covariance: str = "classical",
    pooled: bool = False,
    level: float = 0.95,
    exact: bool = False,
) -> BaiPerron:
    """Date ``breaks`` breaks, or as many as ``selection`` chooses.

    ``sequential`` repeats supF(l + 1 | l), and ``lr`` Bai's (1999) likelihood ratio, until one does
    not reject at ``significance``. ``covariance`` and ``pooled`` govern the tests, standard errors
    and intervals; the dates are always those of least squares.
    """
    require_choice("selection", selection, SELECTIONS)
    require_share("significance", significance)
    require_share("level", level)
    errors = Covariance(covariance, pooled)
    search = plan_search(
        sample, breaks=breaks, max_breaks=max_breaks, trim=trim, min_segment=min_segment
    )
    partitions = search_partitions(sample, search, exact=exact)
    by_count = _score(sample, partitions)
    tests = CountTests(sample, search, partitions, errors)
    count = _select(selection, by_count, tests, significance) if breaks is None else breaks
    notes = search_notes(sample, partitions)
    if breaks is None and 0 < count == search.max_breaks:
        notes.append(f"No more than {count} were considered: max_breaks and trim set the limit.")
    if breaks is None and selection == "lr" and errors.robust:
        notes.append("The likelihood ratio assumes uncorrelated errors of one variance.")
    if sample.trend_degree and search.max_breaks > 1:
        notes.append("The p-values of UDmax, WDmax and supF(2) and up do not allow for the trend.")
    return BaiPerron(
        method="bai-perron",
        **describe_dates(sample, partitions.indices[count], level, errors, notes),
        by_count=by_count,
        min_segment=search.min_segment,
        selection=selection if breaks is None else "given",
        covariance=errors,
        count_tests=tests,
    )


def _select(
    selection: str, by_count: tuple[Count, ...], tests: CountTests, significance: float
) -> int:
    if selection == "sequential":
        return rejections(tests.next_break, significance)
    if selection == "lr":
        return rejections(tests.likelihood_ratio, significance)
    return min(by_count, key=lambda row: row.bic if selection == "bic" else row.lwz).count


def _score(sample: Sample, partitions: Partitions) -> tuple[Count, ...]:
    n, changing, fixed = sample.n, sample.x.shape[1], sample.fixed.shape[1]
    # Among perfect fits the penalty must decide, not the rounding.
    floor = rounding_floor(sample.y)
    return tuple(
        Count(
            count=count,
            indices=tuple(int(sample.index[position]) for position in partitions.indices[count]),
            rss=rss,
            bic=bic(max(rss, floor), n, count, changing, fixed),
            lwz=lwz(max(rss, floor), n, count, changing),
        )
        for count, rss in enumerate(partitions.rss.tolist())
    )
