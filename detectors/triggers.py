"""The boundary monitors and river's detectors, on normal scores and at a stated alarm rate.

A trigger starts again at a fixed length, from its latest scores. That keeps a boundary from
widening for ever, and makes a short list of scores the whole of its state.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from detectors.boundary.monitor import BoundaryMonitor
from detectors.boundary.mosum import MosumMonitor
from detectors.boundary.ols_cusum import OlsCusumMonitor
from detectors.boundary.recursive_cusum import RecursiveCusumMonitor
from detectors.calibration.trigger_tables import trigger_threshold
from detectors.errors import InputError
from detectors.online.crossing import Crossing

HISTORY = 100
MOSUM_WINDOW = 40
# Half of the shift, in standard deviations, that Page-Hinkley is quickest to find.
PAGE_HINKLEY_SLACK = 0.25
KSWIN_WINDOW, KSWIN_SAMPLE = 200, 50
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2

# Takes the next score and returns the statistic.
Statistic = Callable[[float], float]


def _boundary(make: Callable[..., BoundaryMonitor], threshold: float) -> Statistic:
    """The running sum as a multiple of its 5% boundary."""
    # Scores have an sd of 1, so stating another scales the boundary by it.
    monitor = make(history=HISTORY, sd=threshold)

    def statistic(score: float) -> float:
        monitor.update(score)
        return monitor.ratio * threshold

    return statistic


def _adwin(threshold: float) -> Statistic:
    """Minus the logarithm of ``delta`` at a detection, else 0: ADWIN shows no statistic."""
    from river.drift import ADWIN

    detector = ADWIN(delta=math.exp(-threshold), clock=8)

    def statistic(score: float) -> float:
        detector.update(score)
        return threshold if detector.drift_detected else 0.0

    return statistic


def _page_hinkley(threshold: float) -> Statistic:
    """The larger of the rise and the fall of the cumulative deviation."""
    from river.drift import PageHinkley

    detector = PageHinkley(delta=PAGE_HINKLEY_SLACK, threshold=threshold, alpha=1.0)

    def statistic(score: float) -> float:
        detector.update(score)
        # River keeps the sums private. They only report progress: the decision is river's.
        sums = vars(detector).get
        rise = sums("_sum_increase", 0.0) - sums("_min_increase", 0.0)
        fall = sums("_max_decrease", 0.0) - sums("_sum_decrease", 0.0)
        if detector.drift_detected:
            return float(max(rise, fall, threshold))
        return float(min(max(rise, fall), math.nextafter(threshold, 0)))

    return statistic


def _kswin(threshold: float) -> Statistic:
    """Minus the logarithm of the Kolmogorov-Smirnov p-value."""
    from river.drift import KSWIN

    detector = KSWIN(math.exp(-threshold), KSWIN_WINDOW, KSWIN_SAMPLE, seed=0)

    def statistic(score: float) -> float:
        detector.update(score)
        # The p-value is 0 until the window has filled.
        return abs(math.log(detector.p_value)) if detector.p_value else 0.0

    return statistic


class Recipe(NamedTuple):
    """A trigger starts again when it has ``longest`` scores, from the last ``kept`` of them."""

    start: Callable[[float], Statistic]
    longest: int
    kept: int
    is_primed: bool = True

    def primer(self) -> list[float]:
        """An ideal past to start from: the normal quantiles, evenly mixed.

        A trigger that had to learn its past would take a change during that time for the norm.
        """
        count = self.kept if self.is_primed else 0
        ranks = (np.arange(count) * _GOLDEN_RATIO % 1).argsort().argsort()
        scores: list[float] = ndtri((ranks + 0.5) / count).tolist()
        return scores


RECIPES = {
    "rec-cusum": Recipe(partial(_boundary, RecursiveCusumMonitor), 300, HISTORY),
    "ols-cusum": Recipe(partial(_boundary, OlsCusumMonitor), 300, HISTORY),
    "mosum": Recipe(partial(_boundary, partial(MosumMonitor, window=MOSUM_WINDOW)), 300, HISTORY),
    "adwin": Recipe(_adwin, 1000, 400),
    "page-hinkley": Recipe(_page_hinkley, 1000, 400),
    # KSWIN compares whole distributions, and would tell tied scores from an ideal past.
    "kswin": Recipe(_kswin, 400, KSWIN_WINDOW - 1, is_primed=False),
}


class Trigger:
    """Raises a false alarm once in ``spacing`` independent N(0, 1) scores.

    ``scores`` is changed in place, and a trigger made from a copy of it behaves the same.
    """

    def __init__(self, name: str, spacing: float, scores: Iterable[float] = ()) -> None:
        if name not in RECIPES:
            raise InputError(f"unknown trigger {name!r}: choose from {', '.join(RECIPES)}")
        self.name = name
        self._recipe = RECIPES[name]
        self.scores = list(scores) or self._recipe.primer()
        self._threshold = trigger_threshold(name, spacing)
        self._replay()

    def update(self, score: float) -> Crossing | None:
        """Take the next score. After a crossing the trigger starts afresh."""
        self.scores.append(score)
        statistic = self._statistic(score)
        self.ratio = statistic / self._threshold
        if statistic >= self._threshold:
            crossing = Crossing(self.name, statistic, self._threshold, *_onset(self.scores))
            self.scores[:] = self._recipe.primer()
            self._replay()
            return crossing
        if len(self.scores) >= self._recipe.longest:
            del self.scores[: -self._recipe.kept]
            self._replay()
        return None

    def _replay(self) -> None:
        self._statistic = self._recipe.start(self._threshold)
        self.ratio = 0.0
        for score in self.scores:
            self.ratio = self._statistic(score) / self._threshold


def _onset(scores: list[float]) -> tuple[bool, int]:
    """The direction and length of the closing stretch that differs most from what came before."""
    newest_first = np.array(scores[::-1]) - np.mean(scores)
    lengths = np.arange(1, len(scores))
    evidence = newest_first.cumsum()[:-1] / np.sqrt(lengths * (len(scores) - lengths))
    best = int(np.abs(evidence).argmax())
    return bool(evidence[best] > 0), best + 1
