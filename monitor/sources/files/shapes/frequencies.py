"""Years, quarters and months in one time column."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from monitor.sources.files import limits
from monitor.sources.files.columns.time_parts import TimeLabels
from monitor.sources.files.tables.cells import tidy
from monitor.sources.files.tables.table import Chunk, Row, Table, chunked
from offline.core.wording import counted

_YEAR = r"(?P<year>[12]\d{3})"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# From the finest. The US Bureau of Labor Statistics calls a year's mean M13 or Q5.
_SPELLINGS = [
    (frequency, re.compile(pattern, re.IGNORECASE))
    for frequency, pattern in (
        ("monthly", rf"{_YEAR}(?:[- ]?M0?(?:[1-9]|1[0-2])|-(?:0[1-9]|1[0-2])|[- ]{_MONTH})"),
        ("monthly", rf"{_MONTH}[- ]{_YEAR}"),
        ("quarterly", rf"{_YEAR}[- ]?Q[1-4]"),
        ("quarterly", rf"Q[1-4][- ]?{_YEAR}"),
        ("half-yearly", rf"{_YEAR}[- ]?[HS]0?[12]"),
        ("yearly", rf"{_YEAR}(?:[- ]?(?:M13|Q5|A0?1?|annual))?"),
    )
]
_LONG_ENOUGH = 24
_FINEST_FIRST = list(dict.fromkeys(frequency for frequency, _ in _SPELLINGS))


def one_frequency(table: Table, time: tuple[int, ...], naming: tuple[int, ...]) -> Table:
    """Where a series gives the same years at several frequencies, keep the finest that is long."""
    head = next(table.chunks())
    if not any(map(_period, TimeLabels(table.names, time).of(head)[:200])):
        return table

    def periods() -> Iterator[tuple[Chunk, int, Row, tuple[str, int] | None]]:
        labels = TimeLabels(table.names, time)
        for chunk in table.chunks():
            for row, label in enumerate(labels.of(chunk)):
                yield chunk, row, tuple(chunk.columns[p][row] for p in naming), _period(label)

    counts: defaultdict[Row, Counter[str]] = defaultdict(Counter)
    spans: dict[tuple[Row, str], tuple[int, int]] = {}
    others = 0
    for _, _, key, period in periods():
        if period is None or len(counts) > limits.MAX_SERIES:
            # Plain counts pass through 1000 to 2999 as well.
            if (others := others + 1) > 1_000:
                return table
            continue
        frequency, year = period
        counts[key][frequency] += 1
        first, last = spans.get((key, frequency), (year, year))
        spans[key, frequency] = min(first, year), max(last, year)

    unwanted, kept, dropped = set(), set(), 0
    for key, own in counts.items():
        chosen = max(_FINEST_FIRST, key=lambda frequency: min(own[frequency], _LONG_ENOUGH))
        first, last = spans[key, chosen]
        for other in own.keys() - {chosen}:
            if other == "yearly" or (
                spans[key, other][0] <= last and first <= spans[key, other][1]
            ):
                unwanted.add((key, other))
                kept.add(chosen)
                dropped += own[other]
    if not unwanted:
        return table

    def rows() -> Iterator[tuple[int, Row]]:
        for chunk, row, key, period in periods():
            if period is None or (key, period[0]) not in unwanted:
                yield chunk.rows[row], [column[row] for column in chunk.columns]

    left_out = " and ".join(sorted({frequency for _, frequency in unwanted}))
    note = (
        f"the times mix frequencies: read the {' or '.join(sorted(kept))} rows, "
        f"and left out {counted(dropped, left_out + ' row')}"
    )
    return replace(
        table, chunks=lambda: chunked(rows(), len(table.names)), notes=(*table.notes, note)
    )


@lru_cache(maxsize=4096)
def _period(label: str) -> tuple[str, int] | None:
    text = tidy(label)
    matches = ((frequency, pattern.fullmatch(text)) for frequency, pattern in _SPELLINGS)
    return next(((frequency, int(found["year"])) for frequency, found in matches if found), None)
