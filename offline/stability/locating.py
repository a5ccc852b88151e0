"""From a time that the user names to a row of the sample."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from detectors.errors import InputError
from offline.core.errors import shown
from offline.core.sample import Sample
from offline.core.wording import short_time
from offline.seasonal.local_time import offset_of
from offline.seasonal.phases import typical_step

# pandas would guess which is the day in 3/2/2020, and take the decimal year 2002.5 for May.
_AMBIGUOUS = re.compile(r"\s*\d\d?[-/.] ?\d\d?[-/.]|\d{4}\.\d+$")
_COMMIT = re.compile(r"[0-9a-f]{6,64}")


def locate(sample: Sample, time: Any) -> int:
    """Like ``first_row_from``, for a time that must have rows on both sides."""
    position = first_row_from(sample, time)
    if not 0 < position < sample.n:
        first, last = (short_time(sample.label(each)) for each in (1, sample.n - 1))
        raise InputError(
            f"{time} does not divide the series: a new regime can start from {first} to {last}"
        )
    return position


def first_row_from(sample: Sample, time: Any) -> int:
    """The position of the first usable row at or after ``time``: a label, number or datetime."""
    if isinstance(time, bool) or (isinstance(time, Collection) and not isinstance(time, str)):
        raise InputError(f"cannot read {shown(time)} as a time like {sample.label(0)}")
    index = _labelled(sample, str(time))
    if index is not None:
        return int(np.searchsorted(sample.index, index))
    # A time such as 1984.083 has been rounded, so a row a little before it still counts.
    slack = 1e-6 if sample.inputs.clock else 0.1 * typical_step(sample.inputs.time)
    later = sample.inputs.exact_time[sample.index] >= _as_number(sample, time) - slack
    return int(later.argmax()) if later.any() else sample.n


def _labelled(sample: Sample, text: str) -> int | None:
    """The first row with this label. A commit's name may be shortened, here or in the series."""
    labels = sample.inputs.labels
    index = next((i for i, label in enumerate(labels) if label == text), None)
    if index is not None or sample.inputs.clock or not _COMMIT.fullmatch(text):
        return index
    names = {i: label for i, label in enumerate(labels) if _COMMIT.fullmatch(label)}
    if all(map(str.isdecimal, names.values())):
        return None
    rows = [i for i, name in names.items() if name.startswith(text) or text.startswith(name)]
    if len({names[i] for i in rows}) != 1:
        raise InputError(f"{text} names {'several commits' if rows else 'no commit'} of the series")
    return rows[0]


def _as_number(sample: Sample, time: Any) -> float:
    try:
        if not sample.inputs.clock:
            return float(time)
        return _as_seconds(sample, time)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"cannot read {time} as a time like {sample.label(0)}") from None


def _as_seconds(sample: Sample, time: Any) -> float:
    import pandas as pd

    if _AMBIGUOUS.match(str(time)):
        raise ValueError(time)
    start = time.start_time if isinstance(time, pd.Period) else pd.Timestamp(str(time))
    universal = seconds = float(start.timestamp())
    if start.tzinfo is None:
        times = sample.inputs.exact_time[sample.index]
        # The series' own clock is meant. The second round settles a change to summer time.
        for _ in range(2):
            nearest = int(np.nanargmin(np.abs(times - universal)))
            universal = seconds - offset_of(sample.label(nearest))
    return universal
