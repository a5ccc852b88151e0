"""What every destination of events offers."""

from collections.abc import Sequence
from typing import Protocol

from monitor.events import Event


class Sink(Protocol):
    """A destination. Several partitions call it at once, each from its own thread."""

    def publish(self, events: Sequence[Event]) -> None:
        """Take events for delivery, in order."""

    def flush(self) -> None:
        """Wait, for a bounded time, until what was published is delivered or given up."""

    def close(self) -> None:
        """Flush, and release what the sink holds."""
