"""The fall in the volatility of US GDP growth, beside DeJong, Liesenfeld and Richard's dates.

Run as ``python -m benchmarks.papers.us_gdp FILE.csv [PLOT.png]``. The file has a row for each
quarter from 1947Q1: its label or first day, then real GDP (the BEA series GDPC1).
"""

import sys

import numpy as np
import pandas as pd

import offline
from offline.core.tables import Table

# By form and likelihood, from Tables I, III and V: the last old quarter and its 95% interval.
PAPER = {
    ("profile", "gaussian"): "-",
    ("one-shot", "gaussian"): "1984Q1, 1981Q4 to 1984Q3",
    ("sequential", "gaussian"): "1984Q1, 1982Q1 to 1984Q4",
    ("iterated", "gaussian"): "-",
    ("one-shot", "kernel"): "1983Q2, 1981Q4 to 1985Q3",
    ("sequential", "kernel"): "1984Q1, 1982Q1 to 1985Q1",
    ("sup-wald", "gaussian"): "1984Q1",
    ("squares", "gaussian"): "1983Q2, 1971Q1 to 1995Q3",
}


def read_growth(path: str) -> pd.Series:
    """Annualised growth in per cent, over the paper's sample."""
    gdp = pd.read_csv(path, index_col=0).iloc[:, 0]
    gdp.index = pd.PeriodIndex(gdp.index, freq="Q").astype(str)
    return (400 * np.log(gdp).diff())["1947Q2":"2002Q3"].rename("US GDP growth, % a year")


def table(growth: pd.Series) -> Table:
    rows = []
    for (form, likelihood), published in PAPER.items():
        options = {"change": "variance", "form": form, "likelihood": likelihood}
        (found,) = offline.date(growth, lags=1, method="probabilistic", **options).breaks
        first, last = growth.index[[found.interval.from_index - 1, found.interval.to_index - 1]]
        rows.append([form, likelihood, f"{found.last_before}, {first} to {last}", published])
    header = ("form", "likelihood", "here", "paper")
    return Table("The last quarter of high variance, and its 95% interval", header, rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    series = read_growth(sys.argv[1])
    print(table(series))
    if len(sys.argv) > 2:
        offline.date(series, lags=1, method="probabilistic").plot().savefig(sys.argv[2], dpi=110)
