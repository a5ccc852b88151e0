"""What a caller may say about a file. Whatever is left out is detected."""

from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How the file is written."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    time_format: str | None = None
    header_row: int | None = None
    sheet: str | None = None


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Which columns play which part, by the names that the user typed."""

    time: str | None = None
    values: tuple[str, ...] = ()
    series: str | None = None
    regressors: tuple[str, ...] = ()
