import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import offline
from benchmarks.effect import launch, shares
from detectors.errors import InputError
from offline.prediction.posterior import _filter, draw_ahead


def test_the_filter_whitens_as_the_dense_covariance_does():
    rows = np.delete(np.arange(30), [4, 5, 17])
    columns = np.random.default_rng(0).normal(size=(27, 2))
    gram, log_determinant, *_ = _filter(columns, np.diff(rows), np.array([0.8]), np.array([0.3]))
    dense = 0.7 / (1 - 0.8**2) * 0.8 ** np.abs(rows - rows[:, None]) + 0.3 * np.eye(27)
    assert gram[0] == pytest.approx(columns.T @ np.linalg.solve(dense, columns))
    assert log_determinant[0] == pytest.approx(np.linalg.slogdet(dense)[1])


def test_in_white_noise_the_draws_give_the_interval_of_least_squares():
    x, noise = np.random.default_rng(1).normal(size=(2, 31))
    design, y = sm.add_constant(x), (5 + 2 * x + noise)[:30]
    paths = draw_ahead(y, design, np.arange(31), is_white=True).paths
    peer = sm.OLS(y, design[:30]).fit().get_prediction(design[30:])
    assert paths.mean() == pytest.approx(peer.predicted_mean[0])
    assert np.quantile(paths, [0.025, 0.975]) == pytest.approx(peer.conf_int(obs=True)[0], abs=0.1)


@pytest.mark.parametrize("name", ["a week, AR(0.7)", "counts, half of them zero"])
def test_the_interval_covers(name):
    assert shares(name, 91, 100)[0] >= 0.9


def test_units_percent_and_total_agree_and_a_control_narrows_them():
    y, control = launch(np.random.default_rng(2), "a wandering control", 120)
    found = offline.effect(y, control.rename("market"), at=y.index[120])
    entries, frame = json.loads(json.dumps(found.to_dict())), found.to_frame()
    low, high = entries["percent_interval"]
    assert 0 < low < 10 < high
    assert found.total.estimate == pytest.approx(28 * found.effect.estimate)
    assert found.total.estimate == pytest.approx(frame["effect"].sum())
    assert entries["percent"] == pytest.approx(
        100 * frame["effect"].sum() / frame["counterfactual"].sum()
    )
    assert np.ptp(offline.effect(y, at=y.index[120]).percent_interval) > 2 * (high - low)
    assert len(offline.effect(y, at=y.index[120], until=y.index[127]).observed) == 7
    assert len(found.plot().axes) == 2


def test_growth_in_logarithms_is_reported_in_its_own_units():
    y = np.exp(0.01 * np.arange(150) + np.random.default_rng(3).normal(0, 0.01, 150))
    y[120:] *= 1.2
    found = offline.effect(y, at=120, log=True)
    assert found.percent == pytest.approx(20, abs=1)
    assert found.total.estimate == pytest.approx(y[120:].sum() / 6, rel=0.05)


def test_placebos_warn_of_a_past_that_the_model_misses():
    y = pd.Series(np.random.default_rng(4).normal(50, 1, 200))
    assert not offline.effect(y, at=160).notes
    y[100:] += 6
    assert "placebo dates show an effect too" in offline.effect(y, at=160).notes[0]


def test_a_past_of_zeros_has_a_total_but_no_percentage():
    found = offline.effect([0] * 30 + [2, 0, 1], at=30)
    assert (found.total.estimate, found.to_dict()["percent"]) == (3, None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": 4}, "the past before the event needs at least 9"),
        ({"at": 99}, "does not divide"),
        ({"until": 20}, "until must come after"),
        ({"log": True}, "at or below zero"),
        ({"placebos": -1}, "placebos must be"),
    ],
)
def test_a_bad_request_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        offline.effect(np.arange(40) % 3, **{"at": 30} | options)
