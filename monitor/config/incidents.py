"""The ``[incidents]`` section: which series may form one incident, and how rare a false one is."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from monitor.config.fields import Seconds, comma_separated
from monitor.config.section import Section

LabelName = Annotated[str, Field(min_length=1)]


class IncidentSettings(Section):
    """``false_every`` holds for each scope, and in the data's own time."""

    group_by: Annotated[
        tuple[LabelName, ...], BeforeValidator(comma_separated), Field(max_length=16)
    ] = ()
    """Only series that share these labels form one incident."""
    false_every: Seconds = 14 * 86_400.0
    """The least mean time between false incidents in each scope."""
