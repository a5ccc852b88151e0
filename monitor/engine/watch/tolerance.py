"""Holds back an alarm for a change too small to be reported, such as a day's ordinary drift."""

from detectors.numerics.compiled import Record, inlined
from detectors.online.moves import recent_change
from detectors.online.state import JUMP

# The least ratio of the noise, as it shows in a few rows.
_NOISE_RATIO = 2.0


@inlined
def is_tolerated(track: Record, state: Record) -> bool:
    """For a detector that has just crossed its threshold. A lone record is never tolerated."""
    if track.tolerance == 0.0 or (state.ratios[JUMP] > 1.0 and not state.is_move):
        return False
    level, noise = recent_change(state.moves)
    return bool(level < track.tolerance and 1 / _NOISE_RATIO < noise < _NOISE_RATIO)
