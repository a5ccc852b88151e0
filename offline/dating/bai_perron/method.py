"""Find the optimum for every count of breaks, choose a count, and describe it."""

from offline.dating.bai_perron.criteria import bic, lwz
from offline.dating.bai_perron.result import BaiPerron, Count
from offline.dating.intervals import date_intervals
from offline.dating.partition import Partitions
from offline.dating.search import search_notes, search_partitions
from offline.dating.trimming import plan_search
from offline.describe import describe_breaks, describe_regimes, fitted_values
from offline.regression import rounding_floor
from offline.sample import Sample


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    level: float = 0.95,
    exact: bool = False,
) -> BaiPerron:
    """Date ``breaks`` breaks, or as many as BIC chooses."""
    search = plan_search(
        sample, breaks=breaks, max_breaks=max_breaks, trim=trim, min_segment=min_segment
    )
    partitions = search_partitions(sample, search, exact=exact)
    by_count = _score(sample, partitions)
    count = min(by_count, key=lambda row: row.bic).count if breaks is None else breaks
    positions = partitions.indices[count]
    intervals = date_intervals(sample.y, sample.x, sample.fixed, positions, level=level)
    return BaiPerron(
        method="bai-perron",
        sample=sample,
        breaks=describe_breaks(sample, positions, intervals, level=level),
        regimes=describe_regimes(sample, positions),
        fitted=fitted_values(sample, positions),
        notes=tuple(search_notes(sample, partitions)),
        by_count=by_count,
        min_segment=search.min_segment,
    )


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
