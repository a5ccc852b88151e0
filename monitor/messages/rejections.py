"""Why a message was not used."""

from dataclasses import dataclass
from typing import Literal, get_args

from detectors.errors import InputError

Reason = Literal[
    "empty",
    "malformed",
    "too_large",
    "too_deep",
    "no_series",
    "bad_series",
    "name_too_long",
    "no_value",
    "bad_value",
    "bad_time",
    "unknown_schema",
]
REASONS: tuple[Reason, ...] = get_args(Reason)


@dataclass(frozen=True, slots=True)
class Rejection:
    """``position`` is the record's place among those that were decoded together."""

    position: int
    reason: Reason
    detail: str


class Unusable(InputError):
    """A message, or one part of it, that cannot be used."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class SchemaUnavailable(InputError):
    """The registry gave no answer. The messages may be sound, so decode them again later."""
