"""The chosen model in words."""

import math

import numpy as np

from offline.core.sample import Sample
from offline.core.wording import counted
from offline.dating.auto.alternatives.persistence import is_walk
from offline.dating.auto.explanation import Explanation
from offline.dating.auto.reporting.result import Choice
from offline.dating.auto.segmentation.search import EXACT_ROWS
from offline.seasonal.seasons import Season

_LISTED_SPIKES = 5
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
    notes = []
    if spikes:
        listed = ", ".join(map(str, spikes[:_LISTED_SPIKES]))
        more = f" and {len(spikes) - _LISTED_SPIKES} more" if len(spikes) > _LISTED_SPIKES else ""
        notes.append(
            f"Set aside {counted(len(spikes), 'spike')}, "
            f"too brief for a regime of {found.problem.shortest} rows: "
            f"index {listed}{more}."
        )
    if found.has_bursts:
        notes.append(
            "Bursts recur throughout, so they count as spikes. Set the shortest regime "
            "(--min-segment) to date each of them."
        )
    if not found.breaks and not found.only_turns and is_walk(found.fit):
        notes.append(
            "The series swings no further than a random walk would. Set the number of breaks "
            "(--breaks) to date its largest moves."
        )
    if found.breaks and found.cleaned.repeats < _FEWEST_SAFE_REPEATS:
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
    changes = "; its size changes" * (found.added == "cycle")
    if sample.model.period is not None:
        return str(sample.model.period), f"declared{changes}"
    names = [_period_in_words(season) for season in found.seasons]
    repeats = [f"{sample.n / season.period:.0f}" for season in found.seasons]
    if found.wave and found.wave.is_cycle:
        names.append(f"a wave of {sample.n / found.wave.repeats:.0f} rows")
        repeats.append(f"{found.wave.repeats:.1f}")
    if not names:
        return "none", "no period stands out from the noise"
    return " and ".join(names), f"the same shape recurs {min(repeats, key=float)} times{changes}"


def _period_in_words(season: Season) -> str:
    rows = (
        f"{season.period:.6g} rows"
        if season.period == season.phase_count
        else f"{season.period:.2f} rows"
    )
    return f"{season.name} ({rows})" if season.name else rows


def _noise(found: Explanation, sample: Sample) -> tuple[str, str]:
    if sample.model.lags:
        return counted(sample.model.lags, "lag"), "declared"
    if found.added == "lag1":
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
