"""The compiled path of a batch: order the rows by series, then take each series' rows in turn."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from detectors.limits import LARGEST
from detectors.numerics.compiled import Floats, Integers, Record, inlined, kernel, lean
from detectors.online.dispatch import restart_all
from detectors.online.moves import SPANS, move_in_steps
from detectors.online.state import CUSUM, CUSUMSQ, JUMP, NO_ALARM, Watchers
from detectors.online.watching import observe
from monitor.engine.admit.admission import (
    CLOCK_RESET,
    DROPPED,
    LEAP,
    admit_time,
    transform,
)
from monitor.engine.baseline.forecast import forecast, local_time, remember
from monitor.engine.baseline.rings import Ring, add_to_ring
from monitor.engine.score.readings import RATIOS, Filling, week_ago
from monitor.engine.series import layout
from monitor.engine.series.layout import (
    BUCKETS,
    COARSE,
    MEDIUM,
    PATH_STEPS,
    PATH_STRIDE,
    RUN,
    Calendar,
    Tracks,
)
from monitor.engine.series.regime import restart_learning
from monitor.engine.watch.records import is_excused, note_range
from monitor.engine.watch.stuck import extend_run, note_value
from monitor.engine.watch.tolerance import is_tolerated

# Upkeep waits while a sum is this near its threshold, or it would learn the change as ordinary.
_NEAR_THRESHOLD = 0.5
_LONGEST_POSTPONEMENT = 300
# Times the largest departure so far.
_DRASTIC = 2.5


@kernel
def order_by_series(slots: Integers, run_of: Integers) -> tuple[Integers, NDArray[Any]]:
    """A stable counting sort that skips negative slots. ``run_of`` is scratch, left as zeros."""
    runs, found = np.zeros(min(len(slots), len(run_of)), RUN), 0
    for slot in slots:
        if slot >= 0:
            if run_of[slot] == 0:
                runs[found].slot = slot
                found += 1
                run_of[slot] = found
            runs[run_of[slot] - 1].stop += 1
    total = 0
    for i in range(found):
        runs[i].next = runs[i].end = total
        total += runs[i].stop
    order = np.empty(total, np.int64)
    for row, slot in enumerate(slots):
        if slot >= 0:
            run = runs[run_of[slot] - 1]
            order[run.end] = row
            run.end += 1
    for i in range(found):
        run_of[runs[i].slot] = 0
    return order, runs[:found]


@inlined
def _forget_regime(policy: Record, track: Record, coarse: Record) -> None:
    """Begin again after the clock was set back, or so many rows were lost that indices were too."""
    if track.phase == layout.IN_ALARM:
        return
    restart_learning(track, policy.warmup)
    track.cycle_due = min(track.cycle_due, track.count + policy.warmup // 2)
    coarse.width = 0


@inlined
def _admit(
    policy: Record,
    track: Record,
    coarse: Record,
    time: int,
    value: float,
    regressors: Floats,
    counts: Integers,
) -> tuple[float, bool]:
    """The value to watch, NaN if the row gives none, and whether its time can be trusted."""
    is_usable = math.isfinite(value)
    for j in range(len(regressors)):
        is_usable &= abs(regressors[j]) <= LARGEST
    if not is_usable:
        counts[layout.MISSING] += 1
        return math.nan, False
    timing = admit_time(policy, track, time, counts)
    if timing == DROPPED:
        return math.nan, False
    counts[layout.OBSERVATIONS] += 1
    if timing == CLOCK_RESET or track.index - 2 - track.last_index > layout.MOST_SKIPPED:
        _forget_regime(policy, track, coarse)
    return transform(policy, track, value, counts), timing != LEAP


@inlined
def _remember(track: Record, arrays: Tracks, buffers: Ring, slot: int, value: float) -> None:
    coarse, medium = arrays.cursors[slot, COARSE], arrays.cursors[slot, MEDIUM]
    if coarse.width:
        add_to_ring(coarse, arrays.rings[slot, : BUCKETS[COARSE]], track.last_time, value)
    if medium.width:
        ring = buffers[track.medium_ring : track.medium_ring + BUCKETS[MEDIUM]]
        add_to_ring(medium, ring, track.last_time, value)


@inlined
def _after_observing(policy: Record, track: Record, state: Record) -> int:
    if track.phase == layout.IN_ALARM:
        # A slow analysis of something small must not hide something drastic.
        size, track.detector = abs(state.departure), JUMP
        is_drastic = state.ratios[JUMP] > 1.0 and size > _DRASTIC * max(
            track.alarm_peak, state.spread
        )
        track.alarm_peak = max(track.alarm_peak, size)
        if is_drastic or state.moves.ratio_span != SPANS[0]:
            return layout.ALARM if is_drastic else layout.DONE
        # Nor a quick move that dwarfs those with which the alarm began.
        move = abs(state.moves.ratio)
        if state.alarm_age <= 2 * SPANS[0]:
            track.alarm_move = max(track.alarm_move, move)
            return layout.DONE
        is_new = (
            move > max(_DRASTIC * track.alarm_move, 1.0) and _DRASTIC * size > 2 * track.alarm_peak
        )
        # Once a look has found no transient it may lead back too, if it is beyond the noise.
        if track.is_undecided and state.ratios[JUMP] > 1.0 and move > 1.5 * track.alarm_move:
            is_new |= move_in_steps(state.moves) > _DRASTIC
        return layout.MOVE if is_new else layout.DONE
    if track.detector != NO_ALARM:
        if not is_tolerated(track, state):
            return layout.ALARM
        restart_all(state)
    return layout.STEPPED if policy.single_steps else layout.DONE


@inlined
def _note_ratios(track: Record, state: Record, path: NDArray[np.uint8]) -> None:
    for d in range(layout.PATHS):
        steps = min(1.0 + state.ratios[d] * PATH_STEPS, 255.0)
        path[d] = 0 if track.phase == layout.LEARNING else int(steps)


@inlined
def _note_reading(reading: Record, track: Record, state: Record) -> None:
    reading.time, reading.value = track.last_time, track.last_value
    reading.is_stuck = track.stuck_from < track.count <= track.stuck_until
    reading.awaits_cycle = track.learn_due == layout.NEVER
    reading.has_broken, track.has_broken = track.has_broken, False
    reading.level_change = state.level / track.level_before_break
    for d in range(RATIOS):
        reading.ratios[d] = state.ratios[d]


@inlined
def _work_due(track: Record, state: Record) -> int:
    if track.phase == layout.IN_ALARM:
        return layout.LOOK if track.count >= track.look_due else layout.DONE
    is_near_threshold = max(state.ratios[CUSUM], state.ratios[CUSUMSQ]) > _NEAR_THRESHOLD
    postponed = _LONGEST_POSTPONEMENT if is_near_threshold and track.phase == layout.WATCHING else 0
    if track.count - postponed >= track.learn_due:
        return layout.REVIEW
    return layout.CYCLE if track.count - postponed >= track.cycle_due else layout.DONE


@lean
def ingest(
    plan: Record,
    policy: Record,
    watchers: Watchers,
    arrays: Tracks,
    buffers: Ring,
    calendar: Calendar,
    runs: NDArray[Any],
    order: Integers,
    times: Integers,
    values: Floats,
    regressors: Floats,
    now: float,
    counts: Integers,
    readings: Filling,
) -> int:
    """Advance each run until its rows end or the series needs Python.

    Those that need it, for the reason in ``stop``, are moved to the front. Returns their number.
    """
    length, width, stopped = arrays.history.shape[1], regressors.shape[1], 0
    for run in runs:
        if run.next == run.end:
            continue
        slot = run.slot
        track, state = arrays.tracks[slot], watchers.states[slot]
        factor, vectors = watchers.factors[slot], watchers.vectors[slot]
        window, cycles = watchers.windows[slot], arrays.cycles[slot]
        position = (track.count - 1) % length
        track.is_changed, track.last_seen = True, now
        run.stop = layout.HELD if track.is_held else layout.DONE
        while run.next < run.end and run.stop == layout.DONE:
            row = order[run.next]
            if times[row] >= track.stamp_due:
                run.stop = layout.STAMP
                break
            run.next += 1
            track.index += 1
            given, coarse_cursor = regressors[row], arrays.cursors[slot, COARSE]
            value, keep = _admit(
                policy, track, coarse_cursor, times[row], values[row], given, counts
            )
            if math.isnan(value):
                continue

            if track.timed > 1:  # The row before this may have had a stray time.
                before = arrays.history[slot, position]
                before.time = min(before.time, track.last_time)
            position = position + 1 if position + 1 < length else 0
            stored = arrays.history[slot, position]
            stored.time, stored.value, stored.is_left_out = track.last_time, value, not keep
            stored.skipped = min(track.index - 2 - track.last_index, layout.MOST_SKIPPED)
            for j in range(width):
                arrays.regressors[slot, position, j] = given[j]
            note_value(track, value)
            track.count += 1
            track.last_index, track.last_value = track.index - 1, value
            offset, gain, scale = 0.0, 1.0, 1.0
            if keep and not track.is_memory_paused:
                _remember(track, arrays, buffers, slot, value)
                if track.cycles:
                    remember(track, cycles, buffers, calendar, value)
            if track.cycles:
                place = track.count - 1, track.last_index, track.last_time
                offset, gain, scale = forecast(
                    track, cycles, buffers, calendar, state.level, place, value
                )
                keep &= scale != layout.UNJUDGED
            is_stuck = keep and extend_run(track)

            residual = 0.0
            if keep and track.phase != layout.LEARNING:
                seconds = track.last_time / layout.MICROSECONDS
                track.detector = observe(
                    plan,
                    state,
                    factor,
                    vectors,
                    window,
                    seconds,
                    (value - offset) / gain,
                    scale,
                    given,
                    True,
                )
                residual = state.residual if math.isfinite(state.score) else 0.0
                run.stop = _after_observing(policy, track, state)
                if is_stuck and run.stop != layout.ALARM:
                    run.stop = layout.STUCK
            if track.before_leap == layout.NEVER:
                reading = readings.room[readings.used[0]]
                readings.used[0] += 1
                reading.slot, reading.row, reading.residual = slot, row, residual
                reading.offset, reading.gain, reading.scale = offset, gain, scale
                reading.local = local_time(track, calendar, track.last_time)
                coarse = arrays.rings[slot, : BUCKETS[COARSE]]
                reading.week_ago = week_ago(coarse_cursor, coarse)
                _note_reading(reading, track, state)
            is_record = not stored.is_left_out and note_range(track, value)
            if (
                is_record
                and is_excused(scale)
                and track.phase == layout.WATCHING
                and run.stop in (layout.DONE, layout.STEPPED)
            ):
                run.stop = layout.RECORD
            if position % PATH_STRIDE == 0 or run.stop == layout.ALARM:
                _note_ratios(track, state, arrays.paths[slot, position // PATH_STRIDE])
            is_due = track.count >= min(track.learn_due, track.look_due, track.cycle_due)
            if (
                is_due
                and not stored.is_left_out
                and run.stop not in (layout.ALARM, layout.STUCK, layout.RECORD, layout.MOVE)
            ):
                run.stop = _work_due(track, state) or run.stop
        if run.stop != layout.DONE:
            runs[stopped] = run
            stopped += 1
    return stopped
