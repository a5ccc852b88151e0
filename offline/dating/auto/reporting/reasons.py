"""The chosen model in words."""

import math
from collections.abc import Iterator

import numpy as np

from detectors.numerics.compiled import Integers
from offline.core.sample import Sample
from offline.core.tables import number
from offline.core.wording import counted, short_time
from offline.dating.auto.alternatives.persistence import is_walk
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.preparation.runs import lively_edges, runs_of
from offline.dating.auto.reporting.result import Choice
from offline.dating.auto.segmentation.search import EXACT_ROWS
from offline.seasonal.cycles import Cycle

_EACH = " Set the shortest regime (--min-segment) to date each."
_ASIDE = {
    "closed": "Left out {rows} at times when the series is always zero, or a share of too few.",
    "holiday": "Left out {rows} of working days that look like days off, the first at {first}.",
    "sawtooth": "The series is a sawtooth, so only its floor is dated: the row after each reset.",
    "burst": "It bursts and dies away {times}, which counts as spikes." + _EACH,
    "switching": "It switches and comes back {times}: a pattern, which counts as spikes." + _EACH,
}
_LISTED = 5
_SLIGHT = 0.1
_FEWEST_SAFE_REPEATS = 4


def choices_of(found: Explanation, sample: Sample) -> tuple[Choice, ...]:
    """``sample`` is the one that the user declared."""
    return (
        Choice("mean", *_mean(found, sample)),
        Choice("cycle", *_cycle(found, sample)),
        Choice("noise", *_noise(found, sample)),
        Choice("variance", *_variance(found)),
    )


def notes_of(found: Explanation, spikes: list[int]) -> list[str]:
    """What was set aside, and what was not tried."""
    task = found.task
    notes = [*_stuck_notes(task.sample, task.stuck)]
    if spikes:
        listed = ", ".join(map(str, spikes[:_LISTED]))
        more = f" and {len(spikes) - _LISTED} more" if len(spikes) > _LISTED else ""
        notes.append(f"Set aside {counted(len(spikes), 'spike')}: index {listed}{more}.")
    for reason, rows in task.aside.items():
        runs = runs_of(rows)
        first = short_time(task.sample.label(runs[0, 0]))
        counts = {"rows": counted(int(rows.sum()), "row"), "times": counted(len(runs), "time")}
        notes.append(_ASIDE[reason].format(first=first, **counts))
    if not found.breaks and not found.only_turns and is_walk(found.fit):
        notes.append(
            "The series swings no further than a random walk would. Set the number of breaks "
            "(--breaks) to date its largest moves."
        )
    if found.breaks and any(
        task.sample.n < _FEWEST_SAFE_REPEATS * each.period
        for each in task.cycles
        if not each.is_by_day
    ):
        notes.append(
            f"The cycle was seen fewer than {_FEWEST_SAFE_REPEATS} times, so a break may show "
            "again one period earlier or later."
        )
    if found.problem.n > EXACT_ROWS:
        notes.append(
            f"Above {EXACT_ROWS:,} rows the search is not exact: it tries a grid and the rows "
            "where the level seems to move, then dates each break to the row."
        )
    return notes


def _stuck_notes(sample: Sample, runs: Integers) -> Iterator[str]:
    edges = lively_edges(sample.y, runs)
    for start, stop in [run for run in runs.tolist() if run[0] in edges][:_LISTED]:
        end = "on" if stop == sample.n else f"to {short_time(sample.label(stop - 1))}"
        value, first = number(sample.y[start]), short_time(sample.label(start))
        yield f"The value is stuck at {value} from {first} {end}."


def _mean(found: Explanation, sample: Sample) -> tuple[str, str]:
    if found.only_turns:
        return "major turns", "the series keeps to no line, so only turns of its own scale count"
    if sample.trend_degree:
        return "trend", "declared"
    if found.wave and not found.wave.is_cycle:
        return "curve", "one smooth curve fits better than straight pieces; the regimes add to it"
    sloped, regimes = np.count_nonzero(found.fit.coefficients[:, -1]), len(found.fit.breaks) + 1
    if not sloped:
        return "level", "no slope improves the fit by more than chance"
    where = f" in {sloped} of {regimes} regimes" if regimes > 1 else ""
    return "trend", f"a slope fits clearly better than a level{where}"


def _cycle(found: Explanation, sample: Sample) -> tuple[str, str]:
    changes = {"free": "; its size changes", "proportional": ", in proportion to the level"}.get(
        found.form, ""
    )
    if sample.model.period is not None:
        return str(sample.model.period), f"declared{changes}"
    names = [_period_in_words(each) for each in found.task.cycles]
    repeats = [f"{sample.n / each.period:.0f}" for each in found.task.cycles]
    if found.wave and found.wave.is_cycle:
        names.append(f"a wave of {sample.n / found.wave.repeats:.0f} rows")
        repeats.append(f"{found.wave.repeats:.1f}")
    if not names:
        return "none", "no period stands out from the noise"
    return " and ".join(names), f"the same shape recurs {min(repeats, key=float)} times{changes}"


def _period_in_words(cycle: Cycle) -> str:
    rows = f"{cycle.period:.2f} rows" if cycle.period % 1 else f"{cycle.period:.0f} rows"
    day = f"a day ({cycle.phase_count} rows) and " * cycle.is_by_day
    return f"{day}{cycle.name} ({rows})" if cycle.name else rows


def _noise(found: Explanation, sample: Sample) -> tuple[str, str]:
    if sample.model.lags:
        return counted(sample.model.lags, "lag"), "declared"
    if found.has_lag:
        return "a lag that changes", "one persistence for all regimes fits clearly worse"
    rho = (found.stable if found.only_turns else found.fit).terms.rho
    measured = f"autocorrelation {rho:.2f}"
    if found.only_turns or is_walk(found.fit):
        return "wandering", f"{measured}, with no clear pull back to the mean"
    if rho > max(2 / math.sqrt(sample.n), _SLIGHT):
        return "persistent", f"{measured}, so slow swings are not taken for breaks"
    return (
        "independent",
        f"{measured} is too slight to matter" if rho else "no positive autocorrelation",
    )


def _variance(found: Explanation) -> tuple[str, str]:
    if found.only_turns:
        return "not judged", "what straight lines leave of a curve is not noise"
    if changes := len(found.variance_only) + len(found.variance_too):
        return "changing", f"the size of the noise differs across {changes} of the breaks"
    return "constant", "no lasting change in the size of the noise is reported"
