"""A fitted intervention."""

from dataclasses import dataclass
from typing import Any

from detectors.numerics.compiled import Floats
from offline.core.wording import short_time
from offline.regimes.estimates import Estimate, Path
from offline.regimes.results import FittedModel, columns_of, format_estimate, format_interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Intervention(FittedModel):
    """``at_index`` is the first row that the event affects.

    ``effect`` is the size that ``meaning`` describes, and ``effect_path`` its value at each row.
    ``baseline`` is the regression without it. ``residuals`` are one-step forecast errors, NaN
    where the noise's differences use up a row.
    """

    response: str
    meaning: str
    order: tuple[int, int, int]
    at_index: int
    effect: Estimate
    effect_path: Path
    baseline: Floats
    residuals: Floats
    aic: float
    bic: float

    @property
    def at_time(self) -> str:
        return self.sample.inputs.labels[self.at_index]

    @property
    def at(self) -> Any:
        """``at_time`` as a value of the series' own index."""
        return self.sample.inputs.own_time(self.at_index)

    def _columns(self) -> dict[str, Any]:
        effect = columns_of({"effect": self.effect_path})
        return {"baseline": self.baseline, **effect, "residual": self.residuals}

    def headline(self) -> str:
        size = format_estimate(self.effect.estimate, self.effect)
        return (
            f"{self.meaning} from {short_time(self.at_time)}: {size} "
            f"({100 * self.level:g}% interval {format_interval(self.effect)})"
        )

    def formula(self) -> str:
        noise = f"ARIMA({','.join(map(str, self.order))})" if any(self.order) else "independent"
        return f"{super().formula()}; {self.response} response, {noise} noise"

    def details(self) -> dict[str, Any]:
        return {
            "aic": self.aic,
            "bic": self.bic,
            "response": self.response,
            "order": self.order,
            "at": {"index": self.at_index, "time": self.at_time},
            "effect": vars(self.effect),
            "effect_path": vars(self.effect_path),
            "residuals": self.residuals,
        }
