"""Quantiles of simulated limit laws, and p-values read from them.

``python -m benchmarks.tables.break_tests`` writes the files in ``data``.
"""

import csv
import math
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from detectors.numerics.compiled import Floats

# The length of the random walks that stand in for Brownian motion.
SIMULATED_STEPS = 1_000
# The upper-tail probabilities at which every law is tabulated.
TAILS = np.array(
    [0.999, 0.99, 0.95, 0.9, 0.8, 0.7, 0.5, 0.3, 0.2, 0.15, 0.1, 0.05, 0.025, 0.01, 0.005, 0.001]
)
# Against normal scores, the square roots of these laws' quantiles are nearly straight lines.
_SCORES = -ndtri(TAILS)

Key = tuple[str, float, int]


@cache
def _table() -> dict[Key, dict[int, Floats]]:
    """By law, trimming and number of breaks, then by dimension: the roots of the quantiles."""
    table: dict[Key, dict[int, Floats]] = {}
    for name in ("one_break.csv", "several_breaks.csv"):
        lines = files("offline.limits").joinpath("data", name).read_text("ascii").splitlines()
        for law, trim, breaks, dimension, *values in csv.reader(lines[1:]):
            by_dimension = table.setdefault((law, float(trim), int(breaks)), {})
            by_dimension[int(dimension)] = np.sqrt(np.array(values, dtype=np.float64))
    return table


def tabulated_trims(law: str, breaks: int) -> list[float]:
    """The trimmings at which a law was simulated."""
    return sorted(trim for name, trim, count in _table() if (name, count) == (law, breaks))


def between(at: float, nodes: Sequence[float], value: Callable[[int], Floats]) -> Floats:
    """Interpolate linearly between rising ``nodes``; beyond them, extend the nearest piece."""
    upper = min(max(int(np.searchsorted(nodes, at)), 1), len(nodes) - 1)
    weight = (at - nodes[upper - 1]) / (nodes[upper] - nodes[upper - 1])
    return (1 - weight) * value(upper - 1) + weight * value(upper)


def tabulated_roots(law: str, trim: float, breaks: int, dimension: int) -> Floats:
    """The roots of a law's quantiles at a tabulated trimming, for any dimension."""
    by_dimension = _table()[law, trim, breaks]
    if dimension in by_dimension:
        return by_dimension[dimension]
    rows, nodes = list(by_dimension.values()), [math.sqrt(q) for q in by_dimension]
    roots = between(math.sqrt(dimension), nodes, rows.__getitem__)
    if dimension < max(by_dimension):
        return roots
    # On this scale a law keeps its shape and moves; extending each quantile would amplify noise.
    return rows[-1] + float(np.median(roots - rows[-1]))


def chi_square_roots(freedom: int, divisor: float) -> Floats:
    """The same for a scaled chi-square: the law when the trimming leaves no choice of dates."""
    return np.asarray(np.sqrt(chdtri(freedom, TAILS) / divisor))


def tail_probability(statistic: float, roots: Floats) -> float:
    """The p-value. Below 0.001 it is extrapolated, and gives only the order of magnitude."""
    if statistic <= 0:
        return 1.0
    root = math.sqrt(statistic)
    if root < roots[0]:
        return float(1 - (1 - TAILS[0]) * root / roots[0])
    if root <= roots[-1]:
        return float(ndtr(-np.interp(root, roots, _SCORES)))
    slope = (_SCORES[-1] - _SCORES[-5]) / (roots[-1] - roots[-5])
    return float(ndtr(-_SCORES[-1] - slope * (root - roots[-1])))


def critical_value(significance: float, roots: Floats) -> float:
    """The value that is exceeded with the given probability, between 0.001 and 0.999."""
    return float(np.interp(-ndtri(significance), _SCORES, roots) ** 2)
