"""Judges a scheduled job by its runs: one that is missed is a transient, and two are a break."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median
from detectors.numerics.robust_scale import centre_and_spread
from detectors.numerics.spikes import CLIP
from monitor.engine.baseline.memory import Means, forecasts, less_cycles, rewrite_memory
from monitor.engine.confirm.explanations import Wait
from monitor.engine.series.history import Rows
from monitor.engine.series.notes import MissedRun
from monitor.engine.series.series import Series
from offline.seasonal.calendar import DAY

# A run is missed if less than this share of it shows.
_MISSED = 0.15


@dataclass(frozen=True, slots=True)
class Missed:
    """The first run that a cycle's job missed, and the positions of the latest ones."""

    cycle: int
    run: MissedRun
    start: int
    end: int
    has_stopped: bool
    floor: float
    noise: float
    p_value: float


def rows_to_second_run(series: Series) -> int:
    """How soon after an alarm two runs can have been missed."""
    periods = series.cycles["period"][series.cycles["is_job"]]
    return int(1.5 * periods.min() / max(series.track["pace"], 1.0)) + 1 if len(periods) else 10**9


def missed_runs(series: Series, rows: Rows) -> Missed | Wait | None:
    """None unless the alarm came in a run that is missing, with nothing else amiss."""
    alarm = series.notes.alarm
    assert alarm is not None
    at = int(rows.counts.searchsorted(alarm.count))
    for number in np.flatnonzero(series.cycles["is_job"]).tolist():
        cycle = series.cycles[number]
        job = rows.offsets - forecasts(series, rows, without=number)[0]
        is_running = job > 0.5 * cycle["swing"]
        edges = np.flatnonzero(np.diff(is_running, prepend=False, append=False)).reshape(-1, 2)
        runs = [(start, end) for start, end in edges.tolist() if end + 2 > at]
        is_idle = np.abs(job) < 0.15 * cycle["swing"]
        earlier = rows.values[:at][is_idle[:at]][-100:]
        if not runs or runs[0][0] > at + 2 or len(earlier) < 3:
            continue
        floor, noise = centre_and_spread(earlier)
        later = rows.values[at:][is_idle[at:]]
        if len(later) and abs(median(later) - floor) > CLIP * noise + 0.02 * cycle["swing"]:
            continue
        seen = (rows.values - floor) * rows.gains + job
        is_missed = [abs(seen[a:b].sum()) < _MISSED * job[a:b].sum() for a, b in runs]
        if not is_missed[0]:
            continue
        start, end = runs[0]
        time, first = int(rows.microseconds[start]), series.notes.missed_run
        longest = 1.5 * cycle["period"] + 2 * DAY * series.track["has_days_off"]
        is_second = first is not None and time - first.time < longest
        if first is None or not is_second:
            length = int(cycle["period"] / max(series.track["pace"], 1.0)) + 1
            before = rows.raw[max(start - length, 0) : max(start, 1)]
            first = MissedRun(
                int(rows.indices[start]),
                time,
                int(rows.microseconds[max(start - 1, 0)]),
                floor + float(series.mean_of(cycle)),
                float(before.std()),
            )
        has_stopped = all(is_missed) and (is_second or len(runs) > 1)
        if end == len(job) and not has_stopped:
            return Wait(max((end - start) // 4, 2))
        end = runs[[*is_missed, False].index(False) - 1][1]
        series.notes.missed_run = first if all(is_missed) and not has_stopped else None
        # Runs vary, so allow them a tenth of their size besides the noise.
        sd = math.hypot(noise / (end - start) ** 0.5, 0.1 * cycle["swing"])
        p_value = float(stdtr(3, -job[start : runs[0][1]].mean() / sd))
        return Missed(
            number, first, start, min(end, len(job) - 1), has_stopped, floor, noise, p_value
        )
    return None


def forget_job(series: Series, missed: Missed) -> None:
    """Take the job out of the series' memory, or it would be found there again."""

    def without_job(means: Means) -> Floats:
        others = less_cycles(series, means, missed.cycle, keeps_scale=True)
        job = others - less_cycles(series, means, keeps_scale=True)
        # Runs vary, so taking the average one away would leave a trace.
        is_run = job > 0.1 * series.cycles[missed.cycle]["swing"]
        return np.where(is_run & (2 * is_run.sum() < len(is_run)), np.nan, means.values - job)

    rewrite_memory(series, missed.run.time, without_job)
    series.drop_cycle(missed.cycle)
    series.track["searched_from"] = series.track["count"]
