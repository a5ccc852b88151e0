"""The paper's three ways to learn the regimes, for either kind of likelihood.

The first and last ``reference`` rows of a window are taken to belong to their regimes, and each
date between them is a candidate. Every form returns its date and a log-likelihood by date.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from detectors.numerics.compiled import Floats

_MAX_ITERATIONS = 100


class Regimes(Protocol):
    n: int

    def log_ratios(self, head: int, tail: int) -> Floats: ...

    def meet(self, head: int, tail: int) -> int: ...


def one_shot(regimes: Regimes, reference: int) -> tuple[int, Floats]:
    """Parameters from the reference rows alone."""
    curve = _by_date(regimes.log_ratios(reference, regimes.n - reference), reference)
    return int(curve.argmax()), curve


def sequential(regimes: Regimes, reference: int) -> tuple[int, Floats]:
    """Rows join a regime one at a time, from the end that is less likely to hold the break."""
    date = regimes.meet(reference, regimes.n - reference)
    return date, _by_date(regimes.log_ratios(date, date), reference)


def iterated(regimes: Regimes, reference: int) -> tuple[int, Floats]:
    """From the one-shot date, refit and re-date until a date recurs (the paper's footnote 2)."""
    date, curve = one_shot(regimes, reference)
    seen: set[int] = set()
    while date not in seen and len(seen) < _MAX_ITERATIONS:
        seen.add(date)
        curve = _by_date(regimes.log_ratios(date, date), reference)
        date = int(curve.argmax())
    return date, curve


def _by_date(log_ratios: Floats, reference: int) -> Floats:
    n = len(log_ratios)
    curve = np.full(n, -np.inf)
    curve[reference] = 0.0
    curve[reference + 1 : n - reference + 1] = np.cumsum(log_ratios[reference : n - reference])
    return curve


FORMS: dict[str, Callable[[Regimes, int], tuple[int, Floats]]] = {
    "one-shot": one_shot,
    "sequential": sequential,
    "iterated": iterated,
}
