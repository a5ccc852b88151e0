"""The ``[limits]`` section: what keeps memory bounded whatever arrives."""

from typing import Annotated

from pydantic import Field

from monitor.config.fields import Seconds
from monitor.config.section import Section


class LimitSettings(Section):
    """Input past a limit is refused and counted."""

    # For each partition, so that a refusal does not depend on which member holds what.
    max_series: Annotated[int, Field(ge=1)] = 100_000
    """Series in one partition. Those that came first keep their places."""
    max_name_length: Annotated[int, Field(ge=1, le=10_000)] = 512
    """Characters in a series' name."""
    max_message_bytes: Annotated[int, Field(ge=64)] = 1_048_576
    """Bytes in a message."""
    max_nesting: Annotated[int, Field(ge=2, le=200)] = 16
    """Levels of objects and arrays in a message."""
    expire_after: Annotated[Seconds, Field(ge=1)] = 30 * 86_400.0
    """A series that gets no message for this long is forgotten."""
