"""Takes a case's findings through the daemon's own grouper."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Integers
from monitor.config.incidents import IncidentSettings
from monitor.engine.score.findings import signal_fields
from monitor.incidents.grouper import Grouper
from monitor.incidents.signals import Signal
from training.cases import Case
from training.recording import DETECTION


def signals_of(findings: Sequence[NDArray[Any]]) -> list[Signal]:
    """Those of each column's findings."""
    return [
        Signal(kind, time, series=str(column), **fields)
        for column, found in enumerate(findings)
        for _, _, kind, time, fields in signal_fields(found, DETECTION)
    ]


def pages_of(case: Case, signals: list[Signal], settings: IncidentSettings) -> Integers:
    """The rows at which incidents open."""
    grouper = Grouper(settings)
    notices = grouper.feed(signals) + grouper.finish()
    opened = [notice.time_us // 1_000_000 for notice in notices if notice.state == "open"]
    return np.searchsorted(case.seconds, opened)
