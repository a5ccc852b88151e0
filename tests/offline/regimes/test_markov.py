import itertools

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import offline
from detectors import InputError
from offline.regimes.markov.likelihood import Parameters, SwitchingModel
from tests.support.regimes import assert_recovers, statsmodels_case

CASES = {
    "mean": {},
    "mean_variance": {"switching": ["mean", "variance"]},
    "ar4_hamilton": {"lags": 4},
    "tvtp": {},
    "tvtp_ar4_filardo": {"lags": 4},
}


def our_name(theirs, is_swapped):
    name = theirs.replace("const", "intercept").replace("sigma2", "variance").replace("ar.L", "lag")
    if is_swapped:
        name = name.replace("[0", "[x").replace("[1", "[0").replace("[x", "[1")
    if "tvtp" in name:
        name = name.replace("p[", "logit[").replace("tvtp0", "intercept")
    return name.replace("tvtp1", "dmdlleading")


def chain(generator, rows, regimes=2, stay=0.95):
    moves = (generator.random(rows) > stay) * generator.integers(1, regimes, rows)
    return moves.cumsum() % regimes


@pytest.mark.parametrize("case", CASES)
def test_matches_statsmodels(shared, case):
    expected, table = statsmodels_case(shared, f"markov_{case}")
    transition = table["dmdlleading"] if "tvtp" in case else None
    fit = offline.fit(table.iloc[:, 0], model="markov", transition=transition, **CASES[case])
    assert fit.log_likelihood == pytest.approx(expected["llf"], abs=1e-6)
    assert (fit.aic, fit.bic) == pytest.approx((expected["aic"], expected["bic"]), abs=1e-5)
    assert fit.times[0] == expected["first_period"]
    theirs = dict(zip(expected["param_names"], expected["params"], strict=True))
    is_swapped = theirs["const[0]"] > theirs["const[1]"]
    for (name, value), error in zip(theirs.items(), expected["se"], strict=True):
        ours = fit.parameters[our_name(name, is_swapped)]
        sign = -1 if is_swapped and "tvtp" in name else 1
        assert ours.estimate == pytest.approx(sign * value, abs=1e-4)
        assert ours.standard_error == pytest.approx(error, rel=1e-3)
    columns = [1, 0] if is_swapped else [0, 1]
    for kind in ("filtered", "smoothed"):
        assert getattr(fit, kind) == pytest.approx(np.array(expected[kind])[:, columns], abs=1e-4)


def test_the_likelihood_is_the_sum_over_every_history_of_regimes():
    y = np.random.default_rng(0).normal(size=8)
    ones, moves = np.ones((8, 1)), np.array([[0.8, 0.2], [0.4, 0.6]])
    means, sds, lags = (
        np.array([-1.0, 1.0]),
        np.array([0.5, 2.0]),
        np.array([[0.5, -0.2], [0, 0.3]]),
    )
    total = 0.0
    for history in map(np.array, itertools.product([0, 1], repeat=8)):
        deviations, later = y - means[history], history[2:]
        errors = (
            deviations[2:] - lags[later, 0] * deviations[1:-1] - lags[later, 1] * deviations[:-2]
        )
        chance = [2 / 3, 1 / 3][history[0]] * moves[history[:-1], history[1:]].prod()
        total += chance * norm.pdf(errors, scale=sds[later]).prod()
    model = SwitchingModel(y, ones, ones, 2, 2, np.ones(4, bool))
    terms = np.column_stack([means, 2 * np.log(sds), lags])
    point = model.pack(Parameters(np.log(moves)[..., None], terms))
    assert model.log_likelihood(point) == pytest.approx(np.log(total))


