"""A series' periodic work: learning its model, checking it again, and looking for a cycle."""

from detectors.compiled import Record, kernel
from detectors.state import Watchers
from detectors.watching import learn, still_fits
from monitor.engine.history import read_rows
from monitor.engine.layout import COARSE, DAY, WATCHING, WEEK, Tracks
from monitor.engine.rings import Ring, add_to_ring, unroll
from offline.cycles.evidence import FOUND, cycle_evidence

_MOST_ROWS_BETWEEN_CHECKS = 4_096
_FEWEST_ROWS_BETWEEN_CHECKS = 50
_HALF_HOUR = DAY // 48


@kernel
def _schedule_check(track: Record) -> None:
    age = track.count - track.regime_start
    track.learn_due = track.count + min(
        max(age, _FEWEST_ROWS_BETWEEN_CHECKS), _MOST_ROWS_BETWEEN_CHECKS
    )


@kernel
def relearn(
    plan: Record, watchers: Watchers, arrays: Tracks, arena: Ring, slot: int, judged: int
) -> None:
    """Learn the regime from the history. Rows from count ``judged`` on count towards an alarm."""
    track = arrays.tracks[slot]
    rows = read_rows(arrays, arena, slot, track.regime_start, False)
    quiet = 0
    for count in rows.counts:
        quiet += count < judged
    _schedule_check(track)
    if len(rows.values):
        learn(plan, watchers, slot, rows.seconds, rows.values, rows.scales, rows.regressors, quiet)
        track.phase = WATCHING


@kernel
def review_model(plan: Record, watchers: Watchers, arrays: Tracks, arena: Ring, slot: int) -> None:
    """End the warm-up, or learn again if the longer regime calls for another model."""
    track = arrays.tracks[slot]
    if track.phase == WATCHING:
        rows = read_rows(arrays, arena, slot, track.regime_start, False)
        if still_fits(
            plan, watchers, slot, rows.seconds, rows.values, rows.scales, rows.regressors
        ):
            _schedule_check(track)
            return
    # The latest rows may hold the start of a change, which a new model must not forget.
    judged = track.count - (_FEWEST_ROWS_BETWEEN_CHECKS if track.phase == WATCHING else 0)
    relearn(plan, watchers, arrays, arena, slot, judged)


@kernel
def _start_coarse_ring(arrays: Tracks, arena: Ring, slot: int) -> None:
    track, dial = arrays.tracks[slot], arrays.dials[slot, COARSE]
    rows = read_rows(arrays, arena, slot, track.count - track.timed, False)
    if len(rows.values) == 0:
        return
    halves = 1
    while halves < 48 and (48 % halves or halves * _HALF_HOUR < 0.9 * track.pace):
        halves += 1
    dial.width = halves * _HALF_HOUR
    # Half a step early, so that jitter does not carry observations across the buckets' edges.
    dial.anchor = rows.microseconds[0] - int(min(track.pace, dial.width)) // 2
    dial.head, dial.first, dial.filled = 0, 0, 0
    dial.origin, dial.total = rows.values[-1], 0.0
    for t in range(len(rows.values)):
        value = rows.values[t] + rows.offsets[t]
        add_to_ring(dial, arrays.coarse[slot], rows.microseconds[t], value)


@kernel
def calendar_evidence(arrays: Tracks, slot: int) -> tuple[float, float]:
    """The evidence for a daily cycle, and for a weekly one beyond it."""
    dial = arrays.dials[slot, COARSE]
    means = unroll(dial, arrays.coarse[slot])
    day = DAY // dial.width
    return cycle_evidence(means, day, 1), cycle_evidence(means, WEEK // dial.width, day)


@kernel
def has_found_cycle(arrays: Tracks, arena: Ring, slot: int) -> bool:
    """Look for a first cycle. The looks grow rarer as a series ages without one."""
    track, dial = arrays.tracks[slot], arrays.dials[slot, COARSE]
    if dial.width == 0:
        _start_coarse_ring(arrays, arena, slot)
    age = dial.head * dial.width
    wait = min(max(age // 3, DAY // 4), 8 * DAY)
    if age < 2 * DAY:
        wait = 2 * DAY - age + dial.width
    rows = min(max(wait / max(track.pace, 1.0), 24.0 + track.count / 16), 1e5)
    track.cycle_due = track.count + int(rows)
    return age >= 2 * DAY and max(calendar_evidence(arrays, slot)) >= FOUND
