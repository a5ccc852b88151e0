"""When a series learns its model from the history, and when it checks that model again."""

from detectors.compiled import Record
from detectors.watching import learn, still_fits
from monitor.engine.cohort import Cohort
from monitor.engine.layout import WATCHING

_FEWEST_ROWS_BETWEEN_REVIEWS, _MOST_ROWS_BETWEEN_REVIEWS = 50, 4_096
# The latest rows may hold the start of a change, which a new model must not forget.
_ROWS_STILL_IN_DOUBT = 50


def _schedule_review(track: Record) -> None:
    """Each time that the regime has doubled in length, up to a limit."""
    count = int(track["count"])
    age = max(count - int(track["regime_start"]), _FEWEST_ROWS_BETWEEN_REVIEWS)
    track["learn_due"] = count + min(age, _MOST_ROWS_BETWEEN_REVIEWS)


def relearn(cohort: Cohort, slot: int, judged: int) -> None:
    """Learn the regime from the history. Rows from count ``judged`` on count towards an alarm."""
    track = cohort.track(slot)
    rows = cohort.rows(slot, track["regime_start"])
    _schedule_review(track)
    if len(rows.values):
        quiet = int(rows.counts.searchsorted(judged))
        learn(cohort.plan, cohort.watchers, slot, rows.stretch, quiet)
        track["phase"] = WATCHING


def review_model(cohort: Cohort, slot: int) -> None:
    """End the warm-up, or learn again if the longer regime calls for another model."""
    track = cohort.track(slot)
    if track["phase"] != WATCHING:
        relearn(cohort, slot, track["count"])
        return
    rows = cohort.rows(slot, track["regime_start"])
    if len(rows.values) and still_fits(cohort.plan, cohort.watchers, slot, rows.stretch):
        _schedule_review(track)
    else:
        relearn(cohort, slot, track["count"] - _ROWS_STILL_IN_DOUBT)
