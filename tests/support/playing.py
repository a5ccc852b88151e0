"""Plays arrays through the engine."""

import numpy as np

from monitor.config.detection import Detection
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine

START = 1_767_225_600  # 2026-01-01
FIVE_MINUTES = 300


def batch_of(values, *, seconds=None, name="feed", regressors=None, labels=None):
    values = np.asarray(values, float)
    if seconds is None:
        seconds = START + FIVE_MINUTES * np.arange(len(values))
    times = np.round(np.asarray(seconds) * 1e6).astype(np.int64)
    spelt = labels or [None] * len(values)
    return Batch([name] * len(values), times, values, spelt, regressors or {})


def part(batch, first, end):
    rows = slice(first, end)
    regressors = {name: column[rows] for name, column in batch.regressors.items()}
    return Batch(
        batch.series[rows], batch.times[rows], batch.values[rows], batch.spellings[rows], regressors
    )


def play(values, *, seconds=None, name="feed", regressors=None, labels=None, **settings):
    """All the events of one series."""
    if regressors:
        settings["model"] = settings.get("model", {}) | {"regressors": list(regressors)}
    engine = Engine(Detection(**settings))
    batch = batch_of(values, seconds=seconds, name=name, regressors=regressors, labels=labels)
    return engine.feed(batch) + engine.finish()


def of_kind(events, *kinds):
    return [event for event in events if event.kind in kinds]
