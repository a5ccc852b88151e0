import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from river import base

from detectors import InputError, MosumMonitor, OlsCusumMonitor, RecursiveCusumMonitor

MONITORS = [RecursiveCusumMonitor, OlsCusumMonitor, MosumMonitor]
every_monitor = pytest.mark.parametrize("make", MONITORS)


def run(monitor, values, regressors=None):
    """The statistic, the boundary and the alarm flag after each value."""
    path = []
    for t, value in enumerate(values):
        monitor.update(value, None if regressors is None else regressors[t])
        path.append((monitor.statistic, monitor.boundary, monitor.drift_detected))
    return np.array(path).T


@pytest.mark.parametrize("case", range(4))
def test_matches_strucchange_on_us_income_and_expenditure(shared, case):
    reference = shared / "reference/expected/strucchange_monitor_usincexp.json"
    expected = json.loads(reference.read_text())["monitors"][case]
    table = pd.read_csv(shared / "data/classic/usincexp_ecm.csv")
    data = table["diff_expenditure"], table[["coint_res", "diff_income"]].to_numpy()
    window = {"window": expected["window"]} if expected["window"] else {}
    make = MosumMonitor if window else OlsCusumMonitor
    _, boundary, alarms = run(make(history=48, regressors=2, **window), *data)
    first = alarms.argmax() + 1
    assert first == expected["first_crossing"]
    # Both MOSUM tables are simulated; R solves for the CUSUM's constant to five digits.
    tolerance = 0.005 if window else 1e-5
    assert boundary[48:first] == pytest.approx(expected["boundary"][: first - 48], rel=tolerance)
    # A monitor starts again at its alarm, so the whole path needs one that raises none.
    statistic = run(make(history=48, regressors=2, sd=20.349036681317834e3, **window), *data)[0]
    assert 1e3 * statistic[48:] == pytest.approx(expected["process"], abs=1e-9)
    own_scale = run(make(history=48, regressors=2, **window), *data)[0]
    assert own_scale[48:first] == pytest.approx(expected["process"][: first - 48], abs=1e-9)


def test_the_recursive_cusum_is_that_of_refitting_at_every_row():
    generator = np.random.default_rng(0)
    x, y = generator.normal(size=(90, 2)), generator.normal(size=90)
    design = np.column_stack([np.ones(90), x])
    residuals = []
    for t in range(40, 90):
        inverse = np.linalg.inv(design[:t].T @ design[:t])
        error = y[t] - design[t] @ inverse @ design[:t].T @ y[:t]
        residuals.append(error / math.sqrt(1 + design[t] @ inverse @ design[t]))
    rss = np.linalg.lstsq(design[:40], y[:40])[1][0]
    monitor = RecursiveCusumMonitor(history=40, regressors=2, significance=1e-6)
    assert run(monitor, y, x)[0, 40:] == pytest.approx(np.cumsum(residuals) / math.sqrt(rss))


@every_monitor
def test_false_alarms_stay_within_the_significance(make):
    streams = np.random.default_rng(1).normal(size=(200, 500)).tolist()
    share = np.mean([run(make(history=50, significance=0.2), each)[2].any() for each in streams])
    # The CUSUMs spend part of their 20% beyond any finite stream.
    assert 0.05 <= share <= 0.25


@every_monitor
def test_finds_a_shift_whatever_the_units_and_the_missing_values(make):
    values = np.random.default_rng(2).normal(size=260) - 2 * (np.arange(260) >= 200)
    monitor = make(significance=0.001)
    first = run(monitor, values)[2].argmax()
    assert 200 < first < 250
    gappy = np.insert(1e9 + 1e-2 * values[: first + 1], [5, 150, 150], [np.nan, np.inf, 1e300])
    twin = monitor.clone()
    assert np.flatnonzero(run(twin, gappy)[2]).tolist() == [first + 3]
    assert twin.direction == "down"
    assert twin.ratio > 1


@every_monitor
def test_a_perfect_fit_is_quiet_until_it_ends(make):
    x = np.arange(300.0)[:, None]
    alarms = run(make(regressors=1), 0.1 * x[:, 0] + 7 + (x[:, 0] >= 250), x)[2]
    assert np.flatnonzero(alarms).tolist() == [250]
    assert not run(make(), np.zeros(300))[2].any()


@every_monitor
def test_is_a_river_detector_that_survives_pickling(make):
    values = np.random.default_rng(3).normal(size=200)
    monitor = make(history=30)
    run(monitor, values[:50])
    copy = pickle.loads(pickle.dumps(monitor))
    assert isinstance(copy, base.DriftDetector)
    assert np.array_equal(run(copy, values[50:]), run(monitor, values[50:]))


@pytest.mark.parametrize(
    "options",
    [{"history": 2}, {"significance": 1e-4}, {"window": 101}, {"window": 0}, {"sd": 0.0}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        MosumMonitor(**options)


def test_the_wrong_number_of_regressors_is_refused():
    with pytest.raises(InputError, match="needs 2 regressors, not 1"):
        OlsCusumMonitor(regressors=2).update(1.0, [3.0])
