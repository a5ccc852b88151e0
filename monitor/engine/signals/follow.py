"""Follows one series' level, and notes the rows that are far from it."""

import math

from detectors.numerics.compiled import Record, inlined
from monitor.engine.signals.layout import NOTHING, RECOVERED, SETTLED, UNUSUAL, Findings

_WARMUP, _FAR, _LONGEST_RUN = 100, 3.3, 300


@inlined
def follow(
    own: Record,
    findings: Findings,
    slot: int,
    row: int,
    time: int,
    value: float,
    offset: float,
    gain: float,
    scale: float,
) -> None:
    """Take a row that the baseline can judge. Its forecast is ``offset + gain * level``."""
    if own.rows and time > own.time:
        gap = float(time - own.time)
        own.step += (min(gap, 2.0 * (own.step or gap)) - own.step) * max(1.0 / own.rows, 0.125)
    own.rows, own.time, step = own.rows + 1, time, own.step
    residual = ((value - offset) / gain - own.level) / scale
    limit = _FAR * own.spread + 1e-9 * abs(own.level)
    kind, run, period = NOTHING, own.run, 0
    if own.rows > _WARMUP and abs(residual) > limit:
        own.began = own.began if own.run else time
        own.has_broken &= own.run > 0
        own.run = run = own.run + 1
        if own.has_broken or run > _LONGEST_RUN:
            kind, own.run, own.level = SETTLED, 0, (value - offset) / gain
        elif run <= 8 or run % 8 == 0:
            kind = UNUSUAL
    else:
        kind, own.run = RECOVERED if run > 1 else NOTHING, 0
        own.level += residual * scale / min(own.rows, 32)
        own.spread += (abs(residual) * (own.rows > 1) - own.spread) / min(own.rows, 1024)
    if own.rows >= _WARMUP and time >= own.present_until:
        period = 1 << min(int(math.log2(max(step, 1.0))) + 9, 60)
        own.present_until = (time // period + 1) * period
    if kind != NOTHING or period:
        found = findings.found[findings.used[0]]
        findings.used[0] += 1
        found.slot, found.row, found.kind, found.time = slot, row, kind, time
        found.step, found.period, found.began, found.run = int(step), period, own.began, run
        found.lasts = (1 if run == 1 else 16) * step
        ratio = min(abs(residual) / limit, 1e9) if limit else 1e9
        found.evidence = min(2.0 * math.log(max(ratio, 1.0)), 5.0) * min(run, 3) + run - 1
        found.observed, found.expected = value, offset + gain * own.level
        reach = gain * scale * limit
        found.low, found.high = found.expected - reach, found.expected + reach
