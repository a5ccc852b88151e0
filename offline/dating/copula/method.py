"""Tests for one change in a copula's parameter, and dates it."""

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats
from offline.core.autocorrelation import is_autocorrelated
from offline.core.describe import describe_breaks
from offline.core.errors import (
    MOST_DRAWS,
    TooLittleData,
    require_choice,
    require_count,
    require_share,
)
from offline.core.regression import segments
from offline.core.sample import Sample
from offline.dating.copula.families import FAMILIES
from offline.dating.copula.margins import Margin, rank_margin, split_columns
from offline.dating.copula.resampling import bootstrap_interval, permutation_p_value
from offline.dating.copula.results import CopulaDating, Dependence
from offline.dating.copula.scan import allow_for_ranks, best_tau, likelihood_ratios, tabulate
from offline.dating.trimming import plan_search

_FEWEST_ROWS = 40
# The tables take 1.5 kB a row.
_MOST_ROWS = 250_000


def estimate(
    sample: Sample,
    *,
    family: str = "auto",
    breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
    significance: float = 0.05,
    level: float = 0.95,
    draws: int = 999,
    seed: int = 0,
) -> CopulaDating:
    """Date a change in the dependence between the response and the sample's one regressor.

    ``auto`` is the family that fits the whole sample best. ``breaks=1`` dates the most likely
    change whether or not it is significant.
    """
    _check(family, breaks, significance, level, draws, seed)
    columns = split_columns(sample)
    n = columns[0].n
    if n < (needed := _FEWEST_ROWS + columns[0].design.shape[1] - 1):
        raise TooLittleData(n, needed, "a change in a copula")
    if n > _MOST_ROWS:
        raise InputError(f"a copula takes up to {_MOST_ROWS} rows, not {n}: thin or split them")
    shortest = plan_search(columns[0], trim=trim, min_segment=min_segment).min_segment
    margins = [rank_margin(column) for column in columns]
    u, v = (margin.ranks for margin in margins)
    if family == "auto":
        family = max(FAMILIES, key=lambda name: best_tau(tabulate(FAMILIES[name], u, v))[1])
    table, generator = tabulate(FAMILIES[family], u, v), np.random.default_rng(seed)
    adjusted = allow_for_ranks(table, FAMILIES[family], u, v)
    statistic = max(float(np.nanmax(likelihood_ratios(adjusted, np.arange(n), shortest))), 0.0)
    p_value = permutation_p_value(adjusted, statistic, shortest, draws, generator)
    ratios = likelihood_ratios(table, np.arange(n), shortest)
    has_break = p_value <= significance if breaks is None else breaks == 1
    positions = [int(np.nanargmax(ratios))] if has_break else []
    ends = [bootstrap_interval(table, at, shortest, level, draws, generator) for at in positions]
    return CopulaDating(
        method="copula",
        sample=columns[0],
        breaks=describe_breaks(columns[0], positions, ends, level=level, changed=[("dependence",)]),
        notes=tuple(note for margin in margins for note in _notes(margin)),
        other=columns[1],
        family=family,
        statistic=statistic,
        p_value=p_value,
        dependence=tuple(
            _dependence(columns[0], table, family, rows) for rows in segments(positions, n)
        ),
        ratios=ratios,
    )


def _check(
    family: str, breaks: int | None, significance: float, level: float, draws: int, seed: int
) -> None:
    require_choice("family", family, ("auto", *FAMILIES))
    if breaks is not None:
        require_count("breaks", breaks)
        if breaks > 1:
            raise InputError(f"the copula method dates one break at most, not {breaks}")
    require_share("significance", significance)
    require_share("level", level)
    # With fewer, no p-value could reach the significance.
    require_count("draws", draws, int(np.ceil(1 / significance - 1)), MOST_DRAWS)
    require_count("seed", seed)


def _dependence(sample: Sample, table: Floats, family: str, rows: slice) -> Dependence:
    tau, index = best_tau(table[rows])[0], sample.index[rows]
    return Dependence(int(index[0]), int(index[-1]), FAMILIES[family].parameter(tau), tau)


def _notes(margin: Margin) -> list[str]:
    name, notes = margin.sample.inputs.name, []
    if margin.breaks:
        shown = ", ".join(map(margin.sample.label, margin.breaks[:5]))
        more = f" and {len(margin.breaks) - 5} more" * (len(margin.breaks) > 5)
        notes.append(f"{name} changes by itself at {shown}{more}, and is ranked afresh from there.")
    if is_autocorrelated(margin.ranks):
        notes.append(f"{name} is autocorrelated, and the test assumes it is not: add lags.")
    return notes
