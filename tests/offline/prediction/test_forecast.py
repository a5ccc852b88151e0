import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import offline
from benchmarks.alarms.noise import arma
from detectors.errors import InputError

ROWS = np.arange(240)
WEEK = np.array([3, 4, 4, 3, 1, -8, -7.0])
LATE = ROWS >= 120
# Without noise, with the options that suit each.
SHAPES = {
    "a step under a week": (50 + 20 * LATE + WEEK[ROWS % 7], {}),
    "a week in proportion": ((50 + 100 * LATE) * (1 + WEEK[ROWS % 7] / 20), {}),
    "a week that doubles": (50 + (1 + LATE) * WEEK[ROWS % 7], {}),
    "a new slope": (50 + 0.5 * np.cumsum(LATE), {}),
    "a fractional period": (50 + 9 * np.sin(2 * np.pi * ROWS / 17.3), {}),
    "declared": (
        50 + 20 * LATE + WEEK[ROWS % 7] + 0.1 * ROWS,
        {"method": "bai-perron", "period": "7d", "trend": True},
    ),
    "declared with a lag": (50 + 20 * LATE + WEEK[ROWS % 7], {"period": 7, "lags": 1}),
    "a lag and seasonal terms": (
        50 + 20 * LATE + WEEK[ROWS % 7],
        {"method": "bai-perron", "period": 7, "lags": 1},
    ),
    "growth": (50 * np.exp(0.004 * ROWS), {"log": True}),
    "changes": (50 + 2.0 * ROWS, {"difference": True}),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_last_regime_and_its_cycles_go_on(name):
    (truth, options), days = SHAPES[name], pd.date_range("2025-01-06", periods=240)
    y = pd.Series(truth + np.random.default_rng(0).normal(0, 0.3, 240), days)
    ahead = offline.date(y[:226], **options).forecast(14)
    assert ahead.index.equals(days[226:])
    assert ahead["mean"].to_numpy() == pytest.approx(truth[226:], abs=1.2)
    assert ((ahead["low"] < ahead["mean"]) & (ahead["mean"] < ahead["high"])).all()


def test_lags_and_regressors_match_statsmodels():
    generator = np.random.default_rng(1)
    x = generator.normal(size=205)
    y = 3 + x[:200] + arma([0.5, 0.3])(generator, 200)
    dating = offline.date(y, {"price": x[:200]}, lags=2, method="bai-perron", breaks=0)
    peer = sm.tsa.AutoReg(y, 2, exog=x[:200]).fit().get_prediction(200, 204, exog_oos=x[200:, None])
    ahead = dating.forecast(5, {"price": x[200:]})
    assert ahead["mean"].to_numpy() == pytest.approx(peer.predicted_mean, abs=0.02)
    # statsmodels takes the coefficients as known, so its band is a little narrower.
    widths = (ahead["high"] - ahead["low"]) / np.ptp(np.asarray(peer.conf_int()), axis=1)
    assert 1 < widths.mean() < 1.1
    with pytest.raises(InputError, match="next 5 values of price"):
        dating.forecast(5)


@pytest.mark.parametrize("root", [0.0, 0.7, 1.0])
def test_the_band_covers(root):
    generator, inside = np.random.default_rng(2), []
    for _ in range(40):
        y = arma([root])(generator, 130) + 20 * (np.arange(130) >= 60)
        ahead = offline.date(y[:120]).forecast(10)
        inside.append((ahead["low"] < y[120:]) & (y[120:] < ahead["high"]))
    assert 0.88 <= np.mean(inside) <= 0.995


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000Q1", periods=43, freq="Q"),
        pd.date_range("2000-01-31", periods=43, freq="ME"),
        pd.bdate_range("2024-01-01", periods=43),
        pd.date_range("2024-03-29", periods=43, freq="h", tz="Europe/Madrid"),
        pd.Index(np.arange(43) + 1950),
    ],
)
def test_times_go_on_in_the_index_s_own_steps(index):
    y = pd.Series(np.random.default_rng(3).normal(size=40), index[:40])
    assert offline.date(y).forecast(3).index.tolist() == index[40:].tolist()


def test_a_regime_of_a_few_rows_borrows_its_noise():
    y = np.random.default_rng(4).normal(size=100) + 30 * (np.arange(100) >= 97)
    (mean, low, high), *_ = offline.date(y).forecast(1).to_numpy()
    assert (mean, high - low) == pytest.approx((30, 5), abs=1.5)
