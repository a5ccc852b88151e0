"""What happens to a record that turns out to be damaged."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.config.state import StateSettings
from monitor.state.envelope import DamagedState

log = logging.getLogger(__name__)


@contextmanager
def refusing_or_discarding(settings: StateSettings) -> Iterator[None]:
    """Let damage stop the daemon, unless the config says to go on without the record."""
    try:
        yield
    except DamagedState as error:
        if settings.damaged == "refuse":
            raise DamagedState(
                f'{error}; nothing was changed. Set state.damaged = "discard" to go on without it'
            ) from None
        log.warning("%s; going on without it", error)
