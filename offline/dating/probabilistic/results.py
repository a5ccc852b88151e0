"""A result whose dates come with a probability each."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.results import Dating
from offline.core.sample import Sample
from offline.core.tables import Table
from offline.core.wording import short_time
from offline.dating.probabilistic.coverage import coverage_interval

# The paper reports this coverage beside the 95% one, as macroeconomists do.
_NARROW_LEVEL = 0.67
_SHOWN_DATES = 5
_NEGLIGIBLE = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DatingWithProbabilities(Dating):
    """Adds each break's most probable dates to the text, and all its dates to the JSON."""

    def details(self) -> dict[str, Any]:
        return {"date_probabilities": [self._entry(each) for each in self.probabilities]}

    def tables(self) -> list[Table]:
        tables = super().tables()
        rows = [
            (
                str(found.index),
                " to ".join(map(self._shown, coverage_interval(each, _NARROW_LEVEL))),
                ", ".join(f"{self._shown(at)} ({each[at]:.0%})" for at in _likeliest(each)),
            )
            for found, each in zip(self.breaks, self.probabilities, strict=False)
        ]
        if rows:
            header = ("index", f"{_NARROW_LEVEL:.0%} interval", "most probable")
            tables.insert(1, Table("First observation of the new regime", header, rows))
        return tables

    def _shown(self, position: int) -> str:
        return short_time(self.sample.label(position))

    def _entry(self, probabilities: Floats) -> dict[str, Any]:
        index = self.sample.index
        first, last = coverage_interval(probabilities, _NARROW_LEVEL)
        possible = np.flatnonzero(probabilities >= _NEGLIGIBLE)
        return {
            "most_probable": [
                {
                    "index": index[at],
                    "time": self.sample.label(at),
                    "probability": probabilities[at],
                }
                for at in _likeliest(probabilities)
            ],
            "interval": {
                "level": _NARROW_LEVEL,
                "from_index": index[first],
                "to_index": index[last],
            },
            "indices": index[possible],
            "probabilities": probabilities[possible],
        }


def _likeliest(probabilities: Floats) -> list[int]:
    order: list[int] = np.argsort(-probabilities, kind="stable")[:_SHOWN_DATES].tolist()
    return order[:1] + [at for at in order[1:] if probabilities[at] >= 0.01]


def unlikely_date_notes(
    sample: Sample, probabilities: Sequence[Floats], positions: Sequence[int], reason: str
) -> list[str]:
    """Say why a date is reported that the list of the most probable ones lacks."""
    return [
        f"The date {short_time(sample.label(at))} is {reason}, and has a probability of "
        f"{each[at]:.1%}. The most probable is {short_time(sample.label(int(each.argmax())))}, "
        f"with {each.max():.1%}."
        for each, at in zip(probabilities, positions, strict=False)
        if at not in _likeliest(each)
    ]


def covering_intervals(
    probabilities: Sequence[Floats], positions: Sequence[int], level: float
) -> list[tuple[int, int]]:
    """Each coverage interval, stretched to its estimate if that lies in a tail."""
    intervals = (coverage_interval(each, level) for each in probabilities)
    return [
        (min(first, at), max(last, at))
        for (first, last), at in zip(intervals, positions, strict=True)
    ]
