"""The two ways in which a series' regime ends. They are compiled, for ``ingest`` needs them too."""

from detectors.numerics.compiled import Record, inlined
from monitor.engine.series.layout import LEARNING, NEVER


@inlined
def begin_regime(track: Record, count: int) -> None:
    """The model is learnt from the rows from ``count`` on."""
    track.regime_start = count


@inlined
def restart_learning(track: Record, warmup: int) -> None:
    """No row so far is comparable with those to come."""
    begin_regime(track, track.count)
    track.phase, track.comparable_from = LEARNING, track.count
    track.learn_due = min(track.count + warmup, NEVER)
