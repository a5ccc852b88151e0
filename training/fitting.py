"""Fits the two heads of the model.

The first learns what is large enough, mostly from real labels. The second learns what is routine
for a series, from generators alone. One head for both lets made-up jobs outvote real incidents.
"""

from typing import Any

import lightgbm
import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Flags, Floats, Integers, kernel
from monitor.engine.score.features import FEATURES
from monitor.engine.score.trees import DEPTH, SPLITS, Model, Trees, compiled_form, log_odds
from training.corpus import Corpus
from training.examples import ORDINARY

_NAMES = [feature.name for feature in FEATURES]
_ALL = np.arange(len(FEATURES))
# With so few real series, these would let the first head learn each one's labels by heart.
_OF_MOVES = np.flatnonzero([not feature.is_trait for feature in FEATURES])
_SIZE = _NAMES.index("adjusted_1/usual")
_SETTINGS = {
    "objective": "cross_entropy",
    "num_leaves": 20,
    "max_depth": DEPTH,
    "min_sum_hessian_in_leaf": 2,
    "feature_fraction": 0.25,
    "lambda_l2": 10,
    "max_bin": 63,
    "bin_construct_sample_cnt": 50_000,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}
# The numbers of trees, and their learning rates.
_DRAFT, _FIRST, _SECOND = (40, 0.3), (150, 0.15), (280, 0.17)
# In the second head every incident weighs the same.
_SECOND_INCIDENT = 24.0


@kernel
def scores_of(trees: Trees, table: NDArray[np.float32]) -> Floats:
    """The sum of all the trees for each row, as the daemon computes it."""
    scores = np.empty(len(table))
    for row in range(len(table)):
        scores[row] = log_odds(trees, table[row], 0, len(trees.splits))
    return scores


def _below(threshold: float) -> float:
    """The 32-bit number that splits 32-bit features as this one does, in few digits."""
    rounded = np.float32(min(max(threshold, -1e30), 1e30))
    exact = np.nextafter(rounded, np.float32(-np.inf)) if float(rounded) > threshold else rounded
    return float(str(exact))


def as_model(booster: lightgbm.Booster, columns: Integers) -> Model:
    """``columns`` are the features that it was given.

    A leaf above the last level becomes a split with the same value on both sides.
    """
    model = Model(_NAMES, booster.num_trees(), [], [], [])

    def enter(node: dict[str, Any], place: int) -> None:
        value = node.get("leaf_value", node.get("internal_value"))
        model.values[-1][place] = float(str(np.float32(value)))
        if place < SPLITS:
            model.splits[-1][place] = int(columns[node.get("split_feature", 0)])
            model.thresholds[-1][place] = _below(node.get("threshold", 0.0))
            enter(node.get("left_child", node), 2 * place + 1)
            enter(node.get("right_child", node), 2 * place + 2)

    for tree in booster.dump_model()["tree_info"]:
        model.splits.append([0] * SPLITS)
        model.thresholds.append([0.0] * SPLITS)
        model.values.append([0.0] * (2 * SPLITS + 1))
        enter(tree["tree_structure"], 0)
    return model


def boost(
    table: NDArray[np.float32],
    labels: Floats,
    weights: Floats,
    columns: Integers,
    plan: tuple[int, float],
) -> lightgbm.Booster:
    """Trees whose score never falls as a move grows."""
    trends = [FEATURES[column].trend for column in columns]
    settings = _SETTINGS | {"learning_rate": plan[1], "monotone_constraints": trends}
    examples = lightgbm.Dataset(table[:, columns], labels, weight=weights)
    return lightgbm.train(settings, examples, plan[0])


def _head(
    corpus: Corpus, weights: Floats, chances: Floats, columns: Integers, plan: tuple[int, float]
) -> Model:
    """Ordinary rows are sampled by their ``chances``, and weigh as much more."""
    chances = np.where(corpus.troubles == ORDINARY, chances, 1.0)
    is_drawn = np.random.default_rng(0).random(len(chances)) < chances
    rows = np.flatnonzero(is_drawn & (weights > 0.01 * chances))
    weights = weights[rows] / chances[rows]
    return as_model(boost(corpus.table[rows], corpus.labels[rows], weights, columns, plan), columns)


def _shared(corpus: Corpus, shares: Floats) -> Floats:
    """One page catches an incident, so its rows divide one weight. Ordinary rows keep theirs."""
    totals = np.bincount(corpus.troubles + 1, shares)[corpus.troubles + 1]
    return np.where(corpus.troubles == ORDINARY, 1.0, shares / totals)


def _probabilities(model: Model, corpus: Corpus) -> Floats:
    return np.asarray(1 / (1 + np.exp(-scores_of(compiled_form(model), corpus.table))))


def fit(corpus: Corpus, is_used: Flags) -> Model:
    """From the examples that are used. A draft finds the rows that are hard, and the telling."""
    weights = corpus.weights * is_used
    chances = np.clip((corpus.table[:, _SIZE] / 40.0) ** 2, 0.01, 0.15)
    evenly = _shared(corpus, np.ones(len(weights)))
    draft = _probabilities(_head(corpus, weights * evenly, chances, _OF_MOVES, _DRAFT), corpus)
    weights = weights * _shared(corpus, np.sqrt(draft + 0.01))
    first = _head(corpus, weights, np.clip(4 * draft, 0.015, 1), _OF_MOVES, _FIRST)

    large = _probabilities(first, corpus)
    incidents = _SECOND_INCIDENT * _shared(corpus, large + 0.01) * (corpus.labels == 1)
    weights = np.where(corpus.troubles == ORDINARY, large * corpus.routine, incidents)
    weights[~is_used] = 0.0
    second = _head(corpus, weights, np.clip(8 * weights, 1e-9, 1), _ALL, _SECOND)
    return Model(
        _NAMES,
        first.first_head,
        first.splits + second.splits,
        first.thresholds + second.thresholds,
        first.values + second.values,
    )
