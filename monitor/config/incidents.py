"""The ``[incidents]`` section: which series may form one incident, and how rare a false one is."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from detectors.durations import parse_duration
from monitor.config.fields import Seconds, comma_separated
from monitor.config.section import Section

LabelName = Annotated[str, Field(min_length=1)]

_MOST_ROWS, _LONGEST = 100_000, 30 * 86_400


def _rows_or_duration(value: object) -> object:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, str):
        is_valid = 0 < parse_duration(value) <= _LONGEST
    else:
        is_valid = value is None or (type(value) is int and 1 <= value <= _MOST_ROWS)
    if not is_valid:
        raise ValueError(f"should be a duration of up to 30d, or 1 to {_MOST_ROWS} observations")
    return value


class IncidentSettings(Section):
    """``false_every`` holds for each scope, and in the data's own time."""

    group_by: Annotated[
        tuple[LabelName, ...], BeforeValidator(comma_separated), Field(max_length=16)
    ] = ()
    """Only series that share these labels form one incident."""
    false_every: Seconds = 14 * 86_400.0
    """The least mean time between false incidents in each scope."""
    after: Annotated[int | str | None, BeforeValidator(_rows_or_duration)] = None
    """Holds a page until the trouble has lasted this many observations, or this duration."""

    @property
    def hold(self) -> tuple[int, int]:
        """``after`` in rows and in microseconds, of which at least one is 0."""
        if isinstance(self.after, str):
            return 0, round(parse_duration(self.after) * 1e6)
        return self.after or 0, 0
