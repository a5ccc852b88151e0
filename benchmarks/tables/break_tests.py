"""Simulate the limit laws of the break tests and write them to ``offline/limits/data``.

As in Bai and Perron (1998), Brownian motion is the partial sum of 1,000 normal steps.
Run as ``python -m benchmarks.tables.break_tests [one_break] [several_breaks]``.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import offline.limits
from detectors.numerics.compiled import Floats, Integers, kernel
from offline.limits.simulated import SIMULATED_STEPS as STEPS
from offline.limits.simulated import TAILS

Singles = NDArray[np.float32]
Row = tuple[str, float, int, int, Floats]

MOST_BREAKS = 9

ONE_BREAK_DRAWS = 100_000
ONE_BREAK_DIMENSIONS = (*range(1, 13), 15, 20, 30, 40)
ONE_BREAK_TRIMS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.48)
WINDOWS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)

SEVERAL_DRAWS = 40_000
SEVERAL_DIMENSIONS = (*range(1, 11), 14, 20)
SEVERAL_TRIMS = (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)

# Gains are held as whole numbers of this unit, because an integer maximum vectorises.
_UNIT = 2.0**-16


def walks(rng: np.random.Generator, *shape: int) -> Singles:
    """Random walks from 0 along a last axis of ``STEPS + 1`` points."""
    steps = rng.standard_normal((*shape, STEPS + 1), dtype=np.float32)
    steps[..., 0] = 0
    return np.cumsum(steps, axis=-1)


@kernel
def _largest_sum(left: NDArray[np.int32], right: NDArray[np.int32]) -> np.int32:
    largest = np.int32(0)
    for i in range(len(left)):
        largest = max(largest, np.int32(left[i] + right[i]))
    return largest


@kernel
def best_gains(walk: Singles, dimensions: Integers, shortest: Integers) -> Floats:
    """By dimension, trimming and count: the most that breaks lower the sum of squares."""
    best = np.zeros((len(dimensions), len(shortest), MOST_BREAKS + 1, STEPS + 1), dtype=np.int32)
    squares = np.zeros(STEPS, dtype=np.float32)
    gains = np.zeros(STEPS, dtype=np.int32)
    scales = (1 / _UNIT / np.arange(STEPS, 0, -1)).astype(np.float32)
    for stop in range(shortest[0], STEPS + 1):
        squares[:] = 0
        scale = scales[STEPS - stop :]
        for d in range(len(dimensions)):
            for axis in range(dimensions[d - 1] if d else 0, dimensions[d]):
                path, end = walk[axis], walk[axis, stop]
                for start in range(stop):
                    squares[start] += (end - path[start]) * (end - path[start])
            for start in range(stop):
                gains[start] = np.int32(squares[start] * scale[start])
            for t, length in enumerate(shortest):
                if STEPS - length < stop < STEPS:
                    continue
                table = best[d, t]
                table[0, stop] = gains[0]
                for count in range(1, min(stop // length, MOST_BREAKS + (stop == STEPS))):
                    first, last = count * length, stop - length + 1
                    table[count, stop] = _largest_sum(
                        table[count - 1][first:last], gains[first:last]
                    )
    return (best[:, :, 1:, STEPS] - best[:, :, :1, STEPS]) * _UNIT


def several_breaks(draws: int = SEVERAL_DRAWS) -> Iterator[Row]:
    """supF(k), UDmax and WDmax (with the weights of the 5% level), from 2 breaks up."""
    rng = np.random.default_rng(1998)
    dimensions = np.array(SEVERAL_DIMENSIONS)
    shortest = np.array([round(trim * STEPS) for trim in SEVERAL_TRIMS])
    gains = np.array(
        [best_gains(walks(rng, dimensions[-1]), dimensions, shortest) for _ in range(draws)]
    )
    for t, trim in enumerate(SEVERAL_TRIMS):
        most = min(STEPS // shortest[t] - 1, MOST_BREAKS)
        for d, dimension in enumerate(SEVERAL_DIMENSIONS):
            sup_f = gains[:, d, t, :most] / np.arange(1, most + 1)
            critical = np.quantile(sup_f, 0.95, axis=0)
            weighted = sup_f * critical[0] / critical
            for count in range(2, most + 1):
                yield "sup", trim, count, dimension, sup_f[:, count - 1]
                yield "udmax", trim, count, dimension, sup_f[:, :count].max(axis=1)
                yield "wdmax", trim, count, dimension, weighted[:, :count].max(axis=1)


def _bridge_functionals(
    rng: np.random.Generator, draws: int
) -> dict[tuple[str, float, int], Floats]:
    time = (np.arange(STEPS + 1) / STEPS).astype(np.float32)
    edges = [round(trim * STEPS) for trim in ONE_BREAK_TRIMS]
    # Cut at every trimming, so that each range is a run of pieces and each point is read once.
    cuts = np.array([*edges, *(STEPS + 1 - edge for edge in reversed(edges))])
    found: dict[tuple[str, float, int], Floats] = {}
    squares = np.zeros((draws, STEPS + 1), dtype=np.float32)
    for dimension in range(1, ONE_BREAK_DIMENSIONS[-1] + 1):
        walk = walks(rng, draws)
        bridge = walk - walk[:, -1:] * time
        squares += bridge * bridge / np.float32(STEPS)
        for window in WINDOWS if dimension == 1 else ():
            lag = round(window * STEPS)
            moving = np.abs(bridge[:, lag:] - bridge[:, :-lag]).max(axis=1)
            found["mosum", window, 1] = moving**2 / STEPS
        if dimension not in ONE_BREAK_DIMENSIONS:
            continue
        found["nyblom", 0.0, dimension] = squares.sum(axis=1) / STEPS
        f = squares / np.maximum(time * (1 - time), np.float32(1e-3))
        largest = np.maximum.reduceat(f, cuts, axis=1)
        sums = np.add.reduceat(f, cuts, axis=1)
        exponentials = np.add.reduceat(np.exp(f / 2), cuts, axis=1)
        for i, (trim, edge) in enumerate(zip(ONE_BREAK_TRIMS, edges, strict=True)):
            pieces, points = slice(i, len(cuts) - 1 - i), STEPS + 1 - 2 * edge
            found["sup", trim, dimension] = largest[:, pieces].max(axis=1)
            found["ave", trim, dimension] = sums[:, pieces].sum(axis=1) / points
            found["exp", trim, dimension] = np.log(exponentials[:, pieces].sum(axis=1) / points)
    return found


def one_break(draws: int = ONE_BREAK_DRAWS, batch: int = 200) -> Iterator[Row]:
    """sup-, ave- and exp-F, Nyblom's statistic, and the square of the MOSUM statistic."""
    rng = np.random.default_rng(1993)
    batches = [_bridge_functionals(rng, batch) for _ in range(draws // batch)]
    for law, trim, dimension in sorted(batches[0]):
        values = np.concatenate([each[law, trim, dimension] for each in batches])
        yield law, trim, 1, dimension, values


def write(name: str, rows: Iterator[Row]) -> None:
    lines = [",".join(["law", "trim", "breaks", "dimension", *map(str, TAILS)])]
    for *key, values in rows:
        quantiles = np.quantile(values, 1 - TAILS)
        lines.append(",".join([*map(str, key), *(f"{each:.4g}" for each in quantiles)]))
    path = Path(offline.limits.__file__).with_name("data") / f"{name}.csv"
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    simulations = {"one_break": one_break, "several_breaks": several_breaks}
    for name in sys.argv[1:] or simulations:
        write(name, simulations[name]())
