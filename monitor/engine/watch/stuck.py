"""Notices a value that repeats for far longer than any has before, such as a run of zeros.

It reads the raw values, so no lag, cycle or open alarm can explain such a run away.
"""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.series.layout import IN_ALARM, NEVER


@inlined
def too_long(longest: int) -> int:
    """Over twice the longest run so far, and more where runs are long and so few have been seen."""
    return (2 + min(longest // 8, 4)) * longest + 2


@inlined
def run_threshold(track: Record) -> int:
    """For the present value."""
    longest = track["longest_zeros"] if track["last_value"] == 0.0 else track["longest_run"]
    return too_long(longest)


@inlined
def note_value(track: Record, value: float) -> None:
    """Before the row is counted: end the run if the value has moved."""
    if value != track.last_value:
        if track.stuck_until == NEVER:
            track.stuck_until, track.is_memory_paused = track.count, False
        elif track.phase != IN_ALARM or track.run < run_threshold(track):
            track.longest_run = max(track.longest_run, track.run)
            track.longest_zeros = max(track.longest_zeros, track.run * (track.last_value == 0.0))
        elif track.last_value != 0.0:
            track.run_in_alarm = max(track.run_in_alarm, track.run)
        else:
            track.zeros_in_alarm = max(track.zeros_in_alarm, track.run)
        track.run = 0


@inlined
def extend_run(track: Record) -> bool:
    """Count a row that the baseline can judge, and say if the run has just become too long."""
    if not track.run:
        track.run_start = track.count - 1
    track.run += 1
    is_all_there_is = track.run_start <= track.regime_start
    return bool(
        track.run == run_threshold(track) and not is_all_there_is and track.stuck_until != NEVER
    )
