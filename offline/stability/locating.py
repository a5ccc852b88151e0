"""From a time that the user names to a row of the sample."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from detectors.errors import InputError
from offline.core.errors import shown
from offline.core.sample import Sample
from offline.seasonal.phases import typical_step

# pandas would guess which is the day in 3/2/2020, and take the decimal year 2002.5 for May.
_AMBIGUOUS = re.compile(r"\s*\d\d?[-/.] ?\d\d?[-/.]|\d{4}\.\d+$")
_OFFSET = re.compile(r":\d\d[.\d]* ?([-+])(\d\d):?(\d\d)?$")


def locate(sample: Sample, time: Any) -> int:
    """The position of the first usable row at or after ``time``: a label, number or datetime."""
    if isinstance(time, bool) or (isinstance(time, Collection) and not isinstance(time, str)):
        raise InputError(f"cannot read {shown(time)} as a time like {sample.label(0)}")
    text = str(time)
    index = next((i for i, label in enumerate(sample.inputs.labels) if label == text), None)
    if index is not None:
        position = int(np.searchsorted(sample.index, index))
    else:
        # A time such as 1984.083 has been rounded, so a row a little before it still counts.
        slack = 1e-6 if sample.inputs.clock else 0.1 * typical_step(sample.inputs.time)
        later = sample.inputs.exact_time[sample.index] >= _as_number(sample, time) - slack
        position = int(later.argmax()) if later.any() else sample.n
    if not 0 < position < sample.n:
        raise InputError(
            f"{text} does not divide the series: a new regime can start from {sample.label(1)} "
            f"to {sample.label(sample.n - 1)}"
        )
    return position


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
            universal = seconds - _offset_seconds(sample.label(nearest))
    return universal


def _offset_seconds(label: str) -> int:
    found = _OFFSET.search(label)
    if found is None:
        return 0
    sign, hours, minutes = found.groups("0")
    return int(f"{sign}60") * (60 * int(hours) + int(minutes))
