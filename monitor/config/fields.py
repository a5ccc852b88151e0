"""Kinds of value that several sections of the config share."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, SecretStr

from detectors.durations import parse_duration
from detectors.errors import InputError


def _seconds(value: object) -> object:
    if isinstance(value, str) and not value.replace(".", "", 1).isdecimal():
        return parse_duration(value)
    return value


# A number of seconds, or a duration such as "5m".
Seconds = Annotated[float, BeforeValidator(_seconds), Field(gt=0)]
# An address with no login in it, so that messages may show it.
PlainUrl = Annotated[str, Field(pattern=r"^https?://[^/@\s]+(/\S*)?$")]


def one_or_several(value: object) -> object:
    """Accept a single item in place of a list."""
    return value if isinstance(value, list | tuple) else (value,)


def comma_separated(value: object) -> object:
    """Accept ``a,b``, as flags and the environment give a list."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def read_secret(value: SecretStr | None, file: Path | None) -> str | None:
    """The secret given in place or in a file; None if there is neither."""
    if file is None:
        return None if value is None else value.get_secret_value()
    try:
        secret = file.read_text(encoding="utf-8-sig").strip()
    except OSError as error:
        raise InputError(f"cannot read the secret in {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"the secret in {file} is not UTF-8 text") from None
    if not secret:
        raise InputError(f"the secret in {file} is empty")
    return secret
