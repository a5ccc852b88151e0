"""Simulates the triggers' thresholds: ``python -m benchmarks.tables.triggers``.

A trigger works in cycles, from one restart to the next. The chance of a crossing in a cycle and
the mean time to it give the spacing of alarms at each threshold. ADWIN is river's own; the other
statistics are restated here for speed, and the tests measure the real triggers against the table.
Beyond what can be measured, the logarithm of the spacing is continued along a line.
"""

import json
import math
from pathlib import Path

import numba
import numpy as np
from scipy.stats import ks_2samp

from detectors import triggers
from detectors.boundary.mosum import mosum_shape
from detectors.boundary.ols_cusum import bridge_boundary
from detectors.boundary.recursive_cusum import recursive_boundary
from detectors.triggers import HISTORY, KSWIN_SAMPLE, KSWIN_WINDOW, MOSUM_WINDOW, RECIPES

TABLE = Path(__file__).parents[2] / "detectors" / "calibration" / "tables" / "triggers.json"
SHARES = [0.05, 0.1, 0.15, 0.25, 0.35, 0.5, 0.75, 1.0]
SIGNIFICANCES = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5]
SPACINGS = [step * 10**power for power in range(2, 10) for step in (1, 2, 5)][2:]
STEPS, HORIZON = 2000, 10
FEWEST_ALARMS = 50
BATCH = 5000


@numba.njit(fastmath=True)
def mosum_maxima(generator, windows, inverse_shape, runs):
    maxima, walk = np.zeros((runs, len(windows))), np.zeros(STEPS * HORIZON + 1)
    for run in range(runs):
        for t in range(1, len(walk)):
            walk[t] = walk[t - 1] + generator.standard_normal()
        for i, window in enumerate(windows):
            drift, largest = walk[STEPS] * window / STEPS, 0.0
            for t in range(STEPS + 1, len(walk)):
                largest = max(largest, abs(walk[t] - walk[t - window] - drift) * inverse_shape[t])
            maxima[run, i] = largest / math.sqrt(STEPS)
    return maxima


def mosum_critical_values(generator):
    shape = np.array([mosum_shape(max(t / STEPS, 1)) for t in range(STEPS * HORIZON + 1)])
    windows = np.round(np.array(SHARES) * STEPS).astype(int)
    maxima = mosum_maxima(generator, windows, 1 / shape, 100_000)
    values = np.quantile(maxima, 1 - np.array(SIGNIFICANCES), axis=0).T.round(4)
    return {"shares": SHARES, "significances": SIGNIFICANCES, "values": values.tolist()}


def recursive_paths(scores):
    seen = np.arange(HISTORY, scores.shape[1])
    means = scores.cumsum(axis=1)[:, HISTORY - 1 : -1] / seen
    sums = ((scores[:, HISTORY:] - means) * np.sqrt(seen / (seen + 1))).cumsum(axis=1)
    boundary = [recursive_boundary(t / (HISTORY - 1), 0.05) for t in seen]
    return np.abs(sums) / math.sqrt(HISTORY - 1) / boundary


def residual_sums(scores):
    residuals = scores - scores[:, :HISTORY].mean(axis=1, keepdims=True)
    elapsed = np.arange(HISTORY + 1, scores.shape[1] + 1) / HISTORY
    return residuals.cumsum(axis=1) / math.sqrt(HISTORY), elapsed


def ols_paths(scores):
    sums, elapsed = residual_sums(scores)
    return np.abs(sums[:, HISTORY:]) / [bridge_boundary(t, 0.05) for t in elapsed]


def mosum_paths(scores, critical_values):
    sums, elapsed = residual_sums(scores)
    at_five_percent = np.array(critical_values["values"])[:, SIGNIFICANCES.index(0.05)]
    share = math.log(MOSUM_WINDOW / HISTORY)
    critical = math.exp(np.interp(share, np.log(SHARES), np.log(at_five_percent)))
    moving = sums[:, HISTORY:] - sums[:, HISTORY - MOSUM_WINDOW : -MOSUM_WINDOW]
    return np.abs(moving) / [critical * mosum_shape(t) for t in elapsed]


def page_hinkley_paths(scores):
    deviations = scores - scores.cumsum(axis=1) / np.arange(1, scores.shape[1] + 1)
    sides = [(sign * deviations - triggers.PAGE_HINKLEY_SLACK).cumsum(axis=1) for sign in (1, -1)]
    rise, fall = (sums - np.minimum.accumulate(sums, axis=1) for sums in sides)
    return np.maximum(rise, fall)[:, RECIPES["page-hinkley"].kept :]


@numba.njit
def kswin_paths(generator, scores):
    """The Kolmogorov-Smirnov distance, in steps of one observation."""
    older = KSWIN_WINDOW - KSWIN_SAMPLE
    paths = np.zeros((len(scores), scores.shape[1] - KSWIN_WINDOW + 1))
    pool = np.arange(older)
    for cycle in range(len(scores)):
        ranks = np.argsort(np.argsort(scores[cycle]))
        for first in range(paths.shape[1]):
            sides = np.zeros(len(ranks), np.int8)
            for i in range(KSWIN_SAMPLE):
                j = i + int(generator.random() * (older - i))
                pool[i], pool[j] = pool[j], pool[i]
                sides[ranks[first + pool[i]]] = 1
                sides[ranks[first + older + i]] = -1
            gap = widest = 0
            for side in sides:
                gap += side
                widest = max(widest, abs(gap))
            paths[cycle, first] = widest
    return paths


