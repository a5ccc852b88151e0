"""Chooses the time column by what the columns hold, and only then by their names."""

import logging
import re
from collections import Counter
from itertools import pairwise

from detectors.errors import InputError
from monitor.sources.files.columns import notation
from monitor.sources.files.columns.names import (
    is_record_keeping_name,
    is_revision_name,
    is_row_number_name,
    is_time_name,
    mentions_calendar,
)
from monitor.sources.files.columns.profile import Columns
from monitor.sources.files.columns.time_parts import calendar_columns, clock_columns, part_named
from monitor.sources.files.tables.cells import CLOCK_ONLY, tidy
from monitor.times.instants import from_number
from monitor.times.parsing import MONTH_NUMBERS

log = logging.getLogger(__name__)

_HASH = re.compile(r"[0-9a-f]{7,64}")
_VERSION = re.compile(r"\d{1,3}\.\d+\.\d{1,3}")


def given_time(columns: Columns, asked: str) -> list[int]:
    """The columns that ``--time`` names."""
    places = columns.find_each(asked, "--time")
    if places and not _moves(columns, places):
        raise InputError(
            f"--time: {columns.label(places[0])} is the same in every row: "
            "name another column, or give --time none"
        )
    return places


def found_time(columns: Columns, *, needs_value: bool) -> list[int]:
    """The time's column or columns, or none."""
    free = columns.free("time", "number", "text")
    named = [p for p in free if is_time_name(columns.names[p]) and _moves(columns, [p])]
    revisions = [p for p in free if _holds_revisions(columns, p) and _moves(columns, [p])]
    dated = _dated(columns, [p for p in free if p not in revisions], needs_value)
    found = _best(columns, dated, named)
    found = found or _numeric_time(columns, named, needs_value, has_other=bool(revisions))
    # Text under such a name is a time that cannot be read, which the user should hear about.
    found = found or (revisions + [p for p in named if columns.kinds[p] == "text"])[:1]
    if found:
        _refuse_second_table(columns, found[0])
    else:
        log.info("found no time column, so the rows are numbered (--time overrides)")
    return found


def holds_names(columns: Columns, place: int) -> bool:
    """Whether a time column holds names, such as those of commits, which have no clock."""
    is_text = columns.kinds[place] == "text" and not is_time_name(columns.names[place])
    return is_text or _holds_revisions(columns, place)


def _holds_revisions(columns: Columns, place: int) -> bool:
    texts = list(map(tidy, columns.samples[place]))
    is_text = columns.kinds[place] == "text"
    if is_revision_name(columns.names[place]):
        # A build or a version that seldom changes describes the rows, and does not order them.
        is_versions = all(map(_VERSION.fullmatch, texts))
        return (is_text or is_versions) and columns.distinct(place) > min(len(texts) / 2, 10)
    return is_text and all(map(_HASH.fullmatch, texts)) and len(set(texts)) == len(texts)


def _moves(columns: Columns, places: list[int]) -> bool:
    """A constant column is never the time, unless there is hardly a second row."""
    return len(columns.head.rows) < 3 or any(map(columns.varies, places))


def _dated(columns: Columns, free: list[int], needs_value: bool) -> list[list[int]]:
    """Each way to get calendar times: a date with its clock, a year with its parts, a number."""
    by_part = {part_named(columns.names[p]): p for p in columns.free("number", "text")}
    # A day in words is a weekday, and a tag in words is not German.
    if "day" in by_part and columns.kinds[by_part["day"]] == "text":
        del by_part["day"]
    for place in columns.free("text") if "year" in by_part else ():
        if _holds_months(columns, place):
            by_part.setdefault("month", place)
    written = [place for place in free if columns.kinds[place] == "time"]
    clocks = [p for p in written if any(CLOCK_ONLY.match(tidy(c)) for c in columns.samples[p])]
    clock = clocks[:1] or clock_columns(by_part)
    ways = [
        [day] if ":" in tidy(columns.samples[day][0]) else [day, *clock]
        for day in written
        if day not in clocks
    ]
    ways.append(calendar_columns(by_part) + (clocks[:1] if "day" in by_part else []))
    numeric = columns.free("number")
    if len(numeric) > needs_value:
        for place in filter(lambda place: _are_dates(columns, place), numeric):
            is_day = all(len(tidy(cell)) == 8 for cell in columns.samples[place])
            ways.append([place, *clock] if is_day else [place])
    return [way for way in ways if way and _moves(columns, way)] or [[p] for p in clocks[:1]]


def _holds_months(columns: Columns, place: int) -> bool:
    names = {tidy(cell).casefold().rstrip(".") for cell in columns.samples[place]}
    # April, May and June may be people.
    return len(names) > 3 and names <= MONTH_NUMBERS.keys()


