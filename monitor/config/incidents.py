"""The ``[incidents]`` section: which series may form one incident, and how rare a false one is."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from monitor.config.fields import Seconds
from monitor.config.section import Section


def _names(value: object) -> object:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


LabelName = Annotated[str, Field(min_length=1)]


class IncidentSettings(Section):
    """``false_every`` holds for each scope, and in the data's own time."""

    group_by: Annotated[tuple[LabelName, ...], BeforeValidator(_names), Field(max_length=16)] = ()
    """Only series that share these labels form one incident."""
    false_every: Seconds = 14 * 86_400.0
    """The least mean time between false incidents in each scope."""
