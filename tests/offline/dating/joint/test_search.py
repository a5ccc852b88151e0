from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import stats

from offline.dating.joint.breaks import BOTH, JointBreaks
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.partition import optimal_partitions
from offline.dating.probabilistic.profile import split_log_likelihood


def regression(seed, rows, q=1, p=0):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(rows), rng.normal(size=(rows, q - 1))])
    fixed = rng.normal(size=(rows, p))
    share = np.arange(rows) / rows
    noise = rng.normal(size=rows) * np.where(share > rng.random(), rng.uniform(0.3, 3), 1)
    return (
        x.sum(axis=1) * rng.normal() * (share > rng.random()) + fixed.sum(axis=1) + noise,
        x,
        fixed,
    )


def plain_log_likelihood(y, x, fixed, breaks):
    """Iterated weighted least squares on the full design, sharing no code with the kernels."""
    rows = np.arange(len(y))
    regime, spell = (np.searchsorted(dates, rows, side="right") for dates in breaks)
    design = np.hstack([x * (regime == i)[:, None] for i in np.unique(regime)] + [fixed])
    sd = np.ones(len(y))
    for _ in range(500):
        errors = y - design @ np.linalg.lstsq(design / sd[:, None], y / sd)[0]
        previous, sd = sd, np.sqrt(np.bincount(spell, errors**2) / np.bincount(spell))[spell]
        if np.abs(sd - previous).max() < 1e-6:
            break
    return -np.log(sd).sum() - len(y) * (np.log(2 * np.pi) + 1) / 2


def partitions(rows, shortest, m, n):
    def spaced(dates):
        return all(b - a >= shortest for a, b in pairwise([0, *dates, rows]))

    inner = range(shortest, rows - shortest + 1)
    for first in filter(spaced, combinations(inner, m)):
        for second in filter(spaced, combinations(inner, n)):
            if spaced(sorted({*first, *second})):
                yield JointBreaks(first, second)


@pytest.mark.parametrize(("q", "p"), [(1, 0), (2, 0), (1, 1)])
@pytest.mark.parametrize("seed", range(2))
def test_the_search_equals_exhaustive_search(seed, q, p):
    y, x, fixed = regression(seed, 29, q, p)
    search = JointSearch(Likelihood(y, x, fixed), 6)
    for counts in np.ndindex(3, 3):
        scores = {
            each: plain_log_likelihood(y, x, fixed, each) for each in partitions(29, 6, *counts)
        }
        best = search.best(*counts)
        assert best.exact
        assert best.breaks == max(scores, key=scores.get)
        assert best.log_likelihood == pytest.approx(max(scores.values()), abs=1e-5)


def test_the_proof_repairs_what_local_search_misses():
    repaired = 0
    for seed in range(15):
        likelihood = Likelihood(*regression(seed, 34))
        for counts in [(1, 2), (2, 1), (2, 2)]:
            truth = max(map(likelihood.at, partitions(34, 6, *counts)))
            assert JointSearch(likelihood, 6).best(*counts).log_likelihood == pytest.approx(truth)
            repaired += JointSearch(likelihood, 6, 0).best(*counts).log_likelihood < truth - 1e-5
    assert repaired


def test_a_proof_that_runs_out_of_budget_is_not_called_exact():
    assert not JointSearch(Likelihood(*regression(0, 200)), 10, 50).best(2, 2).exact


def test_coefficient_breaks_alone_are_bai_and_perrons():
    y, x, fixed = regression(3, 150, q=2)
    search = JointSearch(Likelihood(y, x, fixed), 15)
    found = tuple(search.best(m, 0).breaks.coefficients for m in range(5))
    assert found == optimal_partitions(y, x, 4, 15).indices


def test_a_common_break_has_the_likelihood_that_the_daemon_uses():
    y, x, fixed = regression(4, 80, q=3)
    curve = Likelihood(y, x, fixed).with_one_more(JointBreaks(), BOTH, np.arange(10, 71))
    assert curve == pytest.approx(split_log_likelihood(y, x, "both", 10)[10:71])


def test_the_fit_attains_the_likelihood():
    likelihood, breaks = Likelihood(*regression(5, 90, 2, 2)), JointBreaks((30, 60), (45, 60))
    fit = likelihood.fit(breaks)
    assert stats.norm.logpdf(fit.residuals, scale=fit.sd).sum() == pytest.approx(
        likelihood.at(breaks)
    )


def test_a_long_series_is_dated_between_the_points_of_its_grid():
    y = np.random.default_rng(0).normal(size=20_000)
    y[13_579:] *= 1000
    y[4_321:] += 20
    best = JointSearch(Likelihood(y, np.ones((20_000, 1))), 3000).best(1, 1)
    assert best.breaks == ((4_321,), (13_579,))
    assert not best.exact


def test_the_fullest_partition_fits_on_a_coarse_grid():
    best = JointSearch(Likelihood(*regression(0, 1005)), 201).best(4, 4)
    assert best.breaks.dates == (201, 402, 603, 804)