def count_crossings(generator, recipe, paths_of, levels, cycles, primer=()):
    """At each level, the share of cycles with a crossing and the mean rows watched before it."""
    alarms, watched = np.zeros(len(levels)), np.zeros(len(levels))
    for _ in range(cycles // BATCH):
        scores = generator.standard_normal((BATCH, recipe.longest))
        scores[:, : len(primer)] = primer
        peaks = np.maximum.accumulate(paths_of(scores), axis=1)
        alarms += (peaks[:, -1:] >= levels).sum(axis=0)
        watched += np.histogram(peaks, [-np.inf, *levels])[0].cumsum()
    return alarms / cycles, watched / cycles


def measure_cycles(generator, name, paths_of, levels, cycles):
    """The spacing at each level, and the number of alarms that it rests on."""
    recipe = RECIPES[name]
    chance, watched = count_crossings(generator, recipe, paths_of, levels, cycles)
    steady = watched / np.maximum(chance, 1 / cycles)
    if not recipe.is_primed:
        return recipe.kept + steady, chance * cycles
    early, first = count_crossings(generator, recipe, paths_of, levels, 20_000, recipe.primer())
    return 1 + first + (1 - early) * steady, chance * cycles


def measure_adwin(generator, levels):
    recipe, spacings, counts = RECIPES["adwin"], [], []
    for level in levels:
        rows = alarms = 0
        scores = recipe.primer()
        while alarms < 400 and rows < 12_000_000:
            statistic = recipe.start(level)
            for score in scores:
                statistic(score)
            for score in generator.standard_normal(recipe.longest - len(scores)).tolist():
                scores.append(score)
                rows += 1
                if statistic(score):
                    alarms, scores = alarms + 1, recipe.primer()
                    break
            scores = scores[-recipe.kept :]
        spacings.append(rows / max(alarms, 1))
        counts.append(alarms)
    return np.array(spacings), np.array(counts)


def continued(levels, spacings, alarms, power):
    """Log spacings; where alarms were too few, from a line in a power of the level."""
    logs, known = np.log(spacings), alarms >= FEWEST_ALARMS
    tail = known & (logs > logs[known].max() - 4)
    line = np.polyfit(levels[tail] ** power, logs[tail], 1, w=np.sqrt(alarms[tail]))
    return np.where(known, logs, np.polyval(line, levels**power))


def entry(levels, spacings, alarms, power):
    logs = np.maximum.accumulate(continued(levels, spacings, alarms, power))
    thresholds = np.interp(np.log(SPACINGS), logs, levels).round(4).tolist()
    return {
        "is_discrete": False,
        "measured_to": round(spacings[alarms >= FEWEST_ALARMS].max()),
        "spacings": SPACINGS,
        "thresholds": thresholds,
    }


def kswin_entry(generator):
    steps, sample = np.arange(12, 37), np.arange(KSWIN_SAMPLE)
    levels = np.array([-math.log(ks_2samp(sample, sample + step).pvalue) for step in steps])
    spacings, alarms = measure_cycles(
        generator, "kswin", lambda scores: kswin_paths(generator, scores), steps, 100_000
    )
    return {
        "is_discrete": True,
        "measured_to": round(spacings[alarms >= FEWEST_ALARMS].max()),
        "spacings": np.exp(continued(levels, spacings, alarms, 1)).round().tolist(),
        # A little under each attainable value, so that rounding cannot decide a crossing.
        "thresholds": (levels - 0.01).round(4).tolist(),
    }


def main():
    generator = np.random.default_rng(1996)
    critical_values = mosum_critical_values(generator)
    multiples = np.linspace(0.2, 3, 141)
    plans = {
        "rec-cusum": (recursive_paths, multiples, 500_000, 2),
        "ols-cusum": (ols_paths, multiples, 500_000, 2),
        "mosum": (lambda scores: mosum_paths(scores, critical_values), multiples, 500_000, 2),
        "page-hinkley": (page_hinkley_paths, np.linspace(4, 50, 185), 100_000, 1),
    }
    entries = {
        name: entry(levels, *measure_cycles(generator, name, paths_of, levels, cycles), power)
        for name, (paths_of, levels, cycles, power) in plans.items()
    }
    levels = np.array([0.01, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 20])
    entries["adwin"] = entry(levels, *measure_adwin(generator, levels), 1)
    entries["kswin"] = kswin_entry(generator)
    lines = ",\n".join(f'  "{name}": {json.dumps(each)}' for name, each in entries.items())
    first_line = f'"mosum_critical_values": {json.dumps(critical_values)}'
    TABLE.write_text(f'{{{first_line},\n"triggers": {{\n{lines}\n}}}}\n')


if __name__ == "__main__":
    main()
