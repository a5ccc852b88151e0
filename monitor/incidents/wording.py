"""Writes an incident as a notice."""

import hashlib
import math
from collections.abc import Callable

from monitor.engine.confirm.sentences import number
from monitor.incidents.incident import Incident, Member
from monitor.incidents.notices import AffectedSeries, Notice
from monitor.incidents.reasons import spell_reasons
from monitor.incidents.signals import NO_SCORE, Signal, scope_key
from monitor.times.spelling import spell_like

# (a signal of the series, a time in microseconds) -> the time as text
TimeFormatter = Callable[[Signal, int], str]

MOST_SERIES = 20


def spell_by_example(signal: Signal, time: int) -> str:
    """Write a time as the series' own are written."""
    return spell_like(signal.spelling, time)


def write_notice(incident: Incident, scope: dict[str, str], spell: TimeFormatter) -> Notice:
    """The incident's latest notice, with its series as they stand."""
    ranked = incident.ranked()
    series = [_describe(member, incident, spell) for member in ranked[:MOST_SERIES]]
    example = next((m.worst for m in ranked if m.worst.spelling is not None), ranked[0].worst)
    began, state = incident.began, incident.state
    assert state != "held"
    outcome = incident.outcome if incident.state == "resolved" else None
    name = _digest(scope_key(scope), incident.opened, incident.first_series)
    return Notice(
        id=name,
        notice_id=_digest(name, incident.notices, incident.state),
        state=state,
        outcome=outcome,
        scope=scope,
        time=spell(example, incident.told),
        began=spell(example, began),
        count=len(ranked),
        summary=_summarise(series[0], len(ranked) - 1, outcome),
        series=series,
        time_us=incident.told,
        began_us=began,
    )


def _digest(*parts: object) -> str:
    content = "\0".join(map(str, parts)).encode(errors="surrogatepass")
    return hashlib.blake2b(content, digest_size=12).hexdigest()


def _probability(log_odds: float) -> float:
    return round(1.0 / (1.0 + math.exp(-log_odds)), 3)


def _describe(member: Member, incident: Incident, spell: TimeFormatter) -> AffectedSeries:
    worst = member.worst
    ended = member.until if member.until < incident.told else None
    described = AffectedSeries(
        name=worst.series,
        direction="silent",
        began=spell(worst, member.began),
        ended=None if ended is None else spell(worst, ended),
        labels=worst.labels or None,
        score=None if member.score == NO_SCORE else _probability(member.score),
        reasons=spell_reasons(member.reasons),
        began_us=member.began,
        at_us=worst.time,
        ended_us=ended,
    )
    if worst.kind == "silent":
        return described
    values = {name: getattr(worst, name) for name in ("observed", "expected", "low", "high")}
    direction = "up" if worst.observed > worst.expected else "down"
    return described.model_copy(update=values | {"direction": direction})


def _summarise(first: AffectedSeries, others: int, outcome: str | None) -> str:
    if first.observed is None or first.expected is None:
        text = f"{first.name} fell silent"
    else:
        verb = "rose" if first.direction == "up" else "fell"
        observed = number(first.observed, first.expected)
        expected = number(first.expected, first.observed)
        text = f"{first.name} {verb} to {observed} (expected {expected})"
    if others:
        text += f"; {others:,} more series moved with it"
    return {None: "", "recovered": "recovered: ", "new-normal": "new normal: "}[outcome] + text
