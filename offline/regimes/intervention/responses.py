"""The shapes of a response. Each is a sum of terms, whose sizes are the parameters.

``elapsed`` counts rows from the first that the event affects, and is negative before it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detectors.numerics.compiled import Floats, Integers

Shape = Callable[[Integers, float], Floats]


def _pulse(elapsed: Integers, decay: float) -> Floats:
    return np.where(elapsed == 0, 1.0, 0.0)


def _step(elapsed: Integers, decay: float) -> Floats:
    return np.where(elapsed >= 0, 1.0, 0.0)


def _ramp(elapsed: Integers, decay: float) -> Floats:
    return np.where(elapsed >= 0, elapsed + 1.0, 0.0)


def _fading(elapsed: Integers, decay: float) -> Floats:
    return np.where(elapsed >= 0, decay ** np.maximum(elapsed, 0), 0.0)


def _building(elapsed: Integers, decay: float) -> Floats:
    return (1 - decay ** np.maximum(elapsed + 1, 0)) / (1 - decay)


def _a_row_later(shape: Shape) -> Shape:
    return lambda elapsed, decay: shape(elapsed - 1, decay)


class Response(NamedTuple):
    """The last term gives the headline effect, which ``meaning`` describes."""

    terms: dict[str, Shape]
    meaning: str
    has_decay: bool = False

    def columns(self, elapsed: Integers, decay: float) -> Floats:
        return np.column_stack([shape(elapsed, decay) for shape in self.terms.values()])

    def effect(self, sizes: Floats, decay: float) -> float:
        """A gradual response is reported by where it ends, the others by their last term."""
        return float(sizes[-1] / (1 - decay) if _building in self.terms.values() else sizes[-1])


RESPONSES = {
    "step": Response({"step": _step}, "Lasting change"),
    "gradual": Response({"first_step": _building}, "Change in the long run", True),
    "ramp": Response({"ramp": _ramp}, "Change with each row"),
    "pulse": Response({"pulse": _pulse}, "Change for one row"),
    "decay": Response({"fading": _fading}, "Change at first", True),
    "decay-step": Response({"fading": _fading, "step": _step}, "Lasting change", True),
    "pulse-decay-step": Response(
        {"pulse": _pulse, "fading": _a_row_later(_fading), "step": _a_row_later(_step)},
        "Lasting change",
        True,
    ),
}
