"""Plays a case through the engine, and keeps what the scorer read.

The readings do not depend on the trees, so one recording serves any number of models.
"""

import hashlib
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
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
    detection = Detection.model_validate({"model": {"period": case.period} if case.period else {}})
    Engine(detection, on_readings=pieces.append).feed(batch)
    (readings,) = pieces
    return readings


class Recordings:
    """A folder with a file for each case. It must be emptied after a change to the engine."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder

    def add(self, cases: Sequence[Case]) -> None:
        """Record those that it lacks, on every processor."""
        if missing := [case for case in cases if not self._path(case).exists()]:
            missing.sort(key=lambda case: -case.values.size)
            # The smallest goes first and alone, so that the workers find the kernels compiled.
            self._record(missing.pop())
            with ProcessPoolExecutor(os.cpu_count()) as pool:
                list(pool.map(self._record, missing))

    def of(self, case: Case) -> list[NDArray[Any]]:
        """The readings of each of its series."""
        with np.load(self._path(case), allow_pickle=False) as stored:
            return [stored[name] for name in stored.files]

    def _path(self, case: Case) -> Path:
        content = case.values.tobytes() + case.seconds.tobytes()
        return self._folder / f"{hashlib.md5(content, usedforsecurity=False).hexdigest()}.npz"

    def _record(self, case: Case) -> None:
        draft = self._path(case).with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, *(record(case, column) for column in range(case.values.shape[1])))
        draft.replace(self._path(case))


def rescore(
    readings: NDArray[Any], trees: Trees, *, keeps_features: bool = False
) -> tuple[NDArray[Any], NDArray[np.float32]]:
    """What a new series would have found in these readings."""
    scorers, terms = np.zeros(1, SCORER), terms_of(DETECTION.warmup)
    return score_readings(scorers, readings, terms, trees, keeps_features=keeps_features)
