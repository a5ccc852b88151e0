"""Describes an alarm from the state that raised it."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats, Record
from detectors.online.dependence import caution
from detectors.online.state import CUSUM, CUSUMSQ, JUMP, NAMES, STRIDE, WINDOW, Watchers
from detectors.statistics.cusum import SHIFTS
from detectors.statistics.cusumsq import RATIOS, log_likelihood_ratios
from detectors.statistics.plateau import MOVE_ROWS, has_risen


@dataclass(frozen=True, slots=True)
class Crossing:
    """A statistic past its threshold, on the evidence of about the last ``rows`` observations."""

    detector: str
    statistic: float
    threshold: float
    is_up: bool
    rows: int


def _latest_scores(watchers: Watchers, series: int) -> Floats:
    """Newest first."""
    scored = int(watchers.states[series]["scored"])
    positions = (scored - 1 - np.arange(min(scored, WINDOW))) % (WINDOW + 1)
    return np.asarray(watchers.windows[series, 0, positions], np.float64)


def describe_crossing(plan: Record, watchers: Watchers, series: int, detector: int) -> Crossing:
    """Say how far the detector went, which way, and since when."""
    state, scores = watchers.states[series], _latest_scores(watchers, series)
    is_plateau = detector == JUMP and state["is_plateau"]
    if detector == CUSUM:
        shift = SHIFTS[state["level_sums"].argmax()]
        is_up, rows = shift > 0, (shift * (scores - 0.5 * shift)).cumsum().argmax() + 1
    elif detector == CUSUMSQ:
        which = int(state["variance_sums"].argmax())
        is_up = RATIOS[which] > 1
        rows = log_likelihood_ratios(which, scores * scores).cumsum().argmax() + 1
    elif is_plateau:
        is_up, rows = has_risen(state), MOVE_ROWS
    elif detector == JUMP:
        is_up, rows = scores[0] > 0, 1
    else:
        is_up, rows = scores[:STRIDE].mean() > scores.mean(), 3 * len(scores) // 4
    threshold = float(plan["plateau"] if is_plateau else plan["thresholds"][detector])
    threshold *= caution(state, detector)
    statistic = float(state["ratios"][detector]) * threshold
    return Crossing(NAMES[detector], statistic, threshold, bool(is_up), int(rows))
