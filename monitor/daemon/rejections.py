"""Counts and explains the messages of one source that could not be used."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from monitor.daemon.services import Services
from monitor.messages.diagnosis import diagnose
from monitor.messages.mapping import Record

log = logging.getLogger(__name__)

SAMPLE_SIZE = 20
PATIENCE_SECONDS = 2.0


class Message(Record, Protocol):
    """A Kafka record, or a line of standard input whose offset is its number."""

    @property
    def offset(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Rejected:
    """A message, or a part of one, that took no place in any series."""

    message: Message
    reason: str
    detail: str


class RejectionReport:
    """``position`` words a place in the source, such as ``readings/3 at offset``."""

    def __init__(self, services: Services, topic: str | None, position: str) -> None:
        self._services = services
        self._topic = topic
        self._position = position
        self._sample: list[Message] = []
        self._first_rejected_at = 0.0
        self._accepted = 0

    def note(self, rejected: Sequence[Rejected], accepted: int, messages: int) -> None:
        """Take the outcome of a batch of so many ``messages``, which gave ``accepted`` rows."""
        self._services.telemetry.instruments.messages.inc(messages)
        once_each = {(each.message.offset, each.reason) for each in rejected}
        for reason, count in Counter(reason for _, reason in once_each).items():
            self._services.telemetry.reject(reason, count)
        for each in rejected:
            self._services.warnings.warn(
                f"messages rejected as {each.reason}",
                "rejected %s %d (%s): %s",
                *(self._position, each.message.offset, each.reason, each.detail),
            )
        self._accepted += accepted
        if rejected and not self._accepted:
            self._first_rejected_at = self._first_rejected_at or time.monotonic()
            self._sample += [each.message for each in rejected[: SAMPLE_SIZE - len(self._sample)]]

    def diagnose_mapping(self, *, final: bool = False) -> None:
        """If nothing at all has fitted the mapping, say once for the topic what would."""
        if self._accepted or not self._sample or self._topic in self._services.diagnosed_topics:
            return
        waited = time.monotonic() - self._first_rejected_at >= PATIENCE_SECONDS
        if final or waited or len(self._sample) == SAMPLE_SIZE:
            self._services.diagnosed_topics.add(self._topic)
            log.warning(diagnose(self._services.settings, self._topic, self._sample))
