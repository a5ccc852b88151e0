"""Prometheus' samples as prometheus-kafka-adapter writes them."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec

from detectors.errors import InputError
from monitor.engine.batch import Batch
from monitor.messages.metric_points import Point
from monitor.messages.rejections import Unusable
from monitor.times.parsing import parse_time
from monitor.times.spelling import spell_like


class _Sample(msgspec.Struct):
    timestamp: str
    value: str | float
    name: str
    labels: dict[str, str]


def read_samples(document: Any) -> list[Point | Unusable]:
    """One for the sample, or for each of a list of them."""
    return [_point(each) for each in (document if isinstance(document, list) else [document])]


def _point(document: Any) -> Point | Unusable:
    try:
        sample = msgspec.convert(document, _Sample)
    except msgspec.ValidationError as error:
        return Unusable("malformed", f"not a sample of Prometheus: {error}")
    if not sample.name:
        return Unusable("no_series", "the sample has no name")
    if (time := parse_time(sample.timestamp)) is None:
        return Unusable("bad_time", f"timestamp is {sample.timestamp!r:.60}, which is not a time")
    try:
        # NaN is sound: it marks a series that has gone stale.
        value = float(sample.value)
    except ValueError:
        return Unusable("bad_value", f"value is {sample.value!r:.60}, which is not a number")
    is_bucket = sample.name.endswith("_bucket") and "le" in sample.labels
    is_counter = is_bucket or sample.name.endswith("_total")
    return Point(sample.name, sample.labels, time, value, "cumulative" if is_counter else "gauge")


def encode_samples(batch: Batch) -> Iterator[tuple[bytes, bytes]]:
    """A key and a value for each row, as the adapter would have written it."""
    rows = zip(batch.series, batch.times.tolist(), batch.values.tolist(), strict=True)
    for series, time_us, value in rows:
        labels = dict(batch.series_labels.get(series, {}))
        if "__name__" not in labels:
            raise InputError(
                f"a topic in the format prometheus-json needs a metric's name, which {series} "
                "lacks: send a plain selector from --prometheus"
            )
        text = "NaN" if math.isnan(value) else repr(value)
        sample = _Sample(spell_like(None, time_us), text, labels["__name__"], labels)
        yield series.encode(errors="replace"), msgspec.json.encode(sample)
