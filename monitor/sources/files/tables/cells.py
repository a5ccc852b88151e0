"""What a single cell holds: a number, a time, nothing, or text."""

import re
import shlex
from collections.abc import Iterable
from typing import Literal

from monitor.sources.files.tables.quantities import Quantity, split_quantity
from monitor.times.parsing import parse_time

# Formats that have types of their own give numbers as numbers. An empty cell is "".
Cell = str | int | float
Kind = Literal["missing", "number", "quantity", "time", "text"]

DATE_ORDERS = ("dmy", "mdy", "ymd")
CLOCK_ONLY = re.compile(r"\d\d?:\d\d")
_MISSING = re.compile(
    r"""[-.?*:_\u2013\u2014\u2026]* | [-+]?(?:nan|inf|infinity|\u221e) | n[./]?[ad]\.? | <na> | nat
    | null | \(null\) | none | nil | missing | undefined | unknown | not\ available | no\ data | \\n
    | :\ ?[a-z]{1,3} | \[[a-z]\] | \((?:na|[dsxz])\)
    | \#(?:n/a(?:\ n/a)?|na|div/0!|value!|ref!|num!|null!|name\?|nv) | -?1\.\#(?:ind|qnan|inf)""",
    re.VERBOSE | re.IGNORECASE,
)
_UNIT = r"""(?:(?:US|[ACR]|AU|CA|NZ|HK)?\$|[%\u00a2-\u00a5\u20a0-\u20bf]
    |USD|EUR|GBP|JPY|CHF|CAD|AUD|CNY|INR|BRL|SEK|NOK|DKK|PLN|kr\.?|z\u0142)"""
_DRESSED = re.compile(
    rf"""(?P<open>\()?\s*(?P<sign>[-+])?\s*{_UNIT}?\s*(?P<late_open>\()?(?P<late_sign>[-+])?
    (?P<digits>[.,]?[0-9](?:[0-9.,]|[\s'\u2019](?=[0-9]{{3}}(?![0-9])))*(?:[eE][-+]?[0-9]+)?)
    (?P<end_sign>-)?\s*{_UNIT}?\s*(?P<close>\))?""",
    re.VERBOSE,
)
# In 12,- the dash is no cents, and in accounts $ - is no dollars.
_DASH_FOR_ZERO = re.compile(
    rf"(?<=\d[.,])--?(?=\s*{_UNIT}?$) | ^{_UNIT}\s*-$ | ^-\s*{_UNIT}$", re.VERBOSE
)
_ANY_UNIT = re.compile(_UNIT, re.VERBOSE)
_TOTAL = re.compile(r"(?:grand |sub-?)?totals?\b.*|(?:sum|average|mean|median):?", re.IGNORECASE)
_BARE_TOTAL = re.compile(r"(?:grand )?totals?:?", re.IGNORECASE)
_SPACING = re.compile(r"[\s'\u2019]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
# Full-width digits and marks, and the dashes that stand for a minus sign.
_AS_ASCII = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_AS_ASCII |= dict.fromkeys(map(ord, "\u2212\u2013\u2010\u2011"), "-")


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two are the Indian way: 12,34,567.
    whole = rf"[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}}|\d*"
    return re.compile(rf"-?(?:{whole})(?:[{decimal}]\d*)?(?:[eE][-+]?\d+)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def tidy(cell: Cell) -> str:
    """The text without padding, or the marks that keep a spreadsheet from converting it."""
    text = str(cell)
    text = (text if text.isascii() and text.isprintable() else text.translate(_INVISIBLE)).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.strip("'") if text.startswith("'") else text


def is_missing(text: str) -> bool:
    """Whether tidy text is one of the usual ways to write that there is no value."""
    return _MISSING.fullmatch(text) is not None


def is_total(cell: Cell) -> bool:
    """Whether the cell names a row that sums up the others."""
    return _TOTAL.fullmatch(tidy(cell)) is not None


def is_bare_total(cell: Cell) -> bool:
    """Whether the cell says "Total" and no more, as a remark such as "Total outage" does not."""
    return _BARE_TOTAL.fullmatch(tidy(cell)) is not None


def units_in(cells: Iterable[Cell]) -> list[str]:
    """Every percent and currency sign among the cells."""
    return _ANY_UNIT.findall(" ".join([cell for cell in cells if isinstance(cell, str)]))


def bare_number(text: str) -> str | None:
    """Digits, marks and sign, without currency, percent or spacing. None if not a number."""
    if len(text) > 400:
        return None
    text = text if text.isascii() else text.translate(_AS_ASCII)
    found = _DRESSED.fullmatch(_DASH_FOR_ZERO.sub("00", text) if "-" in text else text)
    if found is None or bool(found["open"] or found["late_open"]) != bool(found["close"]):
        return None
    is_negative = found["close"] or "-" in found.group("sign", "late_sign", "end_sign")
    bare = ("-" if is_negative else "") + _SPACING.sub("", found["digits"])
    return bare if possible_marks(bare) else None


def quantity(text: str) -> Quantity | None:
    """A number with a unit, a bound or a flag, whose ``number`` is bare. None for anything else."""
    found = split_quantity(text)
    bare = found and found.number != text and bare_number(found.number)
    return found._replace(number=bare) if found and bare else None


def possible_marks(bare: str) -> str:
    """The decimal marks under which the digits are well formed: ".", ",", both or neither."""
    return "".join(mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(bare))


def to_float(bare: str, mark: str) -> float:
    """The value of a bare number whose decimal mark is ``mark``."""
    return float(bare.replace(",", "") if mark == "." else bare.replace(".", "").replace(",", "."))


def kind_of(cell: Cell, time_format: str | None = None) -> Kind:
    """Classify a cell without knowing its column's conventions."""
    text = tidy(cell)
    if is_missing(text):
        return "missing"
    if bare_number(text) is not None:
        return "number"
    pattern = time_format if time_format and "%" in time_format else None
    readings = (parse_time(text, date_order=order, time_format=pattern) for order in DATE_ORDERS)
    if any(reading is not None for reading in readings):
        return "time"
    return "quantity" if quantity(text) else "text"


def as_argument(text: str) -> str:
    """Text as it would be typed in a shell, on one line."""
    return shlex.quote(" ".join(text.split()))


def quoted(cell: Cell) -> str:
    """A cell for a message: in quotes, and cut if it is long."""
    text = str(cell).strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")
