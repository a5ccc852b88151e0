"""What every section of the config has in common."""

from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """Immutable, and strict about keys so that a typo is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _truth_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        """pydantic would read ``lags = true`` as 1."""
        annotation = cls.model_fields[str(info.field_name)].annotation
        if isinstance(value, bool) and {int, float} & set(types_in(annotation)):
            raise ValueError(f"should be a number, not {str(value).lower()}")
        return value


def types_in(annotation: Any) -> Iterator[type]:
    """Every class that an annotation mentions."""
    outer = get_origin(annotation) or annotation
    if isinstance(outer, type):
        yield outer
    for inner in get_args(annotation):
        yield from types_in(inner)
