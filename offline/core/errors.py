"""Errors that a caller may want to tell apart, and the checks of arguments that raise them."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeGuard

import numpy as np

from detectors.errors import InputError

# More would only fill the memory or the day.
MOST_DRAWS = 1_000_000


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


def shown(value: object) -> str:
    """A refused value for a message of one line, even if it is a whole table."""
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 80 and "\n" not in text else f"this {type(value).__name__}"


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not among the choices, and list them."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {shown(value)}: choose from {', '.join(choices)}")


def is_number(value: object) -> TypeGuard[float]:
    """Whether it is a real number. To Python, True is one."""
    return isinstance(value, Real) and not isinstance(value, bool)


def require_count(name: str, value: object, least: int = 0, most: float = math.inf) -> None:
    """Refuse anything but a whole number from ``least`` to ``most``."""
    if not (is_number(value) and isinstance(value, Integral) and value >= least):
        raise InputError(f"{name} must be a whole number of at least {least}, not {shown(value)}")

    if value > most:
        raise InputError(f"{name} may be at most {most:,}, not {value}")


def require_share(name: str, value: object, above: float = 0.0) -> None:
    """Refuse anything outside the open interval from ``above`` to 1."""
    if not (is_number(value) and above < value < 1):
        raise InputError(f"{name} must lie between {above:g} and 1, not {shown(value)}")


def as_list(name: str, value: Any) -> list[Any]:
    """One piece of text, or the items of a collection."""
    try:
        return [value] if isinstance(value, str) else list(value)
    except TypeError:
        raise InputError(f"{name} must be a list, not {shown(value)}") from None


def require_flag(name: str, value: object) -> None:
    """Refuse anything but a truth value: the text "no" would count as true."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be True or False, not {shown(value)}")


def options_of(function: Callable[..., object]) -> dict[str, Any]:
    """A method's keyword-only parameters, with their defaults."""
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}


def given_options(
    owner: str, options: Mapping[str, Any], known: Mapping[str, Any]
) -> dict[str, Any]:
    """The options that are not None. One that is not among ``owner``'s is refused by name."""
    given = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"{owner} has no option {name}: it takes {', '.join(known)}")
        if isinstance(known[name], bool):
            require_flag(name, value)
    return given
