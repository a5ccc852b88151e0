"""Boosted trees as plain numbers, and their evaluation in the compiled path."""

import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Floats, inlined, lean
from monitor.engine.score.features import CONTEXT, FEATURES, Row
from monitor.engine.score.layout import REASONS_GIVEN
from monitor.incidents.signals import LEAST_SCORE

DEPTH = 5
SPLITS = 2**DEPTH - 1
# Later trees seldom add this much, so a row that is so far below a signal is spared them.
_OUT_OF_REACH = 0.7
# A reason is given only if it weighs this share of the first.
_WORTH_GIVING = 0.15


class Model(msgspec.Struct):
    """The model's file. Each tree is complete, and lists its nodes level by level.

    A row goes right where its feature exceeds the threshold. ``values`` are what a tree adds to the
    log-odds at each leaf, and on average at each split. The first ``first_head`` trees say
    whether a move is large enough, and the others whether it is no routine of its series.
    """

    features: list[str]
    first_head: int
    splits: list[list[int]]
    thresholds: list[list[float]]
    values: list[list[float]]


class Trees(NamedTuple):
    """A model as the kernel reads it. ``reasons`` are those of the features."""

    splits: NDArray[np.uint8]
    thresholds: NDArray[np.float32]
    values: NDArray[np.float32]
    reasons: NDArray[np.uint8]
    first_head: int


def compiled_form(model: Model) -> Trees:
    """Features go by name, so a model may use any of them."""
    names = [feature.name for feature in FEATURES]
    places = np.array([names.index(name) for name in model.features], np.uint8)
    return Trees(
        places[np.array(model.splits, int).reshape(-1, SPLITS)],
        np.array(model.thresholds, np.float32).reshape(-1, SPLITS),
        np.array(model.values, np.float32).reshape(-1, 2 * SPLITS + 1),
        np.array([feature.reason for feature in FEATURES], np.uint8),
        model.first_head,
    )


@cache
def shipped_trees() -> Trees:
    """Those that ``make train`` wrote into the package."""
    stored = (files("monitor.engine.score") / "model.json").read_bytes()
    return compiled_form(msgspec.json.decode(stored, type=Model))


@inlined
def _child(trees: Trees, row: Row, tree: int, node: np.uint64) -> np.uint64:
    """Unsigned, which spares each index a test of its sign."""
    is_right = row[trees.splits[tree, node]] > trees.thresholds[tree, node]
    return node + node + np.uint64(1) + np.uint64(is_right)


@lean
def log_odds(trees: Trees, row: Row, start: int, end: int) -> float:
    """The sum of these trees."""
    total = 0.0
    for tree in range(start, end):
        node = np.uint64(0)
        for _ in range(DEPTH):
            node = _child(trees, row, tree, node)
        total += trees.values[tree, node]
    return total


@inlined
def score_of(trees: Trees, row: Row) -> float:
    """The log-odds that both heads are right. One too low for a signal is not worked out."""
    early = trees.first_head // 3
    first = log_odds(trees, row, 0, early)
    if first > LEAST_SCORE - _OUT_OF_REACH:
        first += log_odds(trees, row, early, trees.first_head)
    if first <= LEAST_SCORE:
        return first
    second = log_odds(trees, row, trees.first_head, len(trees.splits))
    one, other = math.exp(-first), math.exp(-second)
    return -math.log(one + other + one * other)


@lean
def weightiest_reasons(trees: Trees, row: Row, weights: Floats) -> int:
    """By what the splits on each reason's features added (Saabas' method).

    Each byte of the result is 1 plus a reason, the weightiest lowest. ``weights`` is scratch.
    """
    for reason in range(len(weights)):
        weights[reason] = 0.0
    for tree in range(len(trees.splits)):
        node = np.uint64(0)
        for _ in range(DEPTH):
            child = _child(trees, row, tree, node)
            added = trees.values[tree, child] - trees.values[tree, node]
            weights[trees.reasons[trees.splits[tree, node]]] += added
            node = child
    packed, first = 0, 0.0
    for place in range(REASONS_GIVEN):
        best = 0
        for reason in range(CONTEXT):
            best = reason if weights[reason] > weights[best] else best
        first = first or weights[best]
        if place < REASONS_GIVEN - 1 or weights[best] > _WORTH_GIVING * first:
            packed |= (best + 1) << 8 * place
        weights[best] = -np.inf
    return packed
