"""Whether a change that is real is also large against what the series does anyway."""

import numpy as np

from detectors.numerics.compiled import Floats
from detectors.numerics.medians import median, medians_of_five
from detectors.numerics.spikes import CLIP
from offline.verdict.abruptness import is_abrupt
from offline.verdict.case import Evidence, Shift
from offline.verdict.moves import STANDS_OUT, Moves
from offline.verdict.reference import Reference

# Of the range of a series that mostly repeats its last value.
_TRIFLE = 0.15
# For the logarithm of a ratio of mean steps: about four standard errors of one row.
_CHANCE = 3.5
_LEAST_CORRELATION, _ROWS_FOR_DYNAMICS = 0.25, 100


def is_large_enough(evidence: Evidence, effect: float) -> bool:
    """Whether a change of level is more than one day differs from the next."""
    return abs(effect) >= evidence.daily_drift


def _may_be_cycle(evidence: Evidence, date: int, effect: float) -> bool:
    """Whether a daily cycle that is not known yet could have gone so far in the time."""
    if evidence.is_new_kind_of_day:
        return True
    hours = (evidence.times[-1] - evidence.times[date]) / 3_600
    return evidence.is_baseline_unsure and bool(
        abs(effect) < hours * np.abs(evidence.raw[:date]).max()
    )


def may_be_gradual(evidence: Evidence, date: int, effect: float) -> bool:
    """Traffic bends within a day, most of all in its quiet hours, so there a change must last."""
    seen = abs(effect) * min(float(evidence.gains[date:].mean()), 1.0)
    has_outrun_drift = evidence.is_last_look or seen >= 2 * evidence.daily_drift
    return has_outrun_drift and not _may_be_cycle(evidence, date, effect)


def is_trifle(evidence: Evidence, date: int, effect: float) -> bool:
    """A series that mostly repeats its last value has no noise to go by, but it has a range."""
    old = evidence.raw[:date]
    is_tied = date > 5 and 2 * np.count_nonzero(old[1:] == old[:-1]) > date
    least = _TRIFLE * np.ptp(medians_of_five(old)) if is_tied else 0.0
    return bool(abs(effect) < least + CLIP * evidence.state["resolution"])


def _has_one_pace(times: Floats, date: int) -> bool:
    """Readings that cover less time are noisier, which is no change in what they measure."""
    steps = np.diff(times)
    paces = median(steps[: max(date - 1, 1)]), median(steps[min(date, len(steps) - 1) :])
    return bool(max(paces) <= 1.5 * min(paces))


def material(
    evidence: Evidence,
    reference: Reference,
    shifts: tuple[Shift, ...],
    date: int,
    settled: int,
    end: int,
) -> tuple[Shift, ...]:
    """Those of the shifts that are beyond what the level or the noise does anyway."""
    moves, is_unsure = Moves(evidence, reference, date, settled, end), evidence.is_baseline_unsure

    def is_beyond(shift: Shift) -> bool:
        if shift.aspect in evidence.names:
            return True
        if shift.aspect != "dynamics" and is_trifle(evidence, date, shift.effect):
            return False
        if shift.aspect == "dynamics" and (
            is_unsure
            or date < _ROWS_FOR_DYNAMICS
            or abs(shift.after - shift.before) < _LEAST_CORRELATION
        ):
            return False
        if shift.aspect in ("variance", "dynamics"):
            if evidence.is_new_kind_of_day:
                return False
            change = moves.noise_stands_out(evidence.least_noise_ratio, evidence.is_noise_unsure)
            # The test may have been passed by the level's wander, so this must beat chance too.
            chance = _CHANCE * (1 / date + 1 / max(end - settled, 1)) ** 0.5
            is_shown = (
                change * np.sign(shift.effect) > chance
                if shift.aspect == "variance"
                else change != 0
            )
            return is_shown and _has_one_pace(evidence.times, date)
        if not is_large_enough(evidence, shift.effect):
            return False
        if shift.aspect == "trend":
            # Traffic drifts within a day too.
            has_outrun_drift = (
                evidence.is_last_look and abs(shift.effect) > 2 * evidence.daily_drift
            )
            return (
                not _may_be_cycle(evidence, date, shift.effect)
                and (has_outrun_drift or not evidence.daily_drift)
                and moves.ramp_ratio() >= STANDS_OUT
            )
        return moves.level_stands_out() and (
            may_be_gradual(evidence, date, shift.effect)
            or is_abrupt(evidence, reference, date, settled, end, shift.effect)
        )

    return tuple(filter(is_beyond, shifts))
