"""The metrics that are written as things happen, rather than read off the engines."""

from collections.abc import Iterable
from importlib.metadata import version
from platform import python_version

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Info,
    disable_created_metrics,
)

from monitor.events import KINDS

_SECONDS_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)


class Instruments:
    """Each attribute is a prometheus-client metric in this object's own registry."""

    def __init__(self, reasons: Iterable[str]) -> None:
        # The _created twins would double the counters' lines and say nothing new.
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self.version = version("breakline")
        Info("breakline_build", "The running version.", registry=self.registry).info(
            {"version": self.version, "python": python_version()}
        )
        self.events = self._counter("events", "Events published.", "kind")
        self.messages = self._counter("messages", "Messages read, used or not.")
        self.rejected = self._counter("rejected", "Messages that could not be used.", "reason")
        for kind in KINDS:
            self.events.labels(kind)
        for reason in (*reasons, "too_many_series"):
            self.rejected.labels(reason)

        self.dead_letters = self._counter("dead_letters", "Messages sent to the dead-letter topic.")
        self.lost_records = self._counter(
            "lost_records", "Offsets that retention or compaction removed before they were read."
        )
        self.rebalances = self._counter("rebalances", "Changes to the assigned partitions.")
        self.checkpoint_failures = self._counter("checkpoint_failures", "Checkpoints that failed.")
        self.restore_failures = self._counter(
            "restore_failures", "Times that stored state could not be loaded."
        )
        self.expired_series = self._counter("expired_series", "Idle series that were forgotten.")
        self.relearnt_series = self._counter(
            "relearnt_series", "Series learnt again because the config changed their model."
        )
        self.webhook_events = self._counter(
            "webhook_events", "Events delivered, failed or dropped.", "webhook", "outcome"
        )
        self.webhook_failing = self._gauge(
            "webhook_failing", "1 while the latest post to a webhook has failed.", "webhook"
        )
        self.notices = self._counter(
            "incident_notices", "Notices that this process published.", "state"
        )
        for state in ("open", "update", "resolved"):
            self.notices.labels(state)
        self.paused = self._gauge("input_paused", "1 while the input waits for verdicts.")
        self.pending_verdicts = self._gauge(
            "pending_verdicts", "Series waiting for a verdict or a fit."
        )
        self.last_checkpoint = self._gauge(
            "last_checkpoint_timestamp_seconds", "When state was last made durable; 0 for never."
        )
        self.reestimation_seconds = self._timer("reestimation", "Time to re-estimate an alarm.")
        self.checkpoint_seconds = self._timer("checkpoint", "Time to write a checkpoint.")
        self.restore_seconds = self._timer("restore", "Time to load a partition's state.")

    def _counter(self, name: str, meaning: str, *labels: str) -> Counter:
        return Counter(f"breakline_{name}", meaning, labels, registry=self.registry)

    def _gauge(self, name: str, meaning: str, *labels: str) -> Gauge:
        return Gauge(f"breakline_{name}", meaning, labels, registry=self.registry)

    def _timer(self, name: str, meaning: str) -> Histogram:
        return Histogram(
            f"breakline_{name}_seconds", meaning, buckets=_SECONDS_BUCKETS, registry=self.registry
        )


def totals_by_label(counter: Counter, label: str) -> dict[str, int]:
    """A counter's values, summed over its other labels."""
    totals: dict[str, int] = {}
    for family in counter.collect():
        for sample in family.samples:
            key = sample.labels[label]
            totals[key] = totals.get(key, 0) + int(sample.value)
    return totals


def total(metric: Counter | Gauge) -> float:
    """A metric's value, summed over its labels."""
    return sum(sample.value for family in metric.collect() for sample in family.samples)
