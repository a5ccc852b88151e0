"""What a column's name says about it."""

import re
import unicodedata

_TIME_NAME = re.compile(
    r"[_@]?(?:(?:observation|obs|event|unix|epoch|start|ref|nth|time)[ _]?)?"
    r"(?:time ?stamps?|date[ _]?time|date|time|epoch|ts|ds|period|year|quarter|month|week|day|t"
    r"|datum|zeit|jahr|fecha)(?:[ _]?\(?(?:s|ms|us|ns|utc)\)?)?"
)
_COUNTER_NAME = re.compile(
    r"|unnamed: \d+|#|index|idx|id|row|rownames|obs|step|no\.?|n|seq|run|build"
)
_CALENDAR_WORD = re.compile(r"(?<![a-z])(?:date|year|yr|fy|period|yyyy\w*)(?![a-z])")
_RECORD_KEEPING = re.compile(
    r"updat|modifi|revis|releas|publish|realtime|vintage|ingest|loaded|export|extract|^_st(?:art|op)$"
)
_REVISION = re.compile(
    r"(?:git[ _.]?)?(?:commit|sha1?|hash|rev|revision|changeset|version|build|tag|release)"
    r"(?:[ _.]?(?:id|sha|hash|name))?"
)
_ID = re.compile(
    r"(?:.*[ _.-])?(?:id|code|key|no\.?|nr|fips|zip|pid|uid)"
    r"|(?:table|version|decimals?|coordinate|lat|latitude|lon|longitude|"
    r"station|store|shop|site|sensor|device)(?:[ _]?(?:number|num))?"
)
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])")


def folded(name: str) -> str:
    """The name without its case or stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def is_time_name(name: str) -> bool:
    """Whether a column of times is commonly called this."""
    return _TIME_NAME.fullmatch(folded(name)) is not None


def mentions_calendar(name: str) -> bool:
    """Whether the name has a word such as date or year in it."""
    return _CALENDAR_WORD.search(folded(_CAMEL_CASE.sub(" ", name))) is not None


def is_record_keeping_name(name: str) -> bool:
    """Whether times under this name tell when a row was stored, rather than observed."""
    return _RECORD_KEEPING.search(folded(name)) is not None


def is_revision_name(name: str) -> bool:
    """Whether a column of commits or versions is commonly called this."""
    return _REVISION.fullmatch(folded(name)) is not None


def is_id_name(name: str) -> bool:
    """Whether whole numbers under this name identify something, and measure nothing."""
    return _ID.fullmatch(folded(_CAMEL_CASE.sub(" ", name))) is not None


def is_row_number_name(name: str) -> bool:
    """Whether a column that merely numbers the rows is commonly called this."""
    return _COUNTER_NAME.fullmatch(folded(name)) is not None
