"""The stored output of statsmodels' regime models, and the series that it describes."""

import json

import pandas as pd


def statsmodels_case(shared, name):
    expected = json.loads((shared / f"reference/expected/statsmodels_{name}.json").read_text())
    table = pd.read_csv(shared / "data" / expected["source"]["data"], dtype={"period": str})
    return expected, table.set_index("period")


def assert_recovers(fit, planted):
    """Each planted value is within four standard errors, and those are not vacuously wide."""
    for name, value in planted.items():
        found = fit.parameters[name]
        assert abs(found.estimate - value) < 4 * found.standard_error, name
        assert found.standard_error < 0.3 * abs(value), name
