"""Results in the types that JSON has."""

import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Nested values as JSON's own types; a number that JSON cannot spell becomes None."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
