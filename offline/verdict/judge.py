"""Decides what an alarm was: a break, an excursion that has ended, or nothing."""

import numpy as np

from detectors.numerics.spikes import CLIP
from detectors.online.state import UNDECLARED
from offline.dating.probabilistic.coverage import coverage_interval, normalise
from offline.verdict.abruptness import is_abrupt
from offline.verdict.attribution import attribute, without_proportional_noise
from offline.verdict.case import (
    INTERVAL_LEVEL,
    Confirmed,
    Evidence,
    Excursion,
    Finding,
    Shift,
    Unconfirmed,
)
from offline.verdict.confirmation import confirm, inflation
from offline.verdict.dates import date_probabilities
from offline.verdict.excursion import (
    ROWS_TO_BE_BACK,
    has_ended,
    is_remarkable,
    record_burst,
    strangest_stretch,
)
from offline.verdict.materiality import material
from offline.verdict.moves import Moves, has_plain_trend
from offline.verdict.reference import Reference, fit_reference
from offline.verdict.shape import TIE, Shape, compare_shapes, later_steps
from offline.verdict.steps import lasting_step
from offline.verdict.stuck import ended_outage, stuck_value

SIGNIFICANCE = 0.005
# An alarm is dropped early if, at these looks, its t statistic is below these. A real change
# that is dropped raises another alarm.
_FUTILE = (0.5, 1.5)
# Log-likelihood ratios between a ramp and a step.
_PLAINLY_BETTER, _TOO_CLOSE = 3.0, 2.0


