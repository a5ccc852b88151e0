"""What is shared by the other baselines that may explain an alarm."""

from dataclasses import dataclass

import numpy as np

from detectors.numerics.compiled import Floats
from monitor.engine.series.series import Series

# Two fits are as good as each other within this factor.
TIE = 1.2
# In median squared errors: what a few noisy rows can add up to.
CHANCE = 40.0


@dataclass(frozen=True, slots=True)
class Explained:
    """The baseline has been changed, for this reason."""

    reason: str


@dataclass(frozen=True, slots=True)
class Wait:
    """Look again after so many rows, without using up a look."""

    rows: int
    otherwise: "DayOff | None" = None  # the outcome if there is no time to wait


@dataclass(frozen=True, slots=True)
class DayOff:
    """The alarm's days were days off. They ended at the time ``until``."""

    days: list[int]
    since: int
    until: int


def misfits(raw: Floats, offsets: Floats, gains: Floats, weights: Floats) -> tuple[float, float]:
    """The squared errors at the best level, and with the best step in it."""
    values = raw - offsets
    gains = np.maximum(gains, 1e-3)
    values = values - gains * float((weights * gains) @ values / ((weights * gains) @ gains))
    total = float(weights @ values**2)
    sums, sizes = (weights * gains * values).cumsum(), (weights * gains**2).cumsum()
    explained = sums**2 / sizes / np.maximum(1 - sizes / sizes[-1], 1e-9)
    return total, total - float(explained[:-1].max())


def rows_for(series: Series, duration: float) -> int:
    return int(duration / max(series.track["pace"], 1.0)) + 1
