"""Worker processes, which compile what a first run needs later while that run compiles the rest.

They share nothing with the run but Numba's cache, so if one fails the run is only slower.
"""

import gc
import sys
from dataclasses import fields
from typing import Any

import numpy as np

from detectors.calibration.budget import make_plan, share_budget
from detectors.numerics.compiled import Record
from detectors.online.moves import SPANS
from detectors.online.selection import choose_model
from detectors.online.state import Watchers, allocate
from detectors.online.watching import _replay
from detectors.registry import NAMES
from monitor.engine.score.layout import SCORER, terms_of
from monitor.engine.score.readings import READING
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import shipped_trees
from offline.seasonal.repetition import cycle_evidence
from offline.verdict.case import Evidence
from offline.verdict.judge import judge

STEP, ROWS = 300, 330


def _one_series() -> tuple[Record, Watchers]:
    plan = make_plan(share_budget(10_000, NAMES), None, None, 0)
    return plan, allocate(1, int(plan["lags"]), 0)


def detectors() -> None:
    """Take a series through no rows, and score them."""
    plan, watchers = _one_series()
    state, factor, vectors, window = (array[0] for array in watchers)
    nothing = np.zeros(0), np.zeros(0), np.zeros(0), np.zeros((0, 0))
    _replay(plan, state, factor, vectors, window, nothing, 0, 0)
    score_readings(np.zeros(1, SCORER), np.zeros(0, READING), terms_of(0), shipped_trees())


def verdict() -> None:
    """Choose a model for a made-up series, and judge a step in it."""
    plan, watchers = _one_series()
    state, vectors = watchers.states[0], watchers.vectors[0]
    times, scales, regressors = (
        np.linspace(0.0, 60.0 * ROWS, ROWS),
        np.ones(ROWS),
        np.zeros((0, ROWS)),
    )
    values = np.random.default_rng(0).normal(100, 1, ROWS) + 20 * (np.arange(ROWS) >= STEP)
    before = times[:STEP], values[:STEP], scales[:STEP], regressors[:, :STEP]
    choose_model(plan, state, vectors, *before)
    known: dict[str, Any] = {
        "times": times,
        "values": values,
        "scales": scales,
        "regressors": regressors,
        "usual_moves": np.ones((len(SPANS), 2)),
        "raw": values,
        "gains": scales,
        "stuck_at": None,
        "too_many_zeros": ROWS,
        "earlier": values[:0],
        "names": (),
        "plan": plan,
        "state": state,
        "onset": STEP,
        "alarm": STEP,
        "lasting_after": ROWS - STEP,
        "is_last_look": True,
    }
    # The other fields are doubts and allowances, of which this series has none.
    others: dict[str, Any] = {field.name: 0 for field in fields(Evidence)}
    judge(Evidence(**others | known))
    cycle_evidence(np.sin(np.arange(48.0)), 12, 1)


PARTS = {"detectors": detectors, "verdict": verdict}

if __name__ == "__main__":
    gc.set_threshold(50_000)
    PARTS[sys.argv[1]]()
