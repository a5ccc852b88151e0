"""Follows a break that turns out to have changed the height of the cycle too."""

import numpy as np

from monitor.engine.baseline.memory import rewrite_memory
from monitor.engine.baseline.upkeep import fit_all
from monitor.engine.confirm.explanations import CHANCE, TIE, Explained, misfits
from monitor.engine.series.history import Rows
from monitor.engine.series.notes import Resizing
from monitor.engine.series.series import Series
from offline.seasonal.calendar import SECOND


def resized_cycle(series: Series, rows: Rows) -> Explained | None:
    """The last break changed the cycle's height too, which showed only as the cycle went on."""
    track, cycles = series.track, series.cycles
    since = track["last_time"] - track["regime_time"] * SECOND
    if (
        not cycles["is_fitted"].any()
        or len(rows.raw) < 12
        or not since < 2 * max(cycles["period"].max(), 200 * track["pace"])
    ):
        return None
    weights = (rows.scales * rows.gains) ** -2
    present, stepped = misfits(rows.raw, rows.offsets, rows.gains, weights)
    expected = rows.offsets + rows.gains * track["level_before_break"]
    centre, mean = (np.average(each, weights=weights) for each in (expected, rows.raw))
    expected, values = expected - centre, rows.raw - mean
    size = float(
        np.clip((weights * expected) @ values / max(weights @ expected**2, 1e-300), 0.02, 10)
    )
    misfit = float(weights @ (values - size * expected) ** 2)
    if present - misfit <= CHANCE * misfit / len(values) or misfit > TIE * stepped:
        return None
    rewrite_memory(
        series,
        int(track["regime_time"] * SECOND),
        lambda means: mean + size * (means.values - centre),
    )
    track["level_before_break"] = mean + size * (track["level_before_break"] - centre)
    done = series.notes.resizing or Resizing(int(track["regime_time"] * SECOND), 1.0, 0.0)
    series.notes.resizing = Resizing(
        done.since, size * done.factor, float(mean + size * (done.offset - centre))
    )
    fit_all(series)
    return Explained("same-change")


def undo_resizing(series: Series, now: int) -> None:
    """At a break that ends a short regime: the cycle's old height is the better guess again."""
    done, series.notes.resizing = series.notes.resizing, None
    if done and now - done.since < 3 * series.cycles["period"].max(initial=0):
        rewrite_memory(series, done.since, lambda means: (means.values - done.offset) / done.factor)
        fit_all(series)
