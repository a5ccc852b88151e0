"""Describes an alarm from the state that raised it."""

from dataclasses import dataclass

import numpy as np

from detectors.limits import WINDOW
from detectors.numerics.compiled import Floats, Record
from detectors.online.state import DETECTORS, Watchers
from detectors.registry import NAMES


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
    threshold, is_up, rows = DETECTORS[detector].describe(plan, state, scores, detector)
    threshold = float(threshold)
    statistic = float(state["ratios"][detector]) * threshold
    return Crossing(NAMES[detector], statistic, threshold, bool(is_up), int(rows))
