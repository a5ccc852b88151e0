"""Thresholds from one setting: the mean number of in-control observations between alarms."""

import json
import math
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.limits import FEWEST_BETWEEN_ALARMS, MOST_BETWEEN_ALARMS
from detectors.numerics.compiled import Record
from detectors.online.state import PLAN, UNDECLARED
from detectors.registry import NAMES, SHARES, module_of

# For a detector that runs in Python, beside those of the registry.
_OTHER_WEIGHT = 0.2


@cache
def _tables() -> dict[str, Any]:
    text = (files("detectors.calibration") / "tables/thresholds.json").read_bytes()
    tables: dict[str, Any] = json.loads(text)
    return tables


def share_budget(false_alarm_every: float, names: Iterable[str]) -> dict[str, float]:
    """The mean spacing of each detector's own false alarms, so that together they keep the rate."""
    if not FEWEST_BETWEEN_ALARMS <= false_alarm_every <= MOST_BETWEEN_ALARMS:
        raise InputError(
            f"false_alarm_every must be from {FEWEST_BETWEEN_ALARMS} to {MOST_BETWEEN_ALARMS}, "
            f"not {false_alarm_every}"
        )
    weights = {name: SHARES.get(name, _OTHER_WEIGHT) for name in names}
    total = sum(weights.values())
    return {name: false_alarm_every * total / weight for name, weight in weights.items()}


def threshold(statistic: str, spacing: float, regressors: int = 0) -> float:
    """The level that a statistic crosses once in ``spacing`` in-control observations."""
    tables = _tables()
    by_regressors = tables["thresholds"][statistic]
    log_spacings = np.log(tables["spacings"])
    levels = [np.interp(math.log(spacing), log_spacings, row) for row in by_regressors.values()]
    return float(np.interp(regressors, [int(count) for count in by_regressors], levels))


def make_plan(
    spacings: dict[str, float], lags: int | None, trend: bool | None, regressors: int
) -> Record:
    """The record that tells the kernels what is declared and when to raise an alarm."""
    plan = np.zeros(1, PLAN)[0]
    plan["lags"] = UNDECLARED if lags is None else lags
    plan["trend"] = UNDECLARED if trend is None else trend
    plan["thresholds"] = plan["second_thresholds"] = math.inf
    for number, name in enumerate(NAMES):
        tables = module_of(name).TABLES.items() if name in spacings else ()
        for field, (table, share) in zip(("thresholds", "second_thresholds"), tables, strict=False):
            plan[field][number] = threshold(table, spacings[name] / share, regressors)
    return plan
