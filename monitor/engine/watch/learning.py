"""When a series learns its model from the history, and when it checks that model again."""

from detectors.numerics.compiled import Record
from detectors.online.crossing import Crossing
from detectors.online.state import UNDECLARED
from detectors.online.watching import learn, still_fits
from monitor.engine.confirm.alarms import evidence_for
from monitor.engine.series.cohort import Cohort
from monitor.engine.series.layout import NEVER, WATCHING
from monitor.engine.series.notes import OpenAlarm
from offline.verdict.case import Evidence

_FEWEST_ROWS_BETWEEN_REVIEWS, _MOST_ROWS_BETWEEN_REVIEWS = 50, 4_096
# By this age a regime fills most of the history, so a review would see little that is new.
_SETTLED = 700
# The latest rows may hold the start of a change, which a new model must not forget.
_ROWS_STILL_IN_DOUBT = 50


def _schedule_review(track: Record) -> None:
    """Each time that the regime has doubled in length, and seldom once it has settled."""
    count = int(track["count"])
    age = max(count - int(track["regime_start"]), _FEWEST_ROWS_BETWEEN_REVIEWS)
    track["learn_due"] = count + (age if age < _SETTLED else _MOST_ROWS_BETWEEN_REVIEWS)


def relearn(cohort: Cohort, slot: int, judged: int, quiet: int = 0, trusted: int = NEVER) -> None:
    """Learn the regime from the history. The numbers are those of ``learn``, as counts."""
    track = cohort.track(slot)
    rows = cohort.rows(slot, track["regime_start"])
    _schedule_review(track)
    track["judged"] = min(judged, track["count"])
    if len(rows.values):
        judged, quiet, trusted = rows.counts.searchsorted([judged, quiet, trusted]).tolist()
        trusted = max(trusted, (len(rows.values) + 1) // 2)
        learn(
            cohort.plan,
            cohort.watchers,
            slot,
            rows.stretch,
            judged=judged,
            quiet=quiet,
            trusted=trusted,
        )
        track["phase"] = WATCHING


def review_model(cohort: Cohort, slot: int) -> None:
    """End the warm-up, or learn again if the longer regime calls for another model."""
    track = cohort.track(slot)
    if track["phase"] != WATCHING:
        relearn(cohort, slot, 0, track["count"])
        return
    rows = cohort.rows(slot, track["regime_start"])
    if len(rows.values) and still_fits(cohort.plan, cohort.watchers, slot, rows.stretch):
        _schedule_review(track)
    else:
        relearn(cohort, slot, track["judged"], track["count"] - _ROWS_STILL_IN_DOUBT)


def may_be_trend(cohort: Cohort, slot: int, crossing: Crossing) -> bool:
    """Whether a crossing may only mean a trend that the warm-up was too short to show."""
    track, state = cohort.track(slot), cohort.watchers.states[slot]
    count = int(track["count"])
    is_young = track["regime_start"] == track["comparable_from"] > count - 2 * cohort.length
    if crossing.detector == "jump" or not is_young:
        return False
    return bool(cohort.plan["trend"] == UNDECLARED and not state["trend"])


def evidence_of_trend(cohort: Cohort, slot: int, crossing: Crossing) -> Evidence:
    """The rows up to such a crossing."""
    count = int(cohort.track(slot)["count"])
    return evidence_for(cohort, slot, OpenAlarm("", None, count - 1, count - crossing.rows))[0]


def learn_trend(cohort: Cohort, slot: int) -> bool:
    """Learn the regime again with a trend, and say if the model has kept it."""
    state = cohort.watchers.states[slot]
    state["trend"] = 1
    relearn(cohort, slot, int(cohort.track(slot)["count"]))
    return bool(state["trend"])
