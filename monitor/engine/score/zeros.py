"""The guarantee that stands outside the model: a run of zeros pages where zero is far off."""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.score.layout import ADJUSTED, ADJUSTED_1, DAILY, DOWN, SLOTS
from monitor.engine.score.record import slot_of

RUN = 3
# Zero is near a count of this many, and far from a level of this many usual moves.
_FEW_COUNTS, _FAR = 5.0, 6.0
# A series that has had this many falls lately makes a habit of them. Each is forgotten in time.
_HABIT, _ROWS_TO_FORGET = 3.0, 4_000.0
# Falls within this many rows of each other are one.
_ONE_FALL = 24
_VALUE = len(DAILY) - 1


@inlined
def _is_usual_hour(own: Record, local: int) -> bool:
    """Whether a cycle that is not known yet has closed the series at this time of day."""
    slot = slot_of(local)
    is_closed = True
    for near in (slot + 1, slot + 2):
        is_closed &= own.daily[near % SLOTS, DOWN, _VALUE] == 0.0 or not own.days[near % SLOTS]
    return bool(own.days[slot] and own.daily[slot, DOWN, _VALUE] == 0.0 and is_closed)


@inlined
def count_zero(own: Record, reading: Record) -> bool:
    """Count a row that is zero. True if it completes a run that must page."""
    own.zeros += 1
    if own.zeros == 1:
        before, offset = own.former[ADJUSTED], reading.offset / (own.unit or 1.0)
        before = before if own.away else own.medians[ADJUSTED, 1]
        # The end of a burst is no fall, so the slow level must be far from zero too.
        far = min(abs(offset + reading.gain * before), abs(offset + reading.gain * own.slow))
        is_fall = far > _FEW_COUNTS * own.resolution + own.floor
        since = own.rows - own.last_fall
        earlier = max(own.falls_to_zero - since / _ROWS_TO_FORGET, 0.0)
        allowed = _HABIT if far > _FAR * own.usual[ADJUSTED_1] * reading.gain else 0.0
        is_repeat = own.is_fall_certain and since <= _ONE_FALL
        is_rare = earlier <= allowed and (allowed or own.zero_share < 0.001)
        is_rare = is_rare and own.rows - own.last_zero > _ONE_FALL
        own.is_fall_certain = is_repeat or (
            is_fall and is_rare and not _is_usual_hour(own, reading.local)
        )
        if is_fall or is_repeat:
            own.falls_to_zero, own.last_fall = earlier + (not is_repeat), own.rows
    own.last_zero = own.rows
    return bool(own.zeros == RUN and own.is_fall_certain)
