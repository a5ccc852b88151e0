"""Starts the scorer of a series that an earlier format stored, from its history."""

import numpy as np

from monitor.engine.baseline.memory import local_times
from monitor.engine.score.layout import terms_of
from monitor.engine.score.readings import READING
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import shipped_trees
from monitor.engine.series.fields import Records, by_name
from monitor.engine.series.layout import NEVER
from monitor.engine.series.series import Series


def seed_scorer(series: Series, signaller: Records | None) -> None:
    """``signaller`` is the record that format 2 had."""
    cohort, rows = series.cohort, series.rows(0, with_left_out=True)
    readings = np.zeros(len(rows.raw), READING)
    readings["slot"], readings["time"], readings["value"] = series.slot, rows.microseconds, rows.raw
    readings["local"] = local_times(series.track, cohort.calendar, rows.microseconds)
    readings["offset"], readings["gain"], readings["scale"] = rows.offsets, rows.gains, rows.scales
    # The recursive residuals were not stored. The steps are never much smaller.
    readings["residual"][1:] = np.diff(rows.values) / np.where(rows.scales, rows.scales, np.inf)[1:]
    # Under an endless warm-up it learns, and finds nothing.
    score_readings(cohort.scorers, readings, terms_of(NEVER), shipped_trees())
    own = cohort.scorers[series.slot]
    # An incident may be waiting to hear of its end.
    own["has_lasted"] = own["away"] > 0
    if signaller is not None:
        # Its scope has counted it already.
        own["present_until"] = by_name(signaller)[0]["present_until"]