def test_recovers_switching_means_slopes_and_variances_in_any_units():
    generator = np.random.default_rng(1)
    regime, (x, z, noise) = chain(generator, 600), generator.normal(size=(3, 600))
    y = np.where(regime, 4 - x + 2 * noise, 1 + 2 * x + 0.5 * noise) + 0.7 * z
    switching = "mean,slopes,variance"
    fit = offline.fit(
        1e-6 * y, {"x": 1e-6 * x}, fixed={"z": 1e-6 * z}, model="markov", switching=switching
    )
    planted = {"intercept[0]": 1e-6, "intercept[1]": 4e-6, "x[0]": 2, "x[1]": -1, "z": 0.7}
    planted |= {"variance[0]": 0.25e-12, "variance[1]": 4e-12, "p[0->0]": 0.95}
    assert_recovers(fit, planted)
    stays = np.bincount(regime) / np.bincount(regime[:-1][np.diff(regime) != 0])
    assert fit.expected_durations == pytest.approx(stays, rel=0.2)
    dated = np.concatenate([[each.regime] * each.n for each in fit.episodes])
    assert np.mean(dated == regime) > 0.95
    assert not fit.notes


def test_three_regimes_come_in_the_same_order_from_any_seed():
    generator = np.random.default_rng(2)
    y = np.array([3.0, -3.0, 7.0])[chain(generator, 400, 3)] + generator.normal(size=400)
    first, second = (offline.fit(y, model="markov", regimes=3, seed=seed) for seed in (0, 1))
    assert_recovers(first, {"intercept[0]": -3, "intercept[1]": 3, "intercept[2]": 7})
    assert first.smoothed == pytest.approx(second.smoothed, abs=1e-4)
    assert first.transitions.diagonal() == pytest.approx([0.95] * 3, abs=0.06)


def test_recovers_transitions_that_follow_a_column():
    generator = np.random.default_rng(3)
    load, regime = 10 + 2 * generator.normal(size=1200), [0]
    for earlier in load[:-1]:
        log_odds = [12 - earlier, -7 + 0.5 * earlier][regime[-1]]
        regime.append(int(generator.logistic() > log_odds))
    y = 5.0 * np.array(regime) + generator.normal(size=1200)
    fit = offline.fit(y, model="markov", transition={"load": load}, starts=3)
    planted = {"logit[0->0].intercept": 12, "logit[0->0].load": -1, "logit[1->0].load": 0.5}
    assert_recovers(fit, planted)


@pytest.mark.parametrize("switching", ["mean", "mean,variance"])
def test_an_outlier_is_a_named_failure(switching):
    y = np.random.default_rng(4).normal(size=200)
    y[120] = 50
    with pytest.raises(offline.FitFailed, match=r"outlier: .*index 120"):
        offline.fit(y, model="markov", switching=switching)


