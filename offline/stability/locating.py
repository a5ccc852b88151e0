"""From a time that the user names to a row of the sample."""

from typing import Any

import numpy as np

from detectors.errors import InputError
from offline.sample import Sample
from offline.season import typical_step


def locate(sample: Sample, time: Any) -> int:
    """The position of the first usable row at or after ``time``: a label, number or datetime."""
    text = str(time)
    index = next((i for i, label in enumerate(sample.inputs.labels) if label == text), None)
    if index is not None:
        position = int(np.searchsorted(sample.index, index))
    else:
        # Calendar months differ in length, so a row a little before the time still counts.
        slack = 0.1 * typical_step(sample.inputs.time)
        later = sample.time >= _as_number(sample, time) - slack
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
        import pandas as pd

        start = time.start_time if isinstance(time, pd.Period) else pd.Timestamp(str(time))
        return float(start.timestamp())
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"cannot read {time} as a time like {sample.label(0)}") from None
