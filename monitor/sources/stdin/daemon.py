"""The daemon on standard input, with its state in a folder or nowhere."""

import os
import sys
from collections.abc import Mapping

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.daemon.solo import watch_alone
from monitor.sources.stdin.lines import LineReader


class _Lines(LineReader):
    """A ``Feed`` that cannot be read again, so it is saved often and has no offsets."""

    source, place, checkpoint_seconds = "stdin", "line", 2.0
    topic = decoder = None

    def __init__(self, services: Services) -> None:
        super().__init__(sys.stdin.fileno(), services.settings.limits.max_message_bytes)
        self.offsets: dict[str, int] = {}
        self._services = services

    def start(self, offsets: Mapping[str, int]) -> None:
        self.offsets = dict(offsets)  # A folder that Kafka input has used keeps them.
        self._services.telemetry.set_ready()
        self._services.announce("standard input")


def watch_stdin(services: Services) -> None:
    """Run until the input ends or a stop is requested."""
    if os.name == "nt":  # There, select takes only sockets.
        raise InputError("run --stdin does not work on Windows: use WSL, or replay a file")
    if sys.stdin is None:
        raise InputError("standard input is closed")
    watch_alone(services, _Lines(services))