def test_an_outlier_that_a_regime_s_variance_absorbs_is_pointed_out():
    y = np.random.default_rng(4).normal(size=200) + 4 * (np.arange(200) // 40 % 2)
    y[77] += 50
    fit = offline.fit(y, model="markov", switching="mean,variance")
    assert fit.notes[-1].startswith("Index 77 lies")


@pytest.mark.parametrize("lags", [0, 1])
def test_a_random_walk_is_named(lags):
    y = np.random.default_rng(5).normal(size=200).cumsum()
    try:
        words = offline.fit(y, model="markov", lags=lags).summary()
    except offline.FitFailed as failure:
        words = str(failure)
    assert "random walk" in words


def test_regimes_without_noise_are_a_named_failure():
    with pytest.raises(offline.FitFailed, match="collapsed regime"):
        offline.fit(np.repeat([0.0, 1.0, 0.0], 30), model="markov")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"regimes": 1}, "at least 2"),
        ({"regimes": 30}, "too little data"),
        ({"lags": 12}, "too many to filter"),
        ({"switching": "level"}, "unknown switching part"),
        ({"switching": "slopes"}, "needs a regressor"),
        ({"transition": {"flat": np.ones(200)}}, "flat is constant"),
        ({"transition": np.ones(3)}, "transition: .* 3 rows"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.fit(np.random.default_rng(0).normal(size=200), model="markov", **options)


def test_probit_transitions_have_the_likelihood_of_a_plain_filter():
    generator = np.random.default_rng(0)
    driver, noise, luck = generator.normal(size=(3, 300))
    states = [0]
    for t in range(1, 300):
        states.append(int(luck[t] > (1.2, -1.0)[states[-1]] + 0.8 * driver[t - 1]))
    y = 4.0 * np.array(states) + noise
    fit = offline.fit(y, model="markov", transition={"z": driver}, link="probit", starts=2)
    assert_recovers(fit, {"probit[0->0].intercept": 1.2, "probit[1->0].z": 0.8})
    value = {name: each.estimate for name, each in fit.parameters.items()}
    means, chances, total = np.array([value["intercept[0]"], value["intercept[1]"]]), None, 0.0
    for t in range(1, 300):
        indices = [
            value[f"probit[{i}->0].intercept"] + value[f"probit[{i}->0].z"] * driver[t - 1]
            for i in (0, 1)
        ]
        moves = norm.cdf(np.outer(indices, [1, -1]))
        chances = np.linalg.matrix_power(moves, 999)[0] if chances is None else chances @ moves
        chances = chances * norm.pdf(y[t], means, value["variance"] ** 0.5)
        total, chances = total + np.log(chances.sum()), chances / chances.sum()
    assert fit.log_likelihood == pytest.approx(total)


@pytest.mark.parametrize("lags", [0, 1])
def test_no_switching_is_tested_against_least_squares(lags):
    generator = np.random.default_rng(1)
    y = 4 * chain(generator, 80, stay=0.9) + generator.normal(size=80)
    fit = offline.fit(y, model="markov", lags=lags, draws=4, starts=1)
    design = np.column_stack([np.ones(80), np.roll(y, 1)])[lags:, : 1 + lags]
    errors = y[lags:] - design @ np.linalg.lstsq(design, y[lags:])[0]
    null = norm.logpdf(errors, scale=errors.std()).sum()
    assert fit.no_switching.statistic == pytest.approx(2 * (fit.log_likelihood - null), abs=1e-4)
    assert fit.no_switching.p_value == 1 / 5
    assert "no switching" in fit.summary()


def test_the_vector_model_of_one_series_is_the_plain_one():
    generator = np.random.default_rng(2)
    states = chain(generator, 150)
    y = 3 * states + generator.normal(size=150) * (1 + states)
    plain = offline.fit(y, model="markov", switching="mean,variance", starts=2)
    vector = offline.fit(y, model="vector", starts=2)
    assert vector.log_likelihood == pytest.approx(plain.log_likelihood)
    assert vector.smoothed == pytest.approx(plain.smoothed, abs=1e-4)
    for ours, theirs in (("mean[1].y", "intercept[1]"), ("p[0->0]", "p[0->0]")):
        assert vars(vector.parameters[ours]) == pytest.approx(
            vars(plain.parameters[theirs]), rel=1e-3
        )


def test_the_vector_model_finds_a_correlation_that_switches():
    generator = np.random.default_rng(3)
    states, (a, b) = chain(generator, 400), generator.normal(size=(2, 400))
    other = 50 + 10 * (np.where(states, 0.8, -0.8) * a + 0.6 * b)
    fit = offline.fit(a + states, {"b": other}, model="vector", starts=4)
    assert_recovers(fit, {"mean[1].y": 1, "covariance[0].y.b": -8, "covariance[1].y.b": 8})
    value, total = {name: each.estimate for name, each in fit.parameters.items()}, 0.0
    densities = [
        multivariate_normal.pdf(
            np.column_stack([a + states, other]),
            [value[f"mean[{i}].{name}"] for name in "yb"],
            np.diag([value[f"variance[{i}].{name}"] for name in "yb"])
            + value[f"covariance[{i}].y.b"] * (1 - np.eye(2)),
        )
        for i in (0, 1)
    ]
    chances = np.linalg.matrix_power(fit.transitions, 999)[0]
    for density in np.transpose(densities):
        chances = chances @ fit.transitions * density
        total, chances = total + np.log(chances.sum()), chances / chances.sum()
    assert fit.log_likelihood == pytest.approx(total)
    assert len(fit.plot().axes) == 2
