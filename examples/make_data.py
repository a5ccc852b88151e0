"""Writes the two example files beside this script."""

from pathlib import Path

import numpy as np
import pandas as pd
from statsmodels.datasets import nile

folder = Path(__file__).parent

# The Nile's annual flow at Aswan (Cobb, 1978; public domain, as statsmodels ships it).
nile.load_pandas().data.astype(int).to_csv(folder / "nile.csv", index=False)

# Simulated: an outage of one hour at row 400, then a lasting rise at row 800.
latency = np.random.default_rng(0).normal(42, 3, 1_200)
latency[400:412] += 60
latency[800:] += 12
times = pd.date_range("2026-03-01", periods=len(latency), freq="5min")
pd.DataFrame({"time": times, "latency_ms": latency.round(1)}).to_csv(
    folder / "latency.csv", index=False, date_format="%Y-%m-%d %H:%M"
)
