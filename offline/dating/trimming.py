"""How short a regime may be and how many breaks then fit; impossible requests are refused here."""

import math
from dataclasses import dataclass

from detectors.errors import InputError
from offline.core.errors import TooLittleData, is_number, require_count, shown
from offline.core.sample import Sample
from offline.core.wording import counted

DEFAULT_TRIM = 0.15
DEFAULT_MAX_BREAKS = 5
# With fewer degrees of freedom than this, any two regimes look different.
_LEAST_FREEDOM = 8


@dataclass(frozen=True)
class Search:
    """The bounds of a search. ``trim`` is the share of the rows at which to read limit laws."""

    min_segment: int
    max_breaks: int
    trim: float


def plan_search(
    sample: Sample,
    *,
    breaks: int | None = None,
    max_breaks: int | None = None,
    trim: float | None = None,
    min_segment: int | None = None,
) -> Search:
    """Check a request against the sample. Defaults give way to what fits; demands do not."""
    n, changing, fixed = sample.n, sample.x.shape[1], sample.fixed.shape[1]
    needed = 2 * changing + fixed + _LEAST_FREEDOM
    if n < needed:
        raise TooLittleData(
            n, needed, f"a break in a model of {counted(changing + fixed, 'coefficient')}"
        )
    shortest, share = _shortest_segment(n, changing, trim, min_segment)
    for name, count in (("breaks", breaks), ("max_breaks", max_breaks)):
        if count is not None:
            require_count(name, count)
            _require_room(count, n, shortest, changing, fixed)
    if breaks is not None and max_breaks is not None and breaks > max_breaks:
        raise InputError(f"{breaks} breaks were asked for, but max_breaks is {max_breaks}")
    if max_breaks is None:
        room = min(n // shortest, (n - fixed - 1) // changing) - 1
        max_breaks = max(min(DEFAULT_MAX_BREAKS, room), breaks or 0)
    return Search(shortest, max_breaks, share)


def _shortest_segment(
    n: int, changing: int, trim: float | None, min_segment: int | None
) -> tuple[int, float]:
    least = changing + 1
    if min_segment is not None:
        if trim is not None:
            raise InputError("give trim or min_segment, not both")
        require_count("min_segment", min_segment, least)
        if 2 * min_segment > n:
            raise InputError(f"min_segment {min_segment} leaves no room: at most {n // 2} would")
        return min_segment, min_segment / n
    share = DEFAULT_TRIM if trim is None else trim
    if not (is_number(share) and 0 < share <= 0.5):
        raise InputError(f"trim is a share above 0 and at most 0.5, not {shown(share)}")
    # 0.29 * 100 is a hair under 29.
    shortest = math.floor(share * n + 1e-9)
    if shortest >= least:
        return shortest, share
    if trim is None:
        return least, least / n
    raise InputError(
        f"trim {trim} allows regimes of {shortest} of the {n} rows, too few for "
        f"{counted(changing, 'coefficient')}: "
        f"use a trim of at least {math.ceil(1000 * least / n) / 1000}"
    )


def _require_room(count: int, n: int, shortest: int, changing: int, fixed: int) -> None:
    possible = min(n // (changing + 1), (n - fixed - 1) // changing) - 1
    if count > possible:
        needed = max((count + 1) * (changing + 1), (count + 1) * changing + fixed + 1)
        raise InputError(
            f"{count} breaks in {counted(changing, 'coefficient')} need {needed} rows at any trim, "
            f"and there are {n}: ask for at most {min(possible, n // shortest - 1)}"
        )
    if (count + 1) * shortest > n:
        longest = n // (count + 1)
        digits = len(str(n))
        raise InputError(
            f"{count} breaks with regimes of at least {shortest} rows need "
            f"{(count + 1) * shortest} rows, and there are {n}: ask for at most "
            f"{n // shortest - 1}, or use a trim of at most "
            f"{math.ceil(10**digits * longest / n) / 10**digits}"
        )
