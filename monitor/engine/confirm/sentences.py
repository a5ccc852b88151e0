"""One plain sentence for each event."""

import math
from dataclasses import replace

from detectors.registry import NAMES, module_of
from monitor.events import Regime
from offline.verdict.case import Shift

_RATE_UNITS = (("second", 1.0), ("minute", 60.0), ("hour", 3_600.0), ("day", 86_400.0))


def number(value: float, beside: float = 0.0) -> str:
    """Three significant digits, or as many more as it takes to differ from ``beside``."""
    gap = abs(value - beside)
    digits = 3
    if value and gap:
        digits = min(max(math.ceil(math.log10(abs(value) / gap)) + 2, 3), 15)
    if 1_000 <= abs(value) < 1e12:
        return f"{value:,.{max(digits - len(str(int(abs(value)))), 0)}f}"
    return f"{value:.{digits}g}"


def as_summarised(shift: Shift, before: Regime, after: Regime) -> Shift:
    """Quote the regimes' plain means and sds, unless spikes or wandering have moved them."""
    plain = {"level": (before.mean, after.mean), "variance": (before.sd, after.sd)}
    old, new = plain.get(shift.aspect, (shift.before, shift.after))
    change = shift.after - shift.before
    return (
        replace(shift, before=old, after=new)
        if abs(new - old - change) < 0.35 * abs(change)
        else shift
    )


def rate_unit(step: float) -> tuple[str, float]:
    """The unit of a trend, and its seconds, for observations that are ``step`` seconds apart."""
    return next((unit for unit in _RATE_UNITS if unit[1] >= step), ("year", 31_557_600.0))


def means_show_level(shifts: tuple[Shift, ...], before: Regime, after: Regime) -> bool:
    """Whether the level changed, and by much the same as the means, whatever the trend."""
    step = next((shift.effect for shift in shifts if shift.aspect == "level"), 0.0)
    return abs(after.mean - before.mean - step) < 0.25 * abs(step)


def describe_shift(
    shift: Shift, per: tuple[str, float], has_trend: bool, percent: float | None
) -> str:
    """``per`` is the unit of a trend."""
    before, after, unit = shift.before, shift.after, ""
    subject = {"level": "level", "trend": "trend", "variance": "sd", "dynamics": "autocorrelation"}
    if shift.aspect == "trend":
        name, seconds = per
        before, after, unit = before * seconds, after * seconds, f" per {name}"
    if shift.aspect == "level" and percent is not None and abs(percent) >= 0.05:
        unit = f" ({percent:+,.{int(abs(percent) < 10)}f}%)"
    verb = "rose" if after > before else "fell"
    if shift.aspect == "level" and has_trend:
        # ``before`` is where the trend was heading, which the series may never have been.
        return f"level {verb} by {number(abs(after - before))} against its trend"
    return (
        f"{subject.get(shift.aspect, f'slope on {shift.aspect}')} {verb} "
        f"from {number(before, after)} to {number(after, before)}{unit}"
    )


def describe_alarm(detector: str, direction: str) -> str:
    """What the detector suspects. The extra triggers all watch the level, as ``cusum`` does."""
    if detector == "record":
        return f"a value far {'above' if direction == 'up' else 'below'} any so far (record)"
    if detector == "drift":
        return f"the level has been drifting {direction} (drift)"
    if detector == "stuck":
        return "one value has repeated for longer than any before (stuck)"
    suspicion = module_of(detector if detector in NAMES else "cusum").SUSPICION.format(direction)
    return f"{suspicion} ({detector})"
