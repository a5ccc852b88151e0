"""What a source tells the dispatcher."""

from contextlib import AbstractContextManager
from typing import Protocol

from msgspec import Struct

from monitor.dispatch.catching_up import Phase
from monitor.incidents.signals import Signal
from monitor.sinks.messages import Message


class Report(Struct, frozen=True, omit_defaults=True):
    """What the input from ``start`` to ``end`` gave. A field may be added, with a default.

    ``run`` differs each time that the source starts from stored state, after which it may read
    some of its input again.
    """

    source: str
    run: str
    start: int
    end: int
    phase: Phase
    # Whether a catch-up ends here in which only what is still open counts as news.
    ends_history: bool = False
    signals: list[Signal] = []
    messages: list[Message] = []


class Channel(Protocol):
    """The way from a source to the dispatcher."""

    def in_use(self) -> AbstractContextManager[None]:
        """A daemon that is stopping waits for the reports of a source that holds this."""

    def send(self, report: Report) -> None:
        """Does not wait."""

    def flush(self) -> None:
        """Return once a checkpoint, after which nothing so far is raised again, would be safe."""
