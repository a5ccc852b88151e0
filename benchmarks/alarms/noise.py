"""In-control series: each function takes a generator and a length. Steps are five minutes."""

import numpy as np
from scipy.signal import lfilter

DAY = 288


def arma(ar, ma=(), innovations=lambda generator, n: generator.normal(size=n)):
    def draw(generator, n):
        shocks = innovations(generator, n + 1_000)
        return lfilter([1, *ma], [1, *(-np.array(ar))], shocks)[1_000:]

    return draw


def garch(generator, n):
    values, variance = generator.normal(size=n).tolist(), 1.0
    for t in range(n):
        values[t] *= variance**0.5
        variance = 0.05 + 0.1 * values[t] ** 2 + 0.85 * variance
    return np.array(values)


def spiky(generator, n):
    spikes = (generator.random(n) < 0.01) * generator.choice([-1, 1], n)
    return generator.normal(size=n) + spikes * generator.uniform(8, 30, n)


def queue(generator, n):
    """One server, busy 60% of the time."""
    backlog = (generator.exponential(0.6, n) - generator.exponential(1.0, n)).cumsum()
    return backlog - np.minimum.accumulate(backlog)


def daily(n):
    return np.sin(2 * np.pi * np.arange(n) / DAY)


def office_hours(n):
    return (np.arange(n) % DAY >= 108) & (np.arange(n) % DAY < 216)


# name -> (series, declared model)
LISTED = {
    "Gaussian": (lambda g, n: g.normal(size=n), {}),
    "t(3)": (lambda g, n: g.standard_t(3, n), {}),
    "log-normal": (lambda g, n: g.lognormal(size=n), {}),
    "Poisson(2)": (lambda g, n: g.poisson(2, n), {}),
    "Poisson(0.1)": (lambda g, n: g.poisson(0.1, n), {}),
    "rounded readings": (lambda g, n: np.round(20.3 + 0.7 * g.normal(size=n)), {}),
    "1% spikes": (spiky, {}),
    "AR(0.8)": (arma([0.8]), {}),
    "AR(2)": (arma([0.5, 0.3]), {}),
    "a trend": (lambda g, n: 0.01 * np.arange(n) + g.normal(size=n), {}),
    "a declared daily cycle": (lambda g, n: 5 * daily(n) + g.normal(size=n), {"period": "1d"}),
    "GARCH(0.1, 0.85)": (garch, {}),
}

FURTHER = {
    "uniform": (lambda g, n: g.random(n), {}),
    "Cauchy": (lambda g, n: g.standard_cauchy(n), {}),
    "Pareto(1.5)": (lambda g, n: g.pareto(1.5, n), {}),
    "coin flips": (lambda g, n: g.random(n) < 0.3, {}),
    "mostly zero": (lambda g, n: (g.random(n) < 0.2) * g.lognormal(size=n), {}),
    "two modes": (lambda g, n: 20 * (g.random(n) < 0.2) + g.normal(size=n), {}),
    "AR(0.2)": (arma([0.2]), {}),
    "AR(-0.6)": (arma([-0.6]), {}),
    "AR(0.97)": (arma([0.97]), {}),
    "MA(0.7)": (arma([], [0.7]), {}),
    "a random walk": (arma([1.0]), {}),
    "AR(0.7), t(3) shocks": (arma([0.7], innovations=lambda g, n: g.standard_t(3, n)), {}),
    "AR(0.7), skewed shocks": (arma([0.7], innovations=lambda g, n: g.exponential(size=n)), {}),
    "AR(0.8) with spikes": (lambda g, n: arma([0.8])(g, n) + spiky(g, n), {}),
    "AR(0.9), rounded": (lambda g, n: np.round(0.5 * arma([0.9])(g, n)), {}),
    "AR(0.98) under noise": (lambda g, n: 0.2 * arma([0.98])(g, n) + g.normal(size=n), {}),
    "exp of AR(0.8)": (lambda g, n: np.exp(0.4 * arma([0.8])(g, n)), {}),
    "AR(0.8), cut off at zero": (lambda g, n: np.maximum(arma([0.8])(g, n), 0), {}),
    "a lag of 12": (arma([0] * 11 + [0.6]), {}),
    "a moving average of 5": (arma([], [1] * 4), {}),
    "each reading held for 5": (lambda g, n: g.normal(size=n).repeat(5)[:n], {}),
    "stochastic volatility": (lambda g, n: np.exp(0.1 * arma([0.9])(g, n)) * g.normal(size=n), {}),
    "waits in a queue": (queue, {}),
    "a faint trend": (lambda g, n: 0.0003 * np.arange(n) + g.normal(size=n), {}),
    "a trend, log-normal": (lambda g, n: 0.01 * np.arange(n) + g.lognormal(size=n), {}),
    "an undeclared cycle": (lambda g, n: 3 * daily(n) + g.normal(size=n), {}),
    "a cycle, a trend and AR(0.6)": (
        lambda g, n: 5 * daily(n) + 0.005 * np.arange(n) + arma([0.6])(g, n),
        {"period": "1d"},
    ),
    "a square wave, noisier by day": (
        lambda g, n: (20 + 60 * office_hours(n)) * (1 + 0.05 * g.normal(size=n)),
        {"period": "1d"},
    ),
    "counts with a cycle": (lambda g, n: g.poisson(10 + 8 * daily(n)), {"period": "1d"}),
    "a cycle, log-normal": (lambda g, n: 5 * daily(n) + g.lognormal(size=n), {"period": "1d"}),
}
