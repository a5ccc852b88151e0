import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import rankdata

import offline
from benchmarks.papers.dias_embrechts import CHANGE, COPULAS, ROWS, datings, draw, rejected
from detectors import InputError
from offline.dating.copula.families import FAMILIES

every_family = pytest.mark.parametrize("family", FAMILIES)


def changed(family="gaussian"):
    return draw(np.random.default_rng(0), family, 0.2, 0.7)


@every_family
@pytest.mark.parametrize("tau", [0.05, 0.4, 0.75])
def test_densities_and_parameters_are_those_of_statsmodels(family, tau):
    points = np.random.default_rng(0).uniform(0.01, 0.99, (50, 2))
    theirs = COPULAS[family](FAMILIES[family].parameter(tau))
    own_tau = 2 / np.pi * np.arcsin(theirs.corr[0, 1]) if family == "gaussian" else theirs.tau()
    assert own_tau == pytest.approx(tau, abs=1e-6)
    ours = FAMILIES[family].log_density(*points.T, tau)
    assert ours == pytest.approx(theirs.logpdf(points), abs=1e-6)


@every_family
def test_the_ratio_is_that_of_maximising_each_side_afresh(family):
    pair = changed(family)
    u, v = rankdata(pair, axis=1) / (ROWS + 1)

    def best(rows):
        def cost(tau):
            return -FAMILIES[family].log_density(u[rows], v[rows], tau).sum()

        return -minimize_scalar(cost, bounds=(-0.9, 0.9)).fun

    dating = offline.date(*pair, method="copula", family=family, draws=19)
    assert not dating.notes
    for at in (45, 150, 255):
        direct = 2 * (best(slice(at)) + best(slice(at, None)) - best(slice(None)))
        assert dating.ratios[at] == pytest.approx(direct, abs=0.05)


@every_family
@pytest.mark.parametrize("sign", [1, -1])
def test_recovers_a_planted_change(family, sign):
    first, second = changed(family)
    dating = offline.date(np.exp(first), sign * second, method="copula", family=family, draws=199)
    (found,) = dating.breaks
    assert found.changed == ("dependence",)
    assert found.index == pytest.approx(CHANGE, abs=15)
    assert found.interval.to_index - found.interval.from_index < 50
    assert [sign * each.tau for each in dating.dependence] == pytest.approx([0.2, 0.7], abs=0.13)


@pytest.mark.parametrize("scale", [1, 3])
def test_size_holds_with_and_without_a_change_of_scale_in_one_margin(scale):
    shares = [rejected(datings(name, 0.5, 0.5, scale, runs=100, draws=19)) for name in FAMILIES]
    assert 0.03 <= np.mean(shares) <= 0.08


def test_auto_picks_the_family_and_a_margin_s_own_change_is_named():
    pair = draw(np.random.default_rng(1), "clayton", 0.6, 0.6, scale=5)
    dating = offline.date(*pair, method="copula", draws=99)
    assert (dating.family, dating.verdict) == ("clayton", "no-break")
    assert "x1 changes by itself" in dating.notes[0]


def test_missing_rows_and_lags_apply_to_both_columns():
    first, second = changed()
    first[10], second[20] = np.nan, np.inf
    dating = offline.date(first, second, method="copula", lags=1, draws=99)
    assert dating.sample.skipped == (10, 20)
    assert dating.sample.n == dating.other.n == ROWS - 5
    assert dating.indices[0] == pytest.approx(CHANGE, abs=15)


def test_equal_columns_and_short_ones_have_no_break():
    first, _ = changed()
    assert offline.date(first, first, method="copula", draws=99).verdict == "no-break"
    assert offline.date(first[:20], first[20:40], method="copula").rows_needed == 40


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"x": None}, "two columns"),
        ({"x": np.ones(ROWS)}, "x1 does not vary"),
        ({"family": "student"}, "unknown family"),
        ({"breaks": 2}, "one break at most"),
        ({"draws": 5}, "at least 19"),
    ],
)
def test_bad_input_is_named(options, cause):
    first, second = changed()
    with pytest.raises(InputError, match=cause):
        offline.date(first, method="copula", **({"x": second} | options))
