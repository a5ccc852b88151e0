"""All that the model learns from: real series, faults planted in them, and generators."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detectors.numerics.compiled import Flags, Floats, Integers
from training.cases import Case
from training.examples import ORDINARY, examples_of
from training.generators.catalogue import COUNTS, family_of, generate, random_for
from training.generators.faults import planted_faults, planted_routine
from training.recording import Recordings


class Weights(NamedTuple):
    """Of an incident, and of an ordinary row in the first head and in the second."""

    incident: float
    ordinary: float
    routine: float = 0.0


# A row of a fleet weighs less, because a lone series there may well be wrong without a label.
WEIGHTS = {
    "kpi": Weights(3, 0.1),
    "servers": Weights(2, 0.04),
    "machines": Weights(3, 0.03),
    "cloud": Weights(1.5, 0.05),
    "nab": Weights(2, 0.05),
    "seasonal": Weights(0, 0.05),
    "planted_faults": Weights(1.5, 0.04),
    "planted_routine": Weights(0, 0, 3),
    "faults": Weights(2, 0.1, 0.6),
    "steady_noise": Weights(0, 0.01, 0.5),
    "outages": Weights(7, 0.03, 6),
    "routines": Weights(7, 0, 8),
}
# The pieces of each real case that get faults, and that get a job.
_PIECES = {
    "kpi": (12, 6),
    "servers": (50, 25),
    "machines": (50, 10),
    "cloud": (2, 0),
    "nab": (4, 2),
    "seasonal": (15, 0),
}
SETS = tuple(_PIECES)


class Corpus(NamedTuple):
    """One row for each example. ``troubles`` numbers the incidents of all series."""

    table: NDArray[np.float32]
    labels: Floats
    troubles: Integers
    weights: Floats
    routine: Floats
    cases: Integers  # a place in ``sources``
    sources: list[str]

    def without(self, sources: set[str]) -> Flags:
        """The examples that owe nothing to these real cases."""
        return np.array([source not in sources for source in self.sources])[self.cases]


def _cases(real: Mapping[str, list[Case]]) -> Iterator[tuple[str, Case]]:
    """Each with its kind."""
    for name, cases in real.items():
        for case in cases:
            yield name, case
            for plant, count in zip((planted_faults, planted_routine), _PIECES[name], strict=True):
                for seed in range(count):
                    yield plant.__name__, plant(random_for(case.name, seed), case)
    for name, count in COUNTS.items():
        for seed in range(count):
            yield family_of(name), generate(name, seed)


def build_corpus(real: Mapping[str, list[Case]], recordings: Recordings) -> Corpus:
    """From these real sets, and from every generator."""
    cases, pieces, troubles = list(_cases(real)), [], 0
    recordings.add([case for _, case in cases])
    for number, (kind, case) in enumerate(cases):
        weights = WEIGHTS[kind]
        for column, readings in enumerate(recordings.of(case)):
            table, labels, own = examples_of(case, column, readings, is_real=kind in real)
            is_ordinary, rows = own == ORDINARY, len(own)
            pieces.append(
                (
                    table,
                    labels,
                    np.where(is_ordinary, ORDINARY, own + troubles),
                    np.where(is_ordinary, weights.ordinary, weights.incident),
                    np.full(rows, weights.routine),
                    np.full(rows, number),
                )
            )
            troubles += len(case.troubles)
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    return Corpus._make([*columns, [case.source for _, case in cases]])
