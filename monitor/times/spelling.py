"""Writes an instant the way that another time of the same series was spelt."""

import re
from datetime import datetime, timedelta
from decimal import Decimal

from monitor.engine.batch import Label
from monitor.times.instants import DAY, EARLIEST, LATEST, SECOND, UNITS, epoch_unit, to_datetime

_NUMBER = re.compile(r"[-+]?\d+(?:\.(?P<decimals>\d*))?(?:[eE][-+]?\d+)?", re.ASCII)
_QUARTER = re.compile(r"\d{4}(?P<mark>[-: ]?[Qq]|:)[1-4]", re.ASCII)
_ISO = re.compile(
    r"""\d{4}(?P<dash>[-/]?)\d\d(?P<day>(?P=dash)\d\d)?
    (?:(?P<gap>[Tt ])\d\d(?P<colon>:?)\d\d(?P<seconds>:?\d\d)?(?:(?P<point>[.,])(?P<digits>\d+))?
       (?P<zone>[ ]?(?:[Zz]|UTC|GMT|(?P<sign>[-+])(?P<hours>[01]\d|2[0-3]):?(?P<minutes>[0-5]\d)?))?
    )?""",
    re.ASCII | re.VERBOSE,
)


def spell_like(label: Label, time_us: int) -> str:
    """Spell ``time_us`` like ``label``, with more digits if it needs them; ISO UTC by default.

    >>> spell_like("2014-02-25 07:15:00", 1_393_312_200_000_000)
    '2014-02-25 07:10:00'
    >>> spell_like(None, 1_393_312_200_000_000)
    '2014-02-25T07:10:00Z'
    """
    time_us = int(time_us)
    text = "" if label is None else str(label).strip()
    if number := _NUMBER.fullmatch(text):
        return _as_number(time_us, epoch_unit(float(text)), number["decimals"] or "")
    if not EARLIEST <= time_us <= LATEST:
        return _as_number(time_us, "s", "")
    moment = to_datetime(time_us)
    starts_quarter = moment.month % 3 == 1 and moment.day == 1 and time_us % DAY == 0
    if starts_quarter and (quarter := _QUARTER.fullmatch(text)):
        return f"{moment.year:04}{quarter['mark']}{(moment.month + 2) // 3}"
    if example := _ISO.fullmatch(text):
        return _as_iso(moment, example)
    return f"{moment.date()}T{moment:%H:%M:%S}{_fraction(moment, '.', 0)}Z"


def _as_number(time_us: int, unit: str, decimals: str) -> str:
    whole, _, fraction = f"{Decimal(time_us * 1000) / UNITS[unit]:f}".partition(".")
    # A trailing zero shows that the example has a fixed number of decimals.
    width = len(decimals) if decimals.endswith("0") else min(len(decimals), 1)
    fraction = fraction.rstrip("0").ljust(width, "0")
    return f"{whole}.{fraction}" if fraction else whole


def _as_iso(moment: datetime, example: re.Match[str]) -> str:
    if example["sign"]:
        offset = timedelta(hours=int(example["hours"]), minutes=int(example["minutes"] or 0))
        moment += offset if example["sign"] == "+" else -offset
    dash = example["dash"]
    colon = ":" if example["colon"] is None else example["colon"]
    has_seconds = bool(example["seconds"] or moment.second or moment.microsecond)
    has_clock = bool(example["gap"] or has_seconds or moment.hour or moment.minute)

    text = f"{moment.year:04}{dash}{moment.month:02}"
    if example["day"] or has_clock or moment.day != 1:
        text += f"{dash}{moment.day:02}"
    if has_clock:
        text += f"{example['gap'] or 'T'}{moment.hour:02}{colon}{moment.minute:02}"
    if has_seconds:
        fraction = _fraction(moment, example["point"] or ".", len(example["digits"] or ""))
        text += f"{colon}{moment.second:02}{fraction}"
    return text + (example["zone"] or "")


def _fraction(moment: datetime, point: str, width: int) -> str:
    digits = f"{SECOND + moment.microsecond}"[1:].rstrip("0")
    if len(digits) > width:
        width = 3 if len(digits) <= 3 else 6
    return point + digits.ljust(width, "0") if width else ""
