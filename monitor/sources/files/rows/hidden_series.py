"""Finds the columns that would split a file's rows into series with times of their own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from monitor.sources.files.columns.time_column import UNREADABLE, NameColumn, TimeColumn
from monitor.sources.files.tables.cells import Cell
from monitor.sources.files.tables.table import Table

_SAMPLE_CELLS = 1_000_000
_MOST_CANDIDATES = 40

Codes = NDArray[np.int64]


@dataclass(frozen=True)
class _Split:
    """The sample, divided into series by some columns."""

    places: tuple[int, ...]
    series: int
    repeats: int
    strays: int


def naming_columns(
    table: Table,
    time: TimeColumn | NameColumn,
    rows: int,
    *,
    given: tuple[int, ...],
    texts: Sequence[int],
    numbers: Sequence[int],
) -> list[int]:
    """The fewest columns to add to those given, or none if no columns explain the times."""
    places = [*given, *[*texts, *numbers][:_MOST_CANDIDATES]]
    times, codes = _sample(table, time, places, rows)
    if not len(times):
        return []
    whole = _split(times, codes, given)
    texts = [place for place in texts if place in codes]
    if whole.repeats <= len(times) / 50:
        # Series with times of their own, one under another: each is in order, the file is not.
        splits = [_split(times, codes, (*given, place)) for place in places[len(given) :]]
        return [
            each.places[-1]
            for each in splits
            if 2 * each.strays < whole.strays and 10 * each.series <= len(times)
            if each.places[-1] in texts or each.strays + each.series > whole.strays
        ][:1]
    best = by_text = _divided(times, codes, whole, texts)
    # Counts are whole numbers too, so an id has to account for nearly every repeat.
    if by_text.repeats > len(times) / 50:
        best = _divided(times, codes, by_text, [place for place in numbers if place in codes])
        is_dense = 4 * len(times) >= best.series * min(len(np.unique(times)), 40)
        best = best if is_dense and best.repeats <= len(times) / 50 else by_text
    for place in reversed(best.places[len(given) :]):
        fewer = _split(times, codes, tuple(each for each in best.places if each != place))
        best = fewer if fewer.repeats == best.repeats else best
    return sorted(best.places[len(given) :])


def _divided(times: Codes, codes: dict[int, Codes], split: _Split, places: list[int]) -> _Split:
    """Add the column that leaves the longest series, for as long as one removes repeats."""
    while split.repeats:
        tried = [_split(times, codes, (*split.places, place)) for place in places]
        useful = [
            each
            for each in tried
            if each.repeats < split.repeats - len(times) / 50 or not each.repeats
            if 2 * each.series <= len(times)
        ]
        if not useful:
            break
        split = max(useful, key=lambda each: (len(times) - each.repeats) / each.series)
    return split


def _split(times: Codes, codes: dict[int, Codes], places: tuple[int, ...]) -> _Split:
    keys = np.zeros(len(times), np.int64)
    for place in places:
        keys = np.unique(keys * len(times) + codes[place], return_inverse=True)[1]
    visits = len(np.unique(keys * len(times) + times))
    order = np.argsort(keys, kind="stable")
    steps = np.diff(times[order])[np.diff(keys[order]) == 0]
    strays = int(min(np.sum(steps > 0), np.sum(steps < 0)))
    return _Split(places, int(keys.max()) + 1, len(times) - visits, strays)


def _sample(
    table: Table, time: TimeColumn | NameColumn, places: list[int], rows: int
) -> tuple[Codes, dict[int, Codes]]:
    """All rows of some of the times, so that repeats stay together. Times come as their ranks."""
    stride = 1 + rows * (len(places) + 1) // _SAMPLE_CELLS
    times: list[int] = []
    cells: dict[int, list[Cell]] = {place: [] for place in places}
    for chunk in table.chunks():
        labels = time.labels(chunk)
        for row, time_us in enumerate(time.convert(labels).tolist()):
            if time_us != UNREADABLE and crc32(b"%d" % time_us) % stride == 0:
                times.append(time_us)
                for place, column in cells.items():
                    column.append(chunk.columns[place][row])
        if len(times) * len(places) > 2 * _SAMPLE_CELLS:
            break
    ranks = np.unique(np.array(times, np.int64), return_inverse=True)[1]
    return ranks, {place: _coded(column) for place, column in cells.items()}


def _coded(cells: Iterable[Cell]) -> Codes:
    codes: dict[Cell, int] = {}
    return np.array([codes.setdefault(cell, len(codes)) for cell in cells], np.int64)
