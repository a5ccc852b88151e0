"""Other projects' detectors, on values standardised by their first 150. Each returns its alarms."""

import importlib.util

import numpy as np
from river import drift

_START = 150
# On Gaussian noise this gives FOCuS about one false alarm in 10,000.
_FOCUS_THRESHOLD = 12.3


def _standardised(values):
    values = np.asarray(values, float)
    return ((values - values[:_START].mean()) / (values[:_START].std() or 1.0)).tolist()


def _river(kind):
    def alarms(values):
        detector, found = kind(), []
        for position, value in enumerate(_standardised(values)):
            detector.update(value)
            if detector.drift_detected:
                found.append(position)
        return found

    return alarms


def _focus(values):
    from changepoint_online import Focus, Gaussian

    detector, found = Focus(Gaussian()), []
    for position, value in enumerate(_standardised(values)):
        detector.update(value)
        if detector.statistic() >= _FOCUS_THRESHOLD:
            found.append(position)
            detector = Focus(Gaussian())
    return found


PEERS = {"ADWIN": _river(drift.ADWIN), "PageHinkley": _river(drift.PageHinkley)}
if importlib.util.find_spec("changepoint_online"):
    PEERS["FOCuS"] = _focus
