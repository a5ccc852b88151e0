"""A length of time in the config."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from detectors.durations import parse_duration


def _seconds(value: object) -> object:
    if isinstance(value, str) and not value.strip().replace(".", "", 1).isdecimal():
        return parse_duration(value)
    return value


# Written as "30s" or "5m", or as a number of seconds.
Seconds = Annotated[float, Field(gt=0), BeforeValidator(_seconds)]
