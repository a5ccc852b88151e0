"""Writes the series in data/, which strucchange.R and the tests both read."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.datasets import macrodata, nile


def nile_flow():
    """The annual flow at Aswan (Cobb, 1978; public domain, as statsmodels ships it)."""
    data = nile.load_pandas().data.astype(int)
    return pd.DataFrame({"period": data.year, "flow": data.volume})


def us_macro():
    """Quarterly US series (Federal Reserve Bank of St. Louis, Bureau of Labor Statistics).

    They are in the public domain, as statsmodels ships them. Growth is in percent a year.
    """
    data = macrodata.load_pandas().data
    columns = {
        "period": data.year.astype(int).astype(str) + "Q" + data.quarter.astype(int).astype(str),
        "real_rate": data.realint,
        "consumption": 400 * np.log(data.realcons).diff(),
        "income": 400 * np.log(data.realdpi).diff(),
        "inflation": data.infl,
        "last_inflation": data.infl.shift(),
        "unemployment": data.unemp,
    }
    # The first quarter's inflation is a placeholder, and the second quarter lags it.
    return pd.DataFrame(columns).iloc[2:]


def generated():
    """No break; two breaks in a regression; and a step under autocorrelated noise that grows."""
    x1, x2, *noise = np.random.default_rng(0).normal(size=(5, 150))
    regime = np.digitize(np.arange(150), [55, 105])
    intercept, slope = np.array([[1, 2.5, 0.5], [0.5, 0.5, -1]])[:, regime]
    late = regime == 2
    columns = {
        "period": np.arange(1851, 2001),
        "x1": x1,
        "x2": x2,
        "stable": 1 + 0.5 * x1 + noise[0],
        "slopes": intercept + slope * x1 - x2 + noise[1],
        "correlated": 3 * late + lfilter([1], [1, -0.6], (1 + late) * noise[2]),
    }
    return pd.DataFrame(columns)


if __name__ == "__main__":
    for name, make in {"nile": nile_flow, "us_macro": us_macro, "generated": generated}.items():
        make().round(4).to_csv(Path(__file__).parent / "data" / f"{name}.csv", index=False)
