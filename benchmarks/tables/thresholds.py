"""Simulates the thresholds: ``python -m benchmarks.tables.thresholds [NEW_DETECTOR]``.

Each statistic runs on in-control scores, restarting after an alarm as it does in use. The mean
spacing of alarms is measured over a grid of thresholds and inverted. Beyond the spacings that can
be measured, the logarithm of the spacing is continued along a line.
"""

import json
import sys
from pathlib import Path

import numba
import numpy as np

from detectors.limits import STRIDE, WINDOW
from detectors.online.moves import note_departure
from detectors.online.state import PLAN, STATE
from detectors.registry import NAMES, module_of
from detectors.statistics.cusum import update_cusum
from detectors.statistics.cusumsq import update_cusumsq
from detectors.statistics.jump import update_jump
from detectors.statistics.stability import stability_statistics, window_columns

TABLE = Path(__file__).parents[2] / "detectors" / "calibration" / "tables" / "thresholds.json"
SPACINGS = [step * 10**power for power in range(2, 10) for step in (1, 3)]
FEWEST_ALARMS = 40


@numba.njit
def page_spacing(generator, squares, level, alarms):
    sums, rows = np.zeros(8), 0
    for _ in range(alarms):
        sums[:] = 0.0
        statistic = 0.0
        while statistic <= level:
            score = generator.standard_normal()
            statistic = update_cusumsq(sums, score**2) if squares else update_cusum(sums, score)
            rows += 1
    return rows / alarms


@numba.njit
def rolling_paths(generator, regressors, evaluations):
    window = np.zeros((1 + regressors, WINDOW + 1), np.float32)
    paths, individual, seen = np.empty((3, evaluations)), np.empty(regressors + 3), 0
    for evaluation in range(evaluations):
        for _ in range(STRIDE if evaluation else WINDOW + 1):
            for j in range(1 + regressors):
                window[j, seen % (WINDOW + 1)] = generator.standard_normal()
            seen += 1
        nyblom, joint = stability_statistics(window_columns(window, seen), individual)
        paths[0, evaluation], paths[1, evaluation] = nyblom, joint
        paths[2, evaluation] = individual.max()
    return paths


@numba.njit
def jump_statistics(generator, states, rows):
    """No table can make this detector free of the noise's law; t(3) is the tail it allows for."""
    state, found = states[0], []
    state.noise = 1.43  # t(3)'s 90th percentile of size over the normal's
    for _ in range(rows):
        state.rows += 1
        statistic = update_jump(state, generator.standard_t(3))
        if statistic > 0.0:
            found.append(statistic)
    return np.array(found)


@numba.njit
def move_statistics(generator, states, rows):
    """Nor this one. It allows for a walk with t(5) steps, drawn back just enough to stay finite."""
    state, found = states[0], []
    state.noise = 1.0
    for _ in range(rows):
        state.rows += 1
        state.departure = 0.999 * state.departure + generator.standard_t(5)
        note_departure(state, 300.0 * state.rows, state.departure, 1.0, True)
        if abs(state.moves.ratio) > 1.0:
            found.append(abs(state.moves.ratio))
        if state.rows % 20_000 == 0:
            # Young series have the least certain peaks, so each is as long as those of the docs.
            state.moves.sizes[:] = 0.0
            state.moves.peaks[:] = 0.0
    return np.array(found)


def invert(levels, spacings, slope=None):
    """Thresholds at SPACINGS, from measured pairs; ``slope`` is that of level on log spacing."""
    logs, wanted = np.maximum.accumulate(np.log(spacings)), np.log(SPACINGS)
    if slope is None:
        tail = logs >= logs[-1] - 4
        slope = np.polyfit(logs[tail], levels[tail], 1)[0]
    beyond = np.maximum(wanted - logs[-1], 0.0)
    return np.round(np.interp(wanted, logs, levels) + slope * beyond, 4).tolist()


def page_table(generator, squares):
    levels = np.arange(2.0, 11.5)
    spacings = [page_spacing(generator, squares, level, 2_000) for level in levels]
    # For a sum of log-likelihood ratios the spacing grows as exp(threshold).
    return {"0": invert(levels, spacings, slope=1.0)}


def levels_of(statistics):
    ordered = np.sort(statistics)[::-1]
    return ordered[np.geomspace(len(ordered) // 2, FEWEST_ALARMS, 40).astype(int)]


def rolling_table(path):
    levels, spacings = levels_of(path), []
    for level in levels:
        # An alarm empties the window, so crossings that share rows with it do not count.
        alarms, free_from = 0, 0
        for evaluation in np.flatnonzero(path > level).tolist():
            if evaluation >= free_from:
                alarms, free_from = alarms + 1, evaluation + WINDOW // STRIDE
        spacings.append(STRIDE * len(path) / alarms)
    return invert(levels, spacings)


def record_table(simulate, generator, rows=400_000_000):
    statistics = simulate(generator, np.zeros(1, STATE), rows)
    levels = levels_of(statistics)
    return {"0": invert(levels, [rows / (statistics > level).sum() for level in levels])}


def gaussian_table(generator, name, alarms=500, longest=30_000):
    """For any detector of the registry that has one table, on independent normal scores."""
    number, update, restart = NAMES.index(name), module_of(name).update, module_of(name).restart

    @numba.njit
    def spacing(generator, plans, states):
        state, window = states[0], np.zeros((1, WINDOW + 1), np.float32)
        state.noise, found = 1.0, 0
        while found < alarms and state.rows < 3 * alarms * longest:
            state.residual = state.score = generator.standard_normal()
            state.square = state.score**2
            window[0, state.scored % (WINDOW + 1)] = state.score
            state.rows, state.scored = state.rows + 1, state.scored + 1
            state.ratios[number] = update(plans[0], state, window, number)
            if state.ratios[number] > 1.0:
                found, state.scored, state.ratios[number] = found + 1, 0, 0.0
                restart(state)
        return state.rows / max(found, 1)

    plans, levels, spacings = np.zeros(1, PLAN), [], [0.0]
    while spacings[-1] < longest:
        levels.append(0.1 * 1.1 ** len(levels))
        plans["thresholds"] = levels[-1]
        spacings.append(spacing(generator, plans, np.zeros(1, STATE)))
    return {"0": invert(np.array(levels), spacings[1:])}


def built_in_tables(generator):
    tables = {"cusum": page_table(generator, False), "cusumsq": page_table(generator, True)}
    tables["jump"] = record_table(jump_statistics, generator)
    for regressors in (0, 1, 2, 4, 8, 16):
        paths = rolling_paths(generator, regressors, 6_000_000 // (1 + regressors) ** 2 + 200_000)
        for name, path in zip(("nyblom", "hansen", "hansen-single"), paths, strict=True):
            tables.setdefault(name, {})[str(regressors)] = rolling_table(path)
    tables["move"] = record_table(move_statistics, generator, 100_000_000)
    return tables


def main():
    generator, tables = np.random.default_rng(0), json.loads(TABLE.read_text())["thresholds"]
    named = {name: gaussian_table(generator, name) for name in sys.argv[1:]}
    tables |= named or built_in_tables(generator)
    text = json.dumps({"spacings": SPACINGS, "thresholds": tables})
    TABLE.write_text(text.replace("], ", "],\n").replace("}, ", "},\n") + "\n")


if __name__ == "__main__":
    main()
