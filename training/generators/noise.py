"""Steady noise of many kinds, none of which should page."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from detectors.numerics.compiled import Floats


def between(random: Generator, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def persistent(shocks: Floats, memory: float) -> Floats:
    """An autoregression with the variance of its shocks."""
    return np.asarray(lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks))


def mild(random: Generator, rows: int, *, is_rough: bool = False) -> Floats:
    """Of about unit size. If it ``is_rough``, it may itself do what looks like a fault."""
    shocks = random.standard_t(
        random.choice([4, 6, 12, 50, 50, 50] if is_rough else [20, 50]), rows
    )
    if is_rough and random.random() < 0.15:
        shocks *= np.exp(0.3 * persistent(random.normal(size=rows), 0.98))
    return persistent(shocks, random.choice([0, 0, 0, 0.3, 0.6, 0.85]))


def _shocks(random: Generator, rows: int) -> Floats:
    normal, chance = random.normal(size=rows), random.random(rows)
    match random.integers(12):
        case 0:
            return random.standard_t(between(random, 1, 3), rows)
        case 1 | 2:
            return random.standard_t(between(random, 2.5, 6), rows)
        case 3:
            return np.exp(random.uniform(0.5, 1.4) * normal)
        case 4:
            return random.pareto(random.uniform(1.2, 3), rows)
        case 5:
            return random.gamma(between(random, 0.3, 3), size=rows)
        case 6:
            return chance
        case 7 | 8:
            # Volatility that feeds on its own shocks.
            answer, variance = random.uniform(0.05, 0.18), 1.0
            memory = random.uniform(0.9, 0.98) - answer
            for row in range(rows):
                normal[row] *= variance**0.5
                variance = 1 - answer - memory + answer * normal[row] ** 2 + memory * variance
        case 9:
            normal *= np.exp(random.uniform(0.1, 0.5) * persistent(random.normal(size=rows), 0.93))
    return normal


def _dependent(random: Generator, shocks: Floats) -> Floats:
    match random.integers(10):
        case 0 | 1 | 2:
            return persistent(shocks, 1 - between(random, 0.02, 0.7))
        case 3:
            return np.cumsum(shocks - shocks.mean())
        case 4:
            return np.asarray(lfilter(np.ones(random.integers(2, 11)), [1], shocks))
        case 5:
            lags = [0.0] * int(random.integers(12)) + [random.uniform(-0.7, 0.7)]
            return np.asarray(lfilter([1], [1, *lags], shocks))
    return shocks


def steady(random: Generator, rows: int) -> Floats:
    """Any shocks, with any memory, seen through any instrument."""
    values, chance = _dependent(random, _shocks(random, rows)), random.random(rows)
    spread = float(np.subtract(*np.percentile(values, [84, 16]))) / 2
    values = values / spread
    match random.integers(18):
        case 0 | 1:
            signs = random.choice([random.choice([-1, 1]), 1], rows)
            heights = between(random, 5, 40) * random.uniform(0.3, 1.5, rows)
            values += (chance < between(random, 0.004, 0.05)) * signs * heights
        case 2:
            values += (chance < random.uniform(0.05, 0.4)) * between(random, 5, 40)
        case 3:
            return np.round(values * between(random, 0.3, 2) + random.uniform(0, 40))
        case 4:
            return np.maximum(values - np.quantile(values, random.uniform(0.2, 0.8)), 0)
        case 5:
            return np.abs(values) * (chance < between(random, 0.03, 0.5))
        case 6:
            return random.poisson(between(random, 0.02, 12), rows).astype(float)
        case 7:
            values = values.repeat(random.integers(2, 8))[:rows]
        case 8:
            backlog = np.cumsum(random.exponential(random.uniform(0.4, 0.8), rows) + np.log(chance))
            return np.asarray(backlog - np.minimum.accumulate(backlog))
        case 9:
            memory = random.uniform(0.5, 0.95)
            return np.exp(random.uniform(0.3, 0.9) * persistent(random.normal(size=rows), memory))
        case 10:
            values += np.arange(rows) * between(random, 1e-4, 0.03) * random.choice([-1, 1])
        case 11:
            values += between(random, 1, 8) * np.sin(np.arange(rows) * 2 * np.pi / 288 + values[0])
    return values + float(random.choice([0, 0, between(random, 3, 300)]))
