"""Plays a case through the engine, and keeps what the scorer read.

The readings do not depend on the trees, so one recording serves any number of models.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.config.detection import Detection
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.engine.score.layout import SCORER, terms_of
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import Trees
from training.cases import Case

DETECTION = Detection()


def record(case: Case, column: int) -> NDArray[Any]:
    """The readings of one series. Each one's ``row`` is the case's."""
    pieces: list[NDArray[Any]] = []
    rows = len(case.seconds)
    batch = Batch([""] * rows, case.seconds * 1_000_000, case.values[:, column], [None] * rows)
    Engine(DETECTION, on_readings=pieces.append).feed(batch)
    (readings,) = pieces
    return readings


def rescore(
    readings: NDArray[Any], trees: Trees, *, keeps_features: bool = False
) -> tuple[NDArray[Any], NDArray[np.float32]]:
    """What a new series would have found in these readings."""
    scorers, terms = np.zeros(1, SCORER), terms_of(DETECTION.warmup)
    return score_readings(scorers, readings, terms, trees, keeps_features=keeps_features)
