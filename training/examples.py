"""Turns the rows that pass the gate into labelled, weighted examples."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, Integers
from monitor.engine.score.layout import UNUSUAL
from monitor.engine.score.trees import Model, compiled_form
from monitor.incidents.signals import LEAST_SCORE
from training.cases import Case
from training.recording import rescore

# It gives every row middling odds, so each one that passes the gate is a finding.
_NO_TREES = compiled_form(Model([], 0, [], [], []))
# The first rows of a real incident are examples of it. Labels are seldom exact, so the rest and
# their margins teach nothing.
_EARLY, _BEFORE, _AFTER = 12, 3, 12
# By this many rows the incident of a made-up fault has resolved, and a page would be its second.
_STILL_OPEN = 45
ORDINARY = -1


class Examples(NamedTuple):
    """``troubles`` numbers the incident that each row begins. ``labels`` are from 0 to 1."""

    table: NDArray[np.float32]
    labels: Floats
    troubles: Integers


def examples_of(case: Case, column: int, readings: NDArray[Any], *, is_real: bool) -> Examples:
    """Those of one series."""
    findings, table = rescore(readings, _NO_TREES, keeps_features=True)
    is_scored = (findings["kind"] == UNUSUAL) & (np.abs(findings["score"]) < -LEAST_SCORE)
    rows, table = findings["row"][is_scored], table[is_scored]
    is_kept, labels = rows >= case.start, np.zeros(len(rows))
    troubles = np.full(len(rows), ORDINARY)

    def within(first: int, last: int) -> slice:
        return slice(*np.searchsorted(rows, [first, last + 1]).tolist())

    for first, last in case.optional:
        is_kept[within(first, last)] = False
    for each in case.troubles:
        made_up = min(each.last, each.first + each.deadline + _STILL_OPEN)
        last = each.last + _AFTER if is_real else made_up
        is_kept[within(each.first - _BEFORE * is_real, last)] = False
    for number, each in enumerate(case.troubles):
        if each.first >= case.start and (each.series is None or column in each.series):
            reach = max(each.deadline, _EARLY) if is_real else each.deadline
            early = within(each.first, min(each.last, each.first + reach))
            is_kept[early], labels[early], troubles[early] = True, each.weight, number
    return Examples(table[is_kept], labels[is_kept], troubles[is_kept])
