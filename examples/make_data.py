"""Writes the example files beside this script."""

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

# Simulated: ten days of a shop, which is busiest in the evening and quieter at the weekend.
random = np.random.default_rng(0)
times = pd.date_range("2026-03-02", periods=10 * 288, freq="5min")
hour = times.hour + times.minute / 60
day = np.exp(0.6 * np.cos(2 * np.pi * (hour - 16) / 24) + 0.15 * np.cos(np.pi * (hour - 20) / 6))
weekend = pd.Series(np.where(times.day_of_week >= 5, 0.85, 1)).ewm(span=36).mean().to_numpy()
wander = pd.Series(random.normal(0, 0.25, len(times))).ewm(alpha=0.02, adjust=False).mean()
load = day.to_numpy() * weekend * np.exp(wander.to_numpy())
payment_ms = (160 + 20 * load) * random.lognormal(0, 0.05, len(times))
search_ms = (40 + 5 * load) * random.lognormal(0, 0.05, len(times))
# Payments are slow for 40 minutes, which costs orders. Later a release slows the search for good.
is_slow = (times >= "2026-03-10 14:00") & (times < "2026-03-10 14:40")
payment_ms[is_slow] *= 6
search_ms[times >= "2026-03-11 09:30"] *= 1.3
shop = {
    "time": times,
    "visits": random.poisson(4_000 * load),
    "orders": random.poisson(240 * load * np.where(is_slow, 0.45, 1)),
    "payment_ms": payment_ms.round().astype(int),
    "search_ms": search_ms.round().astype(int),
}
pd.DataFrame(shop).to_csv(folder / "shop.csv", index=False, date_format="%Y-%m-%d %H:%M")