def judge(evidence: Evidence) -> Finding:
    """Take one look at an alarm. The last look always gives a finding."""
    if evidence.stuck_at is not None and (stuck := stuck_value(evidence, evidence.stuck_at)):
        return stuck
    reference = fit_reference(evidence, max(evidence.onset, evidence.alarm // 2, 1))
    finding = _weigh(evidence, reference)
    if not isinstance(finding, Confirmed) and (outage := ended_outage(evidence)):
        return outage
    changed = (
        {shift.aspect for shift in finding.shifts} if isinstance(finding, Confirmed) else set()
    )
    # Without lags, the test would have seen a step.
    has_lags = reference.state["lags"] + reference.state["memory"] > 0
    is_plainly_nothing = isinstance(finding, Unconfirmed) and finding.p_value > 0.1 and not has_lags
    is_settled = "level" in changed or evidence.names or is_plainly_nothing
    if not is_settled:
        whole = Moves(evidence, reference, reference.rows, reference.rows, len(evidence.values))
        step = lasting_step(evidence, reference, whole)
        if step and (step.is_abrupt or "trend" not in changed):
            return step
        # Lags hide a step from the test, and more rows may yet show it over a longer span.
        may_show = isinstance(finding, Unconfirmed) and has_lags and not evidence.is_last_look
        if may_show and whole.level_ratio() > 1:
            return None
    if isinstance(finding, Unconfirmed) and (burst := record_burst(evidence, reference)):
        return _excursion(evidence, reference, *burst, finding.p_value)
    return finding


def _weigh(evidence: Evidence, reference: Reference) -> Finding:
    n, alarm = len(evidence.values), evidence.alarm
    confirmation = confirm(evidence, reference)
    stretch = strangest_stretch(reference.extended, max(reference.rows - 10, 0), alarm - 1)
    is_long = stretch.end - stretch.start >= evidence.lasting_after
    # A slope that wanders passes through its old value now and then, without having come back.
    is_slope = is_long and confirmation.is_slope and confirmation.p_value <= SIGNIFICANCE
    is_over = has_ended(reference, stretch) and not is_slope
    if is_over and is_remarkable(reference, stretch, inflation(evidence, reference)):
        needed = evidence.lasting_after // 2 if is_long else ROWS_TO_BE_BACK
        if n - stretch.end >= needed or evidence.is_last_look:
            return _excursion(evidence, reference, stretch.start, stretch.end, confirmation.p_value)
        return None
    if confirmation.p_value <= SIGNIFICANCE and (evidence.is_last_look or not is_over):
        return _describe(evidence, reference, confirmation.p_value)
    if evidence.is_last_look or confirmation.support < _FUTILE[evidence.look]:
        return Unconfirmed(confirmation.p_value, alarm + 1)
    return None


def _excursion(
    evidence: Evidence, reference: Reference, start: int, end: int, p_value: float
) -> Excursion:
    away = (reference.departures * evidence.scales)[start:end]
    peak = float(away[np.abs(away).argmax()])
    return Excursion(start, end, peak, float(np.linalg.norm(away)), p_value)


def _is_one_line(evidence: Evidence, reference: Reference, shape: Shape) -> bool:
    if evidence.plan["trend"] != UNDECLARED or reference.state["trend"]:
        return False
    rivals = max(shape.step, shape.ramps.max() - _PLAINLY_BETTER)
    return bool(shape.line >= max(rivals, 2 * _PLAINLY_BETTER))


def _new_regime(evidence: Evidence, reference: Reference, date: int) -> tuple[int, int]:
    """Where the level comes to rest after a step, and where it next steps or the rows end."""
    n, settled = len(evidence.values), date
    if 1 < date < n - 8 and not evidence.names:
        moves = Moves(evidence, reference, date, date, n)
        effect = moves.mean(date, n) - moves.mean(2 * date - n, date)
        # A large change may take some rows to arrive, which belong to neither regime.
        if abs(effect) > 2 * CLIP * reference.state["spread"]:
            settled = moves.settled_at(effect)
    for step in later_steps(evidence, reference, date):
        if step - settled >= evidence.lasting_after:
            return settled, step
        settled = max(step, settled)
    return settled, n


def _describe(evidence: Evidence, reference: Reference, p_value: float) -> Finding:
    """Date a confirmed change and name it, or wait if another look would name it better."""
    n, may_wait = len(evidence.values), not evidence.is_last_look
    everything = ("level", "variance", "dynamics", *evidence.names)
    is_early = may_wait and evidence.look == 0
    date = int(date_probabilities(evidence, reference, everything, n).argmax())

    shape = compare_shapes(evidence, reference)
    ramp = float(shape.ramps.max())
    has_moved = max(ramp, shape.step) >= 3 * _PLAINLY_BETTER
    if _is_one_line(evidence, reference, shape):
        return None if is_early else Unconfirmed(p_value, n, "steady-trend")
    is_ramp = has_moved and ramp >= shape.step + _PLAINLY_BETTER
    if has_moved and may_wait and not is_ramp and ramp > shape.step - _TOO_CLOSE * is_early:
        return None
    settled, end = (date, n) if is_ramp else _new_regime(evidence, reference, date)
    if not is_ramp:
        shifts, is_doubtful = attribute(evidence, reference, date, settled, end, False)
        # Persistent noise hides the difference between a step and a ramp from the likelihood.
        is_tied = (
            (has_moved or shifts[0].aspect == "level")
            and not evidence.names
            and ramp > shape.step - 2 * TIE
        )
        if is_tied and not is_abrupt(evidence, reference, date, settled, end, shifts[0].effect):
            if may_wait:
                return None
            is_ramp = ramp > shape.step - TIE
    if is_ramp:
        date, end = int(shape.ramps.argmax()), n
        settled = date
        shifts, is_doubtful = attribute(evidence, reference, date, settled, end, True)
    shifts = without_proportional_noise(
        shifts, evidence.raw[: max(date, 1)], evidence.raw[settled:end]
    )
    if not (shifts := material(evidence, reference, shifts, date, settled, end)):
        return None if may_wait else Unconfirmed(p_value, n, "usual-wander")
    sd = float(reference.state["spread"])
    if is_early and not any(_is_plain(s, is_doubtful, sd) for s in shifts):
        return None

    changed = [shift.aspect for shift in shifts]
    if "trend" in changed:
        probabilities = normalise(shape.ramps)
    else:
        probabilities = date_probabilities(evidence, reference, changed, end)
    best = max(int(probabilities.argmax()), 1)
    first, last = coverage_interval(probabilities, INTERVAL_LEVEL)
    return Confirmed(
        date=best,
        settled=best if settled == date else max(settled, best),
        end=end,
        interval=(min(first, best), max(last, best)),
        probabilities=probabilities,
        shifts=shifts,
        p_value=p_value,
        is_on_trend=has_plain_trend(evidence, reference),
    )


def _is_plain(shift: Shift, is_doubtful: bool, sd: float) -> bool:
    """Calm and restless spells come and go, so a modest change in the noise alone must last."""
    if shift.aspect == "variance":
        return max(shift.before, shift.after) > 4 * min(shift.before, shift.after)
    return shift.aspect != "dynamics" and (not is_doubtful or abs(shift.effect) > CLIP * sd)
