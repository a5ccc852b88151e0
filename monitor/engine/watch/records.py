"""Notices a value far outside all that a series with a cycle has had.

The cycle's noise scale may excuse it, or leave its row unjudged, so the raw value is read.
"""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.series.layout import UNJUDGED

# As a share of the range so far.
MARGIN = 0.25
# The range shrinks by this share at each row, so that one absurd value is forgotten in the end.
_FADE = 1 / 30_000


@inlined
def is_excused(scale: float) -> bool:
    """Whether the detectors make little or nothing of a row with this noise scale."""
    return not UNJUDGED < scale < 2.0


@inlined
def note_range(track: Record, value: float) -> bool:
    """Widen the range, and say if the value was beyond it by more than the margin."""
    if not track.highest >= track.lowest:
        track.highest = track.lowest = value
    width = track.highest - track.lowest
    beyond = max(value - track.highest, track.lowest - value)
    if beyond <= 0.0:
        track.highest -= _FADE * (track.highest - value)
        track.lowest += _FADE * (value - track.lowest)
        return False
    track.beyond = (beyond if value > track.highest else -beyond) / width if width > 0.0 else 0.0
    track.highest, track.lowest = max(track.highest, value), min(track.lowest, value)
    return bool(abs(track.beyond) > MARGIN)
