"""What a column's name says about it."""

import re
import unicodedata

_TIME_NAME = re.compile(
    r"(?:(?:observation|event|unix|epoch|start)[ _]?)?"
    r"(?:time ?stamp|date[ _]?time|date|time|epoch|ts|ds|period|year|quarter|month|week|day|t"
    r"|datum|zeit|jahr|fecha)(?:[ _]?\(?(?:s|ms|us|ns|utc)\)?)?"
)
_COUNTER_NAME = re.compile(r"|unnamed: \d+|#|index|idx|id|row|rownames|obs|step|no\.?|n")


def folded(name: str) -> str:
    """The name without its case or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_time_name(name: str) -> bool:
    """Whether a column of times is commonly called this."""
    return _TIME_NAME.fullmatch(folded(name)) is not None


def is_row_number_name(name: str) -> bool:
    """Whether a column that merely numbers the rows is commonly called this."""
    return _COUNTER_NAME.fullmatch(folded(name)) is not None
