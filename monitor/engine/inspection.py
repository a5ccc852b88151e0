"""Builds the read-only views of an engine's series."""

from itertools import pairwise

import numpy as np

from detectors.durations import format_duration
from detectors.numerics.compiled import Floats, Integers
from detectors.registry import NAMES
from monitor.engine.runner import Runner
from monitor.engine.series import layout
from monitor.engine.series.history import Rows
from monitor.engine.series.series import Series
from monitor.engine.views import STATES, SeriesDetail, SeriesTable
from monitor.events import BreakEvent, Event, parse_event
from offline.core.wording import counted


def _ratios(runner: Runner, slots: Integers, detectors: tuple[str, ...]) -> Floats:
    cohort = runner.cohort
    ratios = np.full((len(slots), len(detectors)), np.nan)
    compiled = cohort.watchers.states["ratios"][slots]
    compiled[cohort.arrays.tracks["phase"][slots] == layout.LEARNING] = 0.0
    for name in cohort.spacings:
        ratios[:, detectors.index(name)] = (
            compiled[:, NAMES.index(name)]
            if name in NAMES
            else [runner.triggers.ratios(slot).get(name, 0.0) for slot in slots.tolist()]
        )
    return ratios


def build_table(runners: list[Runner]) -> SeriesTable:
    """One row for each series of each cohort."""
    detectors = tuple(dict.fromkeys(name for runner in runners for name in runner.cohort.spacings))
    names: list[str] = []
    tracks, ratios = [], []
    for runner in runners:
        cohort = runner.cohort
        slots = np.flatnonzero([name is not None for name in cohort.names])
        names += [name for name in cohort.names if name is not None]
        tracks.append(cohort.arrays.tracks.view(f"V{layout.TRACK.itemsize}")[slots])
        ratios.append(_ratios(runner, slots, detectors))
    every = np.concatenate(tracks).view(layout.TRACK)
    return SeriesTable(
        names=names,
        state=every["phase"].astype(np.int8),
        observations=every["count"].copy(),
        last_value=every["last_value"].copy(),
        last_time=np.where(every["timed"] > 0, every["last_time"] / layout.MICROSECONDS, np.nan),
        step=np.where(every["timed"] > 1, every["pace"] / layout.MICROSECONDS, np.nan),
        last_seen=every["last_seen"].copy(),
        last_alarm=every["last_alarm"].copy(),
        last_break=every["last_break"].copy(),
        break_onset=every["break_onset"].copy(),
        detectors=detectors,
        ratios=np.concatenate(ratios),
    )


def describe_model(series: Series) -> str:
    """The model in words."""
    state, model = series.state, series.watch.model
    transforms = {"rate": model.counter, "log": model.log, "difference": model.difference}
    parts = [name for name, is_on in transforms.items() if is_on]
    parts += ["level and trend" if state["trend"] else "level", *model.regressors]
    if lags := int(state["lags"]):
        parts.append(counted(lags, "lag"))
    if state["memory"]:
        parts.append("slow wander")
    for cycle in series.cycles[series.cycles["is_fitted"]]:
        seconds = cycle["period"] / layout.MICROSECONDS
        text = (
            f"{seconds:.0f} rows" if cycle["clock"] == layout.BY_ROWS else format_duration(seconds)
        )
        if cycle["clock"] == layout.MONTHLY:
            text = "a month"
        elif cycle["is_off"].any():
            text = "1w"
        parts.append(f"a cycle of {text}" + " in proportion" * int(cycle["is_proportional"]))
    return ", ".join(parts)


def _fitted(series: Series, rows: Rows, events: list[Event]) -> Floats:
    """Least squares within each regime, without the rows that were left out of it."""
    cohort, slot, track = series.cohort, series.slot, series.track
    is_kept = ~cohort.arrays.history["is_left_out"][slot, rows.counts % cohort.length]
    is_kept &= rows.scales > 0
    dates = [event.change.index for event in events if isinstance(event, BreakEvent)]
    edges = {0, len(rows.values), *np.searchsorted(rows.indices, dates).tolist()}
    start = int(np.searchsorted(rows.counts, track["regime_start"]))
    if all(not 0 <= start - edge < series.lasting_after for edge in edges):
        edges.add(start)
    alarm = series.notes.alarm if slot in cohort.notes else None
    if alarm:
        is_kept &= rows.counts < alarm.onset
    fitted = np.full(len(rows.values), np.nan)
    for first, end in pairwise(sorted(edges)):
        columns = [np.ones(end - first), *rows.regressors[:, first:end]]
        if series.state["trend"]:
            elapsed = rows.seconds[first:end] - rows.seconds[first]
            columns.append(elapsed / max(elapsed[-1], 1e-6))
        design, kept = np.array(columns).T, is_kept[first:end]
        if kept.any():
            values = rows.values[first:end][kept]
            scales = rows.scales[first:end][kept]
            weighted = design[kept] / scales[:, None], values / scales
            fitted[first:end] = design @ np.linalg.lstsq(*weighted)[0]
    return np.asarray(rows.offsets + rows.gains * fitted)


def build_detail(runner: Runner, slot: int) -> SeriesDetail:
    """Everything that a page shows of one series."""
    cohort, series = runner.cohort, Series(runner.cohort, slot)
    track = series.track
    rows = series.rows(0, with_left_out=True)
    notes = cohort.notes.get(slot)
    events = [parse_event(text) for text in notes.events] if notes else []
    steps = cohort.arrays.paths[slot, rows.counts % cohort.length // layout.PATH_STRIDE]
    paths = np.where(steps > 0, (steps - 1.0) / layout.PATH_STEPS, np.nan)
    # The oldest rows share their place with the newest.
    paths[rows.counts < track["count"] - cohort.length + layout.PATH_STRIDE] = np.nan
    detectors = tuple(cohort.spacings)
    return SeriesDetail(
        name=series.name,
        state=STATES[track["phase"]],
        model=describe_model(series),
        indices=rows.indices,
        times=rows.seconds,
        values=rows.raw,
        fitted=_fitted(series, rows, events),
        ratios=dict(
            zip(detectors, _ratios(runner, np.array([slot]), detectors)[0].tolist(), strict=True)
        ),
        ratio_paths={name: paths[:, i] for i, name in enumerate(NAMES) if name in detectors},
        events=events,
        offsets=rows.offsets,
        gains=rows.gains,
    )
