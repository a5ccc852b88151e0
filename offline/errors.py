"""Errors that a caller may want to tell apart, and the checks of arguments that raise them."""

from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

from detectors.errors import InputError


class TooLittleData(InputError):
    """The series is too short for the model. ``rows_needed`` usable rows would do."""

    def __init__(self, rows: int, rows_needed: int, purpose: str = "this model") -> None:
        super().__init__(
            f"too little data: {purpose} needs at least {rows_needed} usable rows, "
            f"and there {'is' if rows == 1 else 'are'} {rows}"
        )
        self.rows = rows
        self.rows_needed = rows_needed
        self._purpose = purpose

    def __reduce__(self) -> tuple[type, tuple[int, int, str]]:
        return type(self), (self.rows, self.rows_needed, self._purpose)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices, and list them."""
    if value not in choices:
        raise InputError(f"unknown {name} {value!r}: choose from {', '.join(choices)}")


def require_count(name: str, value: object, least: int = 0) -> None:
    """Refuse anything but a whole number of at least ``least``."""
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_share(name: str, value: object, below: float = 1.0) -> None:
    """Refuse anything outside the open interval from 0 to ``below``."""
    if not isinstance(value, Real) or not 0 < float(value) < below:
        raise InputError(f"{name} must lie between 0 and {below:g}, not {value!r}")


def given_options(owner: str, options: Mapping[str, Any], known: Collection[str]) -> dict[str, Any]:
    """The options that are not None. One that ``owner`` does not know is refused by name."""
    given = {name: value for name, value in options.items() if value is not None}
    if unknown := [name for name in given if name not in known]:
        raise InputError(f"{owner} has no option {unknown[0]}: it takes {', '.join(known)}")
    return given
