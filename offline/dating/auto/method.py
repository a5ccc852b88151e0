"""``auto``: date the breaks of a series for which the user has no model."""

import numpy as np

from detectors.errors import InputError
from offline.core.describe import describe_breaks
from offline.core.errors import require_count, require_share
from offline.core.sample import Sample
from offline.dating.auto.explanation import Task
from offline.dating.auto.reporting.dates import date_breaks
from offline.dating.auto.reporting.reasons import choices_of, notes_of
from offline.dating.auto.reporting.regimes import (
    covariances_of,
    estimates_of,
    name_changes,
    regimes_of,
)
from offline.dating.auto.reporting.result import AutoDating
from offline.dating.auto.reporting.rows import all_rows, decomposition_of, spike_rows
from offline.dating.auto.reporting.second_opinion import second_opinion
from offline.dating.auto.reporting.sizes import own_sizes
from offline.dating.auto.rules import explain, with_newest_rows
from offline.dating.auto.segmentation.counting import with_count
from offline.dating.auto.segmentation.search import EXACT_ROWS
from offline.dating.trimming import plan_search

# Date probabilities take a number for every row and break; beyond this many they are left out.
_MOST_PROBABILITIES = 20_000_000


def estimate(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    level: float = 0.95,
) -> AutoDating:
    """Choose a model and date its breaks. What the sample declares stays in the model.

    >>> from offline import prepare
    >>> estimate(prepare([1, 2, 0, 1, 2, 1, 1, 0, 7, 8, 6, 7, 7, 8, 6])).indices
    (8,)
    """
    require_share("level", level)
    shortest = _shortest_regime(sample, breaks, max_breaks, trim, min_segment)
    period = sample.model.period
    base = sample if period is None else sample.remodel(period=None)
    is_strict = trim is not None or min_segment is not None
    found, notes = explain(Task(base, shortest, is_strict, max((breaks or 0) + 1, 2)), period), []
    supported = len(found.breaks)
    if breaks is None:
        notes += second_opinion(found)
    allowed = supported if max_breaks is None else min(supported, max_breaks)
    count = allowed if breaks is None else breaks
    if count != supported:
        found = with_count(found, count)
        notes.append(
            f"The number of breaks was set to {count}; left free, it would be {supported}."
        )
    if breaks is None and count != max_breaks:
        found = with_newest_rows(found)
    found, dates = date_breaks(found)
    (chosen, fitted), estimates = all_rows(found, sample), estimates_of(found)
    intervals = dates.intervals(level)
    kept, spikes = found.task.kept, base.index[spike_rows(found)].tolist()
    # A regime may have started in any of the rows that were set aside before its first.
    ends = np.column_stack([kept[intervals[:, 0] - 1] + 1, kept[intervals[:, 1]]])
    changed = name_changes(found, estimates, intervals)
    affordable = len(intervals) * base.n <= _MOST_PROBABILITIES
    return AutoDating(
        method="auto",
        sample=chosen,
        breaks=describe_breaks(
            chosen, kept[found.breaks].tolist(), ends, level=level, changed=changed
        ),
        regimes=regimes_of(found, estimates, chosen),
        fitted=fitted,
        probabilities=tuple(dates.among(kept, base.n)) if affordable else (),
        notes=(*notes, *notes_of(found, spikes)),
        choices=choices_of(found, sample),
        spikes=tuple(spikes),
        exact=len(kept) <= EXACT_ROWS,
        provisional=int(base.index[kept[-found.newest]]) if found.newest else None,
        _own_sizes=own_sizes(found, chosen),
        _parts_of_series=decomposition_of(found, period),
        _covariances=covariances_of(found, estimates, chosen),
    )


def _shortest_regime(
    sample: Sample,
    breaks: int | None,
    max_breaks: int | None,
    trim: float | None,
    min_segment: int | None,
) -> int:
    """Check the request. Unless told otherwise, a regime may be as short as it can be fitted."""
    if trim is None and min_segment is None:
        min_segment = sample.x.shape[1] + (3 if sample.n >= 24 else 2)
    # A cap that is too high to matter is no reason to refuse.
    if max_breaks is not None:
        require_count("max_breaks", max_breaks)
    search = plan_search(sample, breaks=breaks, trim=trim, min_segment=min_segment)
    if breaks is not None and max_breaks is not None and breaks > max_breaks:
        raise InputError(f"{breaks} breaks were asked for, but max_breaks is {max_breaks}")
    return search.min_segment
