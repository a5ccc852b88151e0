"""Decides what an alarm was: a break, an excursion that has ended, or nothing."""

import numpy as np

from detectors.state import UNDECLARED
from offline.dating.probabilistic.coverage import coverage_interval, normalise
from offline.verdict.attribution import attribute
from offline.verdict.case import Confirmed, Evidence, Excursion, Finding, Shift, Unconfirmed
from offline.verdict.confirmation import confirm
from offline.verdict.dates import date_probabilities
from offline.verdict.excursion import Stretch, strangest_stretch
from offline.verdict.reference import Reference, fit_reference
from offline.verdict.shape import compare_shapes, later_steps

SIGNIFICANCE = 0.005
INTERVAL_LEVEL = 0.95
# An alarm is dropped early if, at these looks, its t statistic is below these. A real change
# that is dropped raises another alarm.
_FUTILE = (0.5, 1.5)
# The rest are log-likelihood ratios. A false alarm's own stretch reaches about 13.
_REMARKABLE = 21.0
_ENDED = 5.0
_PLAINLY_BETTER = 3.0
_ROWS_TO_BE_BACK = 3


def judge(evidence: Evidence) -> Finding:
    """Take one look at an alarm. The last look always gives a finding."""
    n, alarm = len(evidence.values), evidence.alarm
    reference = fit_reference(evidence, max(evidence.onset, alarm // 2, 1))
    confirmation = confirm(evidence, reference)
    stretch = strangest_stretch(reference.extended, max(reference.rows - 10, 0), alarm - 1)
    has_ended = stretch.evidence - stretch.unfinished_evidence >= _ENDED
    if has_ended and stretch.evidence >= _REMARKABLE:
        is_long = stretch.end - stretch.start >= evidence.lasting_after
        needed = evidence.lasting_after // 2 if is_long else _ROWS_TO_BE_BACK
        if n - stretch.end >= needed or evidence.is_last_look:
            return _excursion(evidence, reference, stretch, confirmation.p_value)
        return None
    if confirmation.p_value <= SIGNIFICANCE and (evidence.is_last_look or not has_ended):
        return _describe(evidence, reference, confirmation.p_value)
    if evidence.is_last_look or confirmation.support < _FUTILE[evidence.look]:
        return Unconfirmed(confirmation.p_value, alarm + 1)
    return None


def _excursion(
    evidence: Evidence, reference: Reference, stretch: Stretch, p_value: float
) -> Excursion:
    away = (reference.departures * evidence.scales)[stretch.start : stretch.end]
    peak = float(away[np.abs(away).argmax()])
    return Excursion(stretch.start, stretch.end, peak, float(np.linalg.norm(away)), p_value)


def _describe(evidence: Evidence, reference: Reference, p_value: float) -> Finding:
    """Date a confirmed change and name it, or wait if another look would name it better."""
    n, may_wait = len(evidence.values), not evidence.is_last_look
    everything = ("level", "variance", "dynamics", *evidence.names)
    date = int(date_probabilities(evidence, reference, everything, n).argmax())

    shape = compare_shapes(evidence, reference)
    ramp = float(shape.ramps.max())
    has_moved = max(ramp, shape.step) >= 3 * _PLAINLY_BETTER
    could_be_trend = evidence.plan["trend"] == UNDECLARED and not reference.state["trend"]
    if has_moved and could_be_trend and shape.line >= max(shape.step, ramp - _PLAINLY_BETTER):
        return None if may_wait else Unconfirmed(p_value, n, is_trend=True)
    is_ramp = has_moved and ramp >= shape.step + (_PLAINLY_BETTER if may_wait else 1.0)
    if has_moved and may_wait and not is_ramp and ramp > shape.step:
        return None

    settled, end = date, n
    if is_ramp:
        date = settled = int(shape.ramps.argmax())
    else:
        for step in later_steps(reference, date):
            if step - settled >= evidence.lasting_after:
                end = step
                break
            settled = step
    if n - settled < evidence.lasting_after // 2 and may_wait:
        return None
    shifts = attribute(evidence, reference, date, settled, end, is_ramp)
    if may_wait and evidence.look == 0 and not any(map(_is_plain, shifts)):
        return None

    changed = [shift.aspect for shift in shifts]
    if "trend" in changed:
        probabilities = normalise(shape.ramps)
    else:
        probabilities = date_probabilities(evidence, reference, changed, end)
    best = int(probabilities.argmax())
    first, last = coverage_interval(probabilities, INTERVAL_LEVEL)
    return Confirmed(
        date=best,
        settled=best if settled == date else max(settled, best),
        end=end,
        interval=(min(first, best), max(last, best)),
        probabilities=probabilities,
        shifts=shifts,
        p_value=p_value,
    )


def _is_plain(shift: Shift) -> bool:
    """Calm and restless spells come and go, so a modest change in the noise alone must last."""
    if shift.aspect == "variance":
        return max(shift.before, shift.after) > 4 * min(shift.before, shift.after)
    return shift.aspect != "dynamics"