def _are_dates(columns: Columns, place: int) -> bool:
    """Numbers that are dates in whatever order they come: 2024041213, an epoch, or years."""
    name, numbers = columns.names[place], columns.numbers(place)
    is_hinted = mentions_calendar(name) or is_time_name(name)
    distinct = sorted(set(numbers))
    if not numbers:
        return False
    if notation.compact_format([f"{number:.15g}" for number in numbers]):
        return is_hinted or len(distinct) >= 10
    if mentions_calendar(name) and all(n.is_integer() and 1500 <= n <= 2200 for n in numbers):
        return True
    # A population or a byte count may be as large as an epoch, but does not repeat one step.
    is_recent = all(10**15 < (from_number(each) or 0) < 2 * 10**15 for each in distinct)
    steps = Counter(b - a for a, b in pairwise(distinct))
    is_regular = 2 * max(steps.values(), default=0) > len(distinct)
    return is_recent and is_regular


def _best(columns: Columns, ways: list[list[int]], named: list[int]) -> list[int]:
    """One with a time's name, unless another divides its times further."""
    ways = [way for way in ways if not is_record_keeping_name(columns.names[way[0]])] or ways
    ways = [way for way in ways if _moves(columns, way)]
    if not ways:
        return []
    counts = {tuple(way): columns.distinct(*way) for way in ways}
    fine = [way for way in ways if 2 * counts[tuple(way)] >= max(counts.values())]
    best = next((way for way in ways if way[0] in named), fine[0])
    # Numbers do not outrank a written date that says as much.
    for way in fine if best not in fine or columns.kinds[best[0]] == "number" else ():
        if columns.distinct(*way, *best) == counts[tuple(way)]:
            best = way
            break
    has_rivals = any(not set(way) <= set(best) for way in ways)
    if has_rivals or (columns.kinds[best[0]] == "number" and best[0] not in named):
        _announce(columns, best[0])
    return best


def _announce(columns: Columns, place: int) -> None:
    if columns.names[place]:
        log.info("read %s as the time (--time overrides)", columns.label(place))


def _refuse_second_table(columns: Columns, place: int) -> None:
    """The values to the right of a second column of the same name have times of their own."""
    for other in columns.free("time", "number"):
        is_namesake = columns.names[place] and columns.folded[other] == columns.folded[place]
        if is_namesake and columns.samples[other] != columns.samples[place]:
            raise InputError(
                f"{columns.label(place)} and {columns.label(other)} hold different times, like "
                f"tables side by side: give --y, and --time {place + 1} or --time {other + 1}"
            )


def _numeric_time(
    columns: Columns, named: list[int], needs_value: bool, *, has_other: bool
) -> list[int]:
    numeric = columns.free("number")
    if needs_value and len(numeric) == 1:
        # A lone column of numbers is the value, unless it is called a time and behaves as one.
        return numeric if numeric[0] in named and _counts_up(columns, numeric[0]) else []
    by_name = [p for p in named if p in numeric and (not has_other or _counts_up(columns, p))]
    if by_name:
        return [_unless_measured(columns, by_name[0], numeric) if needs_value else by_name[0]]
    leading = numeric[:1]
    # A row number beside a real time is not the time.
    if len(numeric) > 1 + needs_value and is_row_number_name(columns.names[numeric[0]]):
        leading = [numeric[1], numeric[0]] if columns.names[numeric[1]] else leading
    # Nor is it beside the names of commits.
    leading = [p for p in leading if not (has_other and is_row_number_name(columns.names[p]))]
    found = [place for place in leading if _counts_up(columns, place)][:1]
    if found:
        _announce(columns, found[0])
    return found


def _unless_measured(columns: Columns, place: int, numeric: list[int]) -> int:
    """A column called time may hold how long something took; sorting by that would be nonsense."""
    numbers = columns.numbers(place)
    rises = [b > a for a, b in pairwise(numbers) if a != b]
    if len(rises) < 10 or not 0.25 < sum(rises) / len(rises) < 0.75 or min(numbers) > 1e8:
        return place
    others = [other for other in numeric if other != place]
    if len(others) == 1 and _counts_up(columns, others[0]):
        _announce(columns, others[0])
        return others[0]
    # Shuffled times, even a sample of them, lie on a grid and so repeat a step.
    steps = Counter(f"{b - a:.6g}" for a, b in pairwise(sorted(set(numbers))))
    if 10 * max(steps.values()) < steps.total() and not all(n.is_integer() for n in numbers):
        name = columns.argument(place)
        raise InputError(
            f"{columns.label(place)} goes up and down like a measurement: give --y {name} if it "
            f"is one, or --time {name} to sort the rows by it"
        )
    return place


def _counts_up(columns: Columns, place: int) -> bool:
    """Whether a column moves one way, and evenly or through plausible epoch times."""
    numbers = columns.numbers(place)
    steps = [b - a for a, b in pairwise(numbers) if a != b]
    if not steps:
        return False
    one_way = max(sum(step > 0 for step in steps), sum(step < 0 for step in steps))
    usual = Counter(f"{step:.2g}" for step in steps).most_common(1)[0][1]
    is_even = usual >= 0.6 * len(steps) or min(numbers) > 1e8 or not columns.names[place]
    return one_way >= 0.9 * len(steps) and is_even and len(steps) >= len(numbers) / 20
