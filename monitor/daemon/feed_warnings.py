"""Warns of faults in a feed or its mapping that reject no message, and so would go unseen."""

from collections.abc import Mapping, Sequence

import numpy as np

from monitor.daemon.services import Services
from monitor.engine.batch import Batch
from monitor.messages.diagnosis import overlooked_time, source_words
from monitor.messages.mapping import Record

_DISORDERS = {
    "late": "a row on %s is older than the one before it in its series. Check that each series "
    "has one producer, or see time.reorder and time.late",
    "clock_resets": "the time of a series on %s went back, as it does when a feed is sent again",
}


class FeedWarnings:
    """For the batches of one source. Each warning is given once."""

    def __init__(self, services: Services, topic: str | None) -> None:
        self._services = services
        self._topic = topic
        self._has_checked_time = False
        self._unreported = dict(_DISORDERS)
        self._unseen = set(services.settings.regressors_in_use())

    def inspect(self, messages: Sequence[Record], batch: Batch, counts: Mapping[str, int]) -> None:
        """Call once the engine has had the batch, with its counts."""
        if len(batch):
            self._check_time(messages)
            self._check_regressors(batch)
        for kind in [kind for kind in self._unreported if counts[kind]]:
            self._services.warnings.warn(
                "sources with times out of order",
                f"{self._unreported.pop(kind)}; breakline_irregularities_total counts each case",
                source_words(self._topic),
            )

    def _check_time(self, messages: Sequence[Record]) -> None:
        """A message without its time takes that of its arrival, which misdates a backfill."""
        if self._has_checked_time:
            return
        self._has_checked_time = True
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
