"""From the points of a metrics format, which names its own series, to observations."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple

from monitor.config.limits import LimitSettings
from monitor.config.messages import MessageFormat
from monitor.labels import as_labels
from monitor.messages.mapping import Observation, Record, record_time
from monitor.messages.metric_names import series_name
from monitor.state.records import Reading

Kind = Literal["gauge", "cumulative", "delta"]


class Point(NamedTuple):
    """Times are microseconds, and 0 where unknown. With a ``total``, ``value`` counts its terms."""

    metric: str
    labels: Mapping[str, str]
    time: int
    value: float
    kind: Kind = "gauge"
    start: int = 0
    total: float | None = None
    suffix: str = ""


class PointMapping:
    """``series`` lists the labels that name a series, and ``value`` the metrics to watch."""

    def __init__(
        self, form: MessageFormat, regressors: Sequence[str], limits: LimitSettings
    ) -> None:
        self._form, self._limits = form, limits
        self._regressors = dict.fromkeys(regressors, math.nan)

    def observations(self, point: Point, record: Record) -> Iterator[Observation]:
        form = self._form
        if form.value and not any(fnmatchcase(point.metric, glob) for glob in form.value):
            return
        naming = {name: text for name, text in point.labels.items() if self._names(name)}
        stem = form.prefix + point.metric + point.suffix
        name = series_name(stem, naming, self._limits.max_name_length)
        time, reading = point.time or record_time(record), None
        value = point.value if math.isfinite(point.value) else math.nan
        if point.kind != "gauge" and math.isfinite(value):
            reading = Reading(point.start, time, value, point.total, point.kind == "delta")
            value = math.nan
        labels = as_labels(point.labels.items())
        yield Observation(name, time, None, value, self._regressors, labels, reading)

    def _names(self, label: str) -> bool:
        if self._form.series is None:
            # An upgrade of the SDK would otherwise start every series anew.
            return not label.startswith(("telemetry.sdk.", "telemetry.distro."))
        return label in self._form.series
