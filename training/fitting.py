"""Fits the trees."""

from typing import Any

import lightgbm
import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, kernel
from monitor.engine.score.trees import SPLITS, Model, Trees, log_odds


@kernel
def scores_of(trees: Trees, table: NDArray[np.float32]) -> Floats:
    """The log-odds of each row, as the daemon computes them."""
    scores = np.empty(len(table))
    for row in range(len(table)):
        scores[row] = log_odds(trees, table[row], 0, len(trees.splits))
    return scores


def _below(threshold: float) -> float:
    """The 32-bit number that splits 32-bit features as this one does, in few digits."""
    rounded = np.float32(min(max(threshold, -1e30), 1e30))
    exact = np.nextafter(rounded, np.float32(-np.inf)) if float(rounded) > threshold else rounded
    return float(str(exact))


def as_model(booster: lightgbm.Booster, features: list[str]) -> Model:
    """A leaf above the last level becomes a split with the same value on both sides."""
    model = Model(features, 0, [], [], [])

    def enter(node: dict[str, Any], place: int) -> None:
        value = node.get("leaf_value", node.get("internal_value"))
        model.values[-1][place] = float(str(np.float32(value)))
        if place < SPLITS:
            model.splits[-1][place] = node.get("split_feature", 0)
            model.thresholds[-1][place] = _below(node.get("threshold", 0.0))
            enter(node.get("left_child", node), 2 * place + 1)
            enter(node.get("right_child", node), 2 * place + 2)

    for tree in booster.dump_model()["tree_info"]:
        model.splits.append([0] * SPLITS)
        model.thresholds.append([0.0] * SPLITS)
        model.values.append([0.0] * (2 * SPLITS + 1))
        enter(tree["tree_structure"], 0)
    return model
