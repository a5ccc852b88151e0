"""Warns of faults in a feed or its mapping that reject no message, and so would go unseen."""

import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from detectors.limits import LARGEST
from monitor.daemon.services import Services
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.messages.diagnosis import overlooked_time, source_words
from monitor.messages.mapping import Record

_IRREGULARITIES = {
    "late": "a row is older than the one before it. Check that each series has one producer, or "
    "see time.reorder and time.late",
    "clock_resets": "the time went back, as after a stray time or when a feed is sent again",
    "out_of_domain": f"a value is skipped, as it is beyond {LARGEST:g} in size, or is not positive "
    "under model.log",
}
REPEAT_SECONDS = 600.0
_SERIES_NAMED = 3
# A filter that has let none of so many messages through may have a typing error.
_MANY_MESSAGES = 1_000


class FeedWarnings:
    """For the batches of one source. Only those that name series are given again, at intervals."""

    def __init__(self, services: Services, topic: str | None) -> None:
        self._services = services
        self._topic = topic
        self._has_had_rows = False
        self._reported: Counter[str] = Counter()
        self._due = dict.fromkeys(_IRREGULARITIES, 0.0)
        self._has_filter = bool(services.settings.messages.for_topic(topic).value)
        self._fruitless = 0
        self._unseen = set(services.settings.regressors_in_use())

    def inspect(self, messages: Sequence[Record], batch: Batch) -> None:
        """Look for faults in the mapping."""
        if len(batch):
            if not self._has_had_rows:
                self._check_time(messages)
            self._has_had_rows = True
            self._check_regressors(batch)
        elif not self._has_had_rows:
            self._check_filter(messages)

    def inspect_rows(self, engine: Engine) -> None:
        """Call once the engine has had a batch."""
        counts = engine.counts()
        for kind, due in self._due.items():
            if counts[kind] > self._reported[kind] and time.monotonic() >= due:
                self._reported[kind] = counts[kind]
                self._due[kind] = time.monotonic() + REPEAT_SECONDS
                self._name_irregular(kind, engine.take_irregular(kind))

    def _name_irregular(self, kind: str, names: list[str]) -> None:
        others = len(names) - _SERIES_NAMED
        named = ", ".join(map(repr, names[:_SERIES_NAMED])) + f" and {others} more" * (others > 0)
        self._services.warnings.warn(
            "sources with irregular rows",
            "in %s on %s, %s; breakline_irregularities_total counts each case",
            *(named or "a series", source_words(self._topic), _IRREGULARITIES[kind]),
        )

    def _check_filter(self, messages: Sequence[Record]) -> None:
        """A metric that ``value`` leaves out is not rejected."""
        before, self._fruitless = self._fruitless, self._fruitless + len(messages)
        if self._has_filter and before < _MANY_MESSAGES <= self._fruitless:
            self._services.warnings.warn(
                "filters that match nothing",
                "none of the first %d messages on %s has a number that the value key selects",
                *(self._fruitless, source_words(self._topic)),
            )

    def _check_time(self, messages: Sequence[Record]) -> None:
        """A message without its time takes that of its arrival, which misdates a backfill."""
        if path := overlooked_time(self._services.settings, self._topic, messages):
            self._services.warnings.warn(
                "overlooked times",
                "the messages on %s are dated by their arrival, though the field %r looks like "
                "their time: to use it, name it with --time or the config's time key",
                *(source_words(self._topic), path),
            )

    def _check_regressors(self, batch: Batch) -> None:
        """A row without its regressor is only a missing row."""
        self._unseen = {name for name in self._unseen if np.isnan(batch.regressors[name]).all()}
        if not self._unseen:
            return
        # One series a batch is enough to notice, and costs nothing where another topic has it.
        series, settings = batch.series[-1], self._services.settings
        rule = settings.rule_for(series, batch.series_labels.get(series, {}))
        needed = settings.watch_under(rule).model.regressors
        for name in sorted(self._unseen.intersection(needed)):
            self._unseen.remove(name)
            self._services.warnings.warn(
                "absent regressors",
                "no message so far has the regressor %r that %r needs: rows without it are skipped",
                *(name, series),
            )
