"""Stands in for the daily cycle of a young series, which has not been fitted yet."""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.baseline.rings import Ring
from monitor.engine.signals.layout import RECENT
from offline.seasonal.calendar import DAY

# By this age a daily cycle has been found, if there is one.
_YOUNG = 5 * DAY // 2
# Today's move may be this many times yesterday's.
_ALLOWANCE = 1.5


@inlined
def foreseen_moves(track: Record, cursor: Record, ring: Ring, least: float) -> tuple[float, float]:
    """The fall and the rise that are no news, by those in the coarse ring a day ago.

    Each is 0 if it was no more than ``least``, which noise gives.
    """
    fall = rise = 0.0
    if cursor.width and DAY < track.last_time - track.first_time < _YOUNG:
        then = cursor.head - DAY // cursor.width
        first = then - 1 - int(RECENT * track.pace / cursor.width + 0.5)
        for bucket in range(max(first, cursor.first + 2), min(then + 2, cursor.head)):
            # Over two buckets, since an edge may fall within one. NaN passes neither test.
            change = float(ring[bucket % len(ring)] - ring[(bucket - 2) % len(ring)])
            fall, rise = change if change < fall else fall, change if change > rise else rise
    return _ALLOWANCE * fall * (-fall > least), _ALLOWANCE * rise * (rise > least)
