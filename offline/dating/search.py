"""The least-squares breaks of a sample, by whichever search suits its model and its length."""

from detectors.errors import InputError
from offline.core.sample import Sample
from offline.dating.coarse import scalable_partitions
from offline.dating.partial import partial_partitions
from offline.dating.partition import Partitions, optimal_partitions
from offline.dating.trimming import Search


def search_partitions(sample: Sample, search: Search, *, exact: bool = False) -> Partitions:
    """The best dates for each count. ``exact`` keeps to the exact search however long it takes."""
    bounds = search.max_breaks, search.min_segment
    if sample.fixed.shape[1]:
        if exact:
            raise InputError("exact cannot go with fixed columns, whose search has a time limit")
        return partial_partitions(sample.y, sample.x, sample.fixed, *bounds)
    return (optimal_partitions if exact else scalable_partitions)(sample.y, sample.x, *bounds)


def search_notes(sample: Sample, partitions: Partitions) -> list[str]:
    """Say so where the search was not exact."""
    if not partitions.unproven:
        return []
    counts = f"The dates for {partitions.unproven[0]} or more breaks"
    if sample.fixed.shape[1]:
        return [f"{counts} are the best of an iterative search; there were too many to prove it."]
    return [
        f"{counts} are not from the exact search, which is slow on {sample.n} rows: they were "
        "found between blocks of rows, then refined to the row. The option exact overrides this."
    ]
