"""The streaming classes against the output of R's strucchange in tests/reference."""

import numpy as np
import pytest

from breakline import MosumMonitor, OlsCusumMonitor, recursive_residuals
from tests.support.reference import OWN_CASES, load


def columns(expected, table):
    response, terms = expected["source"]["formula"].split(" ~ ")
    regressors = [term for term in terms.split(" + ") if term != "1"]
    return table[response].to_numpy(float), table[regressors].to_numpy(float)


def run(monitor, y, x):
    """The statistic, the boundary and the alarm flag after each row beyond the history."""
    path = []
    for value, regressors in zip(y, x, strict=True):
        monitor.update(value, regressors)
        path.append((monitor.statistic, monitor.boundary, monitor.drift_detected))
    return np.array(path[monitor.history :]).T


@pytest.mark.parametrize("name", OWN_CASES)
def test_recursive_residuals(name):
    expected, table = load(None, f"strucchange_{name}")
    found = recursive_residuals(*columns(expected, table))[expected["k"] :]
    np.testing.assert_allclose(found, expected["recursive_residuals"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", range(4))
@pytest.mark.parametrize("name", ["nile_flow", "generated_slopes"])
def test_monitors(name, case):
    expected, table = load(None, f"strucchange_monitor_{name}")
    stored, history = expected["monitors"][case], expected["history"]
    y, x = columns(expected, table)
    window = {"window": stored["window"]} if stored["window"] else {}
    make = MosumMonitor if window else OlsCusumMonitor
    options = {"history": history["n"], "regressors": x.shape[1], **window}

    statistic, boundary, alarms = run(make(**options), y, x)
    rows = alarms.argmax() + 1
    assert history["n"] + rows == stored["first_crossing"]
    assert statistic[:rows] == pytest.approx(stored["process"][:rows], abs=1e-9)
    # Both MOSUM tables are simulated; R solves for the CUSUM's constant to five digits.
    tolerance = 0.005 if window else 1e-5
    assert boundary[:rows] == pytest.approx(stored["boundary"][:rows], rel=tolerance)
    # A monitor starts again at its alarm, so the whole path needs one that raises none.
    statistic = run(make(sd=1e3 * history["sigma"], **options), y, x)[0]
    assert 1e3 * statistic == pytest.approx(stored["process"], abs=1e-9)
