"""When a series learns its model from the history, and when it checks that model again."""

from detectors.numerics.compiled import Record
from monitor.engine.series.layout import IN_ALARM, LEARNING, NEVER, WATCHING
from monitor.engine.series.series import Series
from offline.verdict.stuck import longest_run, longest_zeros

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


def relearn(series: Series, judged: int, quiet: int = 0, trusted: int = NEVER) -> None:
    """Learn the regime from the history. The numbers are those of ``learn``, as counts."""
    track = series.track
    rows = series.rows(track["regime_start"])
    _schedule_review(track)
    track["judged"] = min(judged, track["count"])
    if len(rows.values):
        judged, quiet, trusted = rows.counts.searchsorted([judged, quiet, trusted]).tolist()
        trusted = max(trusted, (len(rows.values) + 1) // 2)
        is_new = track["phase"] == LEARNING
        series.learn(rows, judged=judged, quiet=quiet, trusted=trusted, measures=is_new)
    elif track["phase"] == IN_ALARM:
        series.restart(series.watch.warmup)


def relearn_as_it_stands(series: Series) -> None:
    """Keep the evidence of the latest rows."""
    track = series.track
    if len(series.rows(track["regime_start"]).values) >= _FEWEST_ROWS_BETWEEN_REVIEWS // 2:
        relearn(series, track["judged"], track["count"] - _ROWS_STILL_IN_DOUBT)


def measure_moves_anew(series: Series, trusted: int, *, keeps_shape: bool = False) -> None:
    """Under a new baseline, from the remembered rows before the count ``trusted``."""
    if not keeps_shape:
        series.forget_shape()
    rows = series.rows(series.track["comparable_from"])
    raw = rows.raw[: rows.counts.searchsorted(trusted)]
    series.track["longest_run"], series.track["longest_zeros"] = (
        longest_run(raw)[1],
        longest_zeros(raw)[1],
    )
    if end := int(rows.counts.searchsorted(trusted)):
        phase = int(series.track["phase"])
        series.learn(rows.between(0, end), judged=end, quiet=end, trusted=end, measures=True)
        series.resume(phase, 0)


def review_model(series: Series) -> None:
    """End the warm-up, or learn again if the longer regime calls for another model."""
    track = series.track
    if track["phase"] != WATCHING:
        relearn(series, 0, track["count"])
        return
    rows = series.rows(track["regime_start"])
    if len(rows.values) < _FEWEST_ROWS_BETWEEN_REVIEWS // 2 or series.still_fits(rows):
        _schedule_review(track)
    else:
        relearn_as_it_stands(series)
