"""Keeps an outage or a sale out of the cycles, which would expect it again a week later."""

import numpy as np

from detectors.numerics.compiled import Floats
from monitor.engine.baseline.memory import Means, on_clock, rewrite_memory
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY

_SHORT = 3 * DAY
# What comes again within this time may be the series' new habit, which has to be learnt.
_HABIT = 8 * DAY


def forget_spell(series: Series, start: float, end: int) -> None:
    """Between these times, unless it is long or the calendar is still being learnt."""
    if not end - start < _SHORT or series.calendar_cycle is None or not series.knows_week:
        return

    def without(means: Means) -> Floats:
        edge = on_clock(series, int(start), means.clock)
        return np.where(means.centres + means.width / 2 > edge, np.nan, means.values)

    last, series.notes.odd_spell_at = series.notes.odd_spell_at, end
    if last is None or end - last > _HABIT:
        rewrite_memory(series, end, without)
