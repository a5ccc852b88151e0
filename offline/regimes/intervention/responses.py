"""The shapes of a response. Each is a sum of terms, whose sizes are the parameters.

``elapsed`` counts rows from the first that the event affects, and is negative before it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter
from statsmodels.tsa.stattools import levinson_durbin_pacf

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import require_choice
from offline.regimes.intervention.noise import three_counts

SLOWEST_DECAY = 0.999
_MOST_TERMS = 12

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


def _later(shape: Shape, rows: int = 1) -> Shape:
    return lambda elapsed, decay: shape(elapsed - rows, decay)


@dataclass(frozen=True)
class Response:
    """The last term gives the headline effect, which ``meaning`` describes.

    ``dynamics`` are the entries on which the columns depend: here the decay, if there is one.
    """

    terms: dict[str, Shape]
    meaning: str
    has_decay: bool = False

    @property
    def dynamic_names(self) -> list[str]:
        return ["decay"] * self.has_decay

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(0.0, SLOWEST_DECAY)] * self.has_decay

    def coefficients(self, dynamics: Floats) -> Floats:
        return dynamics

    def columns(self, elapsed: Integers, dynamics: Floats) -> Floats:
        decay = float(dynamics.sum())
        return np.column_stack([shape(elapsed, decay) for shape in self.terms.values()])

    def effect(self, sizes: Floats, dynamics: Floats) -> float:
        """A gradual response is reported by where it ends, the others by their last term."""
        is_gradual = _building in self.terms.values()
        return float(sizes[-1] / (1 - dynamics[0]) if is_gradual else sizes[-1])


@dataclass(frozen=True)
class Transfer(Response):
    """Box and Tiao's omega(B) / delta(B) on a step or a pulse, with ``order`` terms in delta.

    Its ``dynamics`` are partial autocorrelations, so that any within the bounds are stable.
    """

    order: int = 0

    @property
    def dynamic_names(self) -> list[str]:
        return [f"delta{lag + 1}" for lag in range(self.order)]

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return [(-SLOWEST_DECAY, SLOWEST_DECAY)] * self.order

    def coefficients(self, dynamics: Floats) -> Floats:
        return levinson_durbin_pacf(np.append(1.0, dynamics))[0] if self.order else dynamics

    def columns(self, elapsed: Integers, dynamics: Floats) -> Floats:
        inputs = super().columns(np.arange(-1, elapsed.max() + 1), dynamics[:0])
        outputs = lfilter([1.0], np.append(1.0, -self.coefficients(dynamics)), inputs, axis=0)
        return np.asarray(outputs[np.maximum(elapsed, -1) + 1])

    def effect(self, sizes: Floats, dynamics: Floats) -> float:
        """The gain: where a step ends, or all that a pulse adds up to."""
        return float(sizes.sum() / (1 - self.coefficients(dynamics).sum()))


RESPONSES = {
    "step": Response({"step": _step}, "Lasting change"),
    "gradual": Response({"first_step": _building}, "Change in the long run", True),
    "ramp": Response({"ramp": _ramp}, "Change with each row"),
    "pulse": Response({"pulse": _pulse}, "Change for one row"),
    "decay": Response({"fading": _fading}, "Change at first", True),
    "decay-step": Response({"fading": _fading, "step": _step}, "Lasting change", True),
    "pulse-decay-step": Response(
        {"pulse": _pulse, "fading": _later(_fading), "step": _later(_step)},
        "Lasting change",
        True,
    ),
}


def response_of(name: str, transfer: str | Sequence[int] | None) -> Response:
    """One of ``RESPONSES``, or a step or a pulse through the ``transfer`` function (r, s, b)."""
    require_choice("response", name, RESPONSES)
    if transfer is None:
        return RESPONSES[name]
    if name not in ("step", "pulse"):
        raise InputError(f"transfer acts on a step or a pulse, and not on a {name} response")
    order, lags, delay = three_counts("transfer", "r,s,b", transfer)
    if max(order, lags) > _MOST_TERMS:
        raise InputError(f"transfer may have an r and an s of up to {_MOST_TERMS}")
    shape = RESPONSES[name].terms[name]
    terms = {f"omega{lag}": _later(shape, delay + lag) for lag in range(lags + 1)}
    meaning = "Change in the long run" if name == "step" else "Change in total"
    return Transfer(terms, meaning, order=order)
