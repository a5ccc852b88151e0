"""What ``replay`` and ``send`` need of a finite source."""

from collections.abc import Iterator
from typing import Protocol

from monitor.engine.batch import Batch, Label


class Stream(Protocol):
    """It has been read through once, so every refusal comes before the first batch."""

    is_calendar: bool
    observations: int
    names: list[str]

    def batches(self) -> Iterator[Batch]:
        """The observations, oldest first. It may be called again."""

    def interleave(self) -> bool:
        """Put the rows of all series in one order of time; False if they already were."""

    def notes(self) -> list[str]:
        """What the reading left out or converted."""

    def format_time(self, series: str, index: int, time_us: int, label: Label) -> str:
        """What the engine takes as ``format_time``."""
