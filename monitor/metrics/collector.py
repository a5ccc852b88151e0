"""The metrics that are read off the engines at each scrape."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from prometheus_client import ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from monitor.config.web import WebSettings, exported_name
from monitor.engine.series.layout import COUNTERS
from monitor.engine.views import STATES
from monitor.labels import NO_LABELS, labels_text
from monitor.metrics.inventory import STATUSES, Inventory, take_inventory
from monitor.metrics.telemetry import Telemetry

# The engine's other two counts have metrics of their own.
IRREGULARITIES = tuple(name for name in COUNTERS if name not in ("observations", "too_many_series"))


class BreaklineCollector:
    """Everything on ``/metrics``, as a prometheus-client collector."""

    def __init__(self, telemetry: Telemetry, settings: WebSettings) -> None:
        self._telemetry = telemetry
        self._settings = settings
        self._process = ProcessCollector(namespace="breakline", registry=None)

    def collect(self) -> Iterator[Metric]:
        """Yield every family. Series beyond the cap are counted, by status, and not named."""
        yield from self._telemetry.instruments.registry.collect()
        yield from self._process.collect()
        yield from _input_metrics(self._telemetry)
        yield from _incident_metrics(self._telemetry, self._settings.metric_labels)
        inventory = take_inventory(self._telemetry, self._settings)
        exported, omitted = np.split(inventory.ranking(), [self._settings.max_metric_series])
        yield from _inventory_metrics(inventory, omitted)
        yield from _series_metrics(inventory, exported, self._settings.metric_labels)


def _gauge(
    name: str, meaning: str, labels: Sequence[str], samples: Iterable[tuple[Sequence[str], float]]
) -> GaugeMetricFamily:
    """A gauge without its NaN samples: what has never happened has no value."""
    family = GaugeMetricFamily(f"breakline_{name}", meaning, labels=labels)
    for label_values, value in samples:
        if not math.isnan(value):
            family.add_metric(label_values, value)
    return family


def _input_metrics(telemetry: Telemetry) -> Iterator[Metric]:
    counts = telemetry.counts()
    yield CounterMetricFamily(
        "breakline_observations", "Observations taken in.", value=counts["observations"]
    )
    irregular = CounterMetricFamily(
        "breakline_irregularities", f"Irregular rows: {', '.join(IRREGULARITIES)}.", labels=["kind"]
    )
    for kind in IRREGULARITIES:
        irregular.add_metric([kind], counts[kind])
    yield irregular
    yield _gauge(
        "consumer_lag_records",
        "Records not yet read, with those behind an open transaction.",
        ["topic", "partition"],
        (([topic, str(number)], lag) for (topic, number), lag in sorted(telemetry.lag().items())),
    )
    ready = telemetry.unready_because is None
    yield GaugeMetricFamily("breakline_ready", "1 while /-/ready answers 200.", value=ready)


def _incident_metrics(telemetry: Telemetry, exported: Sequence[str]) -> Iterator[Metric]:
    paging = [each for each in telemetry.incidents.incidents() if each.is_open and each.has_paged]
    yield GaugeMetricFamily("breakline_open_incidents", "Incidents that are open.", len(paging))
    keys, identities = ["incident", "scope", "series", *map(exported_name, exported)], []
    for each in paging:
        # As at its opening: an alert whose labels changed would page a second time.
        notice, first = each.notices[0], each.notices[0].series[0]
        labels = (first.labels or {}) | notice.scope
        own = [notice.id, labels_text(notice.scope), first.name]
        identities.append([*own, *(labels.get(key, "") for key in exported)])
    counts = (float(each.current.count) for each in paging)
    meaning = "How many series an open incident has. The label names the first at its opening."
    yield _gauge("incident_series", meaning, keys, zip(identities, counts, strict=True))
    yield GaugeMetricFamily(
        "breakline_incidents_unavailable",
        "1 if the daemon cannot use the topics that incidents need.",
        telemetry.incidents.unavailable_because is not None,
    )
    yield GaugeMetricFamily(
        "breakline_catching_up", "Inputs that are reading history.", len(telemetry.catching_up())
    )


def _inventory_metrics(inventory: Inventory, omitted: NDArray[np.intp]) -> Iterator[Metric]:
    def tally(codes: NDArray[Any], names: Sequence[str]) -> list[tuple[list[str], float]]:
        return [([name], float(np.sum(codes == code))) for code, name in enumerate(names)]

    yield _gauge(
        "series",
        "Series that are learning, watching or in alarm.",
        ["state"],
        tally(inventory.table.state, STATES),
    )
    yield _gauge(
        "omitted_series",
        "Series that the cap leaves without metrics of their own.",
        ["status"],
        tally(inventory.status[omitted], STATUSES),
    )
    yield GaugeMetricFamily(
        "breakline_silent_series",
        "Series that stopped arriving.",
        value=int(inventory.silent.sum()),
    )
    yield GaugeMetricFamily(
        "breakline_duplicate_series",
        "Series names that arrive on more than one partition.",
        value=len(inventory.duplicates),
    )


def _series_metrics(
    inventory: Inventory, rows: NDArray[np.intp], exported: Sequence[str]
) -> Iterator[Metric]:
    table = inventory.table
    names = [table.names[row] for row in rows.tolist()]
    keys = ["series", *map(exported_name, exported)]
    identities = [
        [name, *(table.labels.get(name, NO_LABELS).get(key, "") for key in exported)]
        for name in names
    ]

    def by_series(name: str, meaning: str, column: NDArray[Any]) -> Metric:
        values = column[rows].astype(float).tolist()
        return _gauge(name, meaning, keys, zip(identities, values, strict=True))

    in_alarm = table.state == STATES.index("alarm")
    yield by_series("alarm_active", "1 while an alarm awaits its verdict.", in_alarm)
    yield by_series("silent", "1 once the series has stopped arriving.", inventory.silent)
    yield by_series(
        "last_alarm_timestamp_seconds", "When the last alarm rose, by the clock.", table.last_alarm
    )
    yield by_series(
        "last_break_timestamp_seconds",
        "When the last break was confirmed, by the clock; set back by its age if found in history.",
        table.last_break,
    )
    yield by_series(
        "break_onset_timestamp_seconds",
        "The estimated date of the last break, by the series' own timestamps.",
        table.break_onset,
    )
    yield _gauge(
        "statistic_ratio",
        "A detector's statistic over its threshold; it alarms at 1.",
        [*keys, "detector"],
        (
            ([*identity, detector], ratio)
            for identity, ratios in zip(identities, table.ratios[rows].tolist(), strict=True)
            for detector, ratio in zip(table.detectors, ratios, strict=True)
        ),
    )
