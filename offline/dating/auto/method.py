"""``auto``: date the breaks of a series for which the user has no model."""

from dataclasses import replace

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.describe import describe_breaks
from offline.core.errors import require_count, require_share
from offline.core.sample import Sample
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.reporting.dates import date_breaks
from offline.dating.auto.reporting.reasons import choices_of, notes_of
from offline.dating.auto.reporting.regimes import estimates_of, name_changes, regimes_of
from offline.dating.auto.reporting.result import AutoDating
from offline.dating.auto.rules import Task, explain, without_bursts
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
    task, notes = Task(base, period, shortest), []
    found = explain(task)
    if trim is None and min_segment is None:
        found = without_bursts(task, found)
    supported = len(found.breaks)
    allowed = supported if max_breaks is None else min(supported, max_breaks)
    count = allowed if breaks is None else breaks
    if count != supported:
        found = with_count(found, count, shortest)
        notes.append(
            f"The number of breaks was set to {count}; left free, it would be {supported}."
        )
    found, dates = date_breaks(found)
    chosen, estimates = _chosen_sample(found, base, sample), estimates_of(found)
    intervals = {date.position: date.interval(level) for date in dates}
    kinds = (*base.x_kinds, *["dynamics"] * bool(found.added), "trend")
    changed = name_changes(found, estimates, kinds, intervals)
    spikes = base.index[np.flatnonzero(found.cleaned.spikes)].tolist()
    affordable = len(dates) * base.n <= _MOST_PROBABILITIES
    return AutoDating(
        method="auto",
        sample=chosen,
        breaks=describe_breaks(
            chosen, found.breaks, [*intervals.values()], level=level, changed=changed
        ),
        regimes=regimes_of(found, estimates, chosen),
        fitted=chosen.y - found.cleaned.spikes - found.fit.residuals,
        probabilities=tuple(date.among(base.n) for date in dates if affordable),
        notes=(*notes, *notes_of(found, spikes)),
        choices=choices_of(found, sample),
        spikes=tuple(spikes),
        exact=base.n <= EXACT_ROWS,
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


def _chosen_sample(found: Explanation, base: Sample, declared: Sample) -> Sample:
    """The sample as if the user had declared what was chosen."""
    columns: list[Floats] = [base.x]
    names, kinds, model = base.x_names, base.x_kinds, declared.model
    rows, origins = found.problem.rows, found.cleaned.origins
    if found.added:
        columns.append(rows[:, -3] + origins[-3])
        names, kinds = (*names, _unused(found.added, base)), (*kinds, "dynamics")
        model = replace(model, lags=int(found.added == "lag1"))
    if found.fit.coefficients[:, -1].any():
        columns.append(rows[:, -2] + origins[-2])
        names, kinds = (*names, _unused("trend", base)), (*kinds, "trend")
        model = replace(model, trend=1)
    if found.added == "cycle":
        model = replace(model, period=None)
    elif found.seasons:
        model = replace(model, period=round(max(each.period for each in found.seasons)))
    cycle = found.cleaned.cycle
    x = np.column_stack(columns)
    return replace(
        base, y=base.y - cycle, cycle=cycle, x=x, x_names=names, x_kinds=kinds, model=model
    )


def _unused(name: str, sample: Sample) -> str:
    while name in sample.x_names + sample.fixed_names:
        name += "_"
    return name
