"""Brings the units and suffixes of one column to one scale."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass


def _table(sizes: Mapping[str, float]) -> dict[str, float]:
    return {name: size for names, size in sizes.items() for name in names.split()}


_SECONDS = _table(
    {
        "ns nsec nanosecond": 1e-9,
        "us \u00b5s \u03bcs usec microsecond": 1e-6,
        "ms msec millisecond": 1e-3,
        "s sec second": 1,
        "min minute": 60,
        "h hr hour": 3_600,
        "d day": 86_400,
        "w week": 604_800,
        "y yr year": 31_557_600,
    }
)
_BINARY = {f"{letter}i": 1024.0**power for power, letter in enumerate("KMGTP", start=1)}
_MULTIPLES = _BINARY | _table(
    {
        "k K thousand Tsd": 1e3,
        "M MM Mil Mio mn mln million": 1e6,
        "G B b Bil Mrd bn billion": 1e9,
        "T Tri tn trillion": 1e12,
        "Quadr": 1e15,
    }
)
_PREFIXES = _BINARY | _table(
    {"n": 1e-9, "u \u00b5 \u03bc": 1e-6, "m": 1e-3, "c": 1e-2, "k K": 1e3, "M": 1e6, "G": 1e9}
    | {"T": 1e12, "P": 1e15}
)
_TAKES_PREFIX = ("B", "b", "bit", "bps", "Bps", "W", "Wh", "VA", "V", "A", "Hz", "J", "g", "m", "L")
_SAME_AS = {"byte": "B", "bytes": "B", "Bytes": "B", "bits": "bit"}
# Eurostat's letters for provisional, estimated, revised and so on, and those of other offices.
_FLAG = re.compile(r"[bcdefinprsuvz]{1,3}|[AEFPR]")


@dataclass(frozen=True)
class Scales:
    """What to multiply by, for each suffix that can be read; "" stands for a plain number."""

    factors: dict[str, float]
    notes: tuple[str, ...]


def settle_units(counts: Mapping[str, int], *, has_several_series: bool = False) -> Scales:
    """Decide from how often each suffix occurs. Numbers go into the commonest unit of their kind.

    One series has one kind of unit, so the suffixes of any other kind are not read.

    >>> settle_units({"ms": 70, "s": 30, "kg": 1}).factors
    {'ms': 1.0, 's': 1000.0}
    >>> settle_units({"": 70, "K": 20, "p": 10}).factors
    {'': 1.0, 'K': 1000.0, 'p': 1.0}
    """
    flags = _flags(counts)
    others = counts.keys() - flags
    measures = {each: ("", 1.0) if each in flags else _measure(each, others) for each in counts}
    rows: Counter[str] = Counter()
    units: dict[str, str] = {"": ""}
    for suffix in sorted(counts, key=lambda each: (-counts[each], each)):
        rows[measures[suffix][0]] += counts[suffix]
        units.setdefault(measures[suffix][0], suffix)
    kinds = set(rows) if has_several_series else {kind for kind, _ in rows.most_common(1)}
    factors = {
        suffix: size / (measures[units[kind]][1] if kind else 1)
        for suffix, (kind, size) in measures.items()
        if kind in kinds
    }
    notes = [
        f"converted to {units[kind]}"
        for kind in sorted(kinds - {""})
        if len({size for other, size in measures.values() if other == kind}) > 1
    ]
    if read := sorted(flags & factors.keys()):
        notes.append(f"took {', '.join(read[:8])} after a number for a flag, and kept the number")
    return Scales(factors, tuple(notes))


def _flags(suffixes: Collection[str]) -> set[str]:
    """A letter is a unit where the column has others of its kind: s beside ms, b beside k."""
    letters = {each for each in suffixes if _FLAG.fullmatch(each)}
    letters -= {"ns", "us", "sec", "bn", "bps"}
    kinds = {_measure(each, suffixes)[0] for each in suffixes if each and each not in letters}
    is_alone = len(suffixes) == 1
    return {each for each in letters if not (is_alone or _measure(each, suffixes)[0] in kinds)}


def _measure(suffix: str, beside: Collection[str]) -> tuple[str, float]:
    """The kind of unit, which is "" for a plain number, and the size of this one."""
    unit, slash, per = suffix.partition("/")
    multiple, space, rest = suffix.partition(" ")
    if space and multiple in _MULTIPLES:  # 1.2K req/s
        kind, size = _measure(rest, ())
        return kind, size * _MULTIPLES[multiple]
    unit = _SAME_AS.get(unit, unit)
    if not suffix:
        return "", 1.0
    if seconds := _SECONDS.get(unit) or (len(unit) > 2 and _SECONDS.get(unit.removesuffix("s"))):
        return "s" + slash + per, seconds
    if suffix == "m" and any(each != "m" and _measure(each, ())[0] == "s" for each in beside):
        return "s", 60.0
    # B is a billion and m a million only beside other such letters; otherwise bytes and metres.
    has_multiples = any(each in _MULTIPLES and each != suffix for each in beside)
    if suffix == "m" and has_multiples:
        return "", 1e6
    if suffix in _MULTIPLES and (suffix not in ("B", "b") or has_multiples):
        return "", _MULTIPLES[suffix]
    for prefix, size in _PREFIXES.items():
        if unit.startswith(prefix) and unit.removeprefix(prefix) in _TAKES_PREFIX:
            return suffix.removeprefix(prefix), size
    return unit + slash + per, 1.0
