"""OpenTelemetry's metrics, in Protobuf or JSON, as the Collector's Kafka exporter writes them."""

import json
import math
from collections.abc import Iterable, Iterator
from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError
from opentelemetry.proto.common.v1.common_pb2 import AnyValue, KeyValue
from opentelemetry.proto.metrics.v1 import metrics_pb2 as otlp

from monitor.messages.documents import parse_json_message
from monitor.messages.metric_points import Kind, Point
from monitor.messages.rejections import Unusable

# The levels of JSON above an attribute's value, which are not the sender's doing.
_OWN_NESTING = 12
_KINDS: dict[int, Kind] = {
    otlp.AGGREGATION_TEMPORALITY_DELTA: "delta",
    otlp.AGGREGATION_TEMPORALITY_CUMULATIVE: "cumulative",
}


def read_points(payload: bytes, max_nesting: int) -> list[Point | Unusable]:
    """Every point, or the reason why a metric gives none."""
    points: list[Point | Unusable] = []
    for request in _requests(payload, max_nesting):
        for resource in request.resource_metrics:
            shared = _labels(resource.resource.attributes)
            for scope in resource.scope_metrics:
                # Two libraries in one process may report a metric of the same name.
                labels = shared | {"otel.scope.name": scope.scope.name}
                for metric in scope.metrics:
                    points += _points(metric, labels)
    return points


def _requests(payload: bytes, max_nesting: int) -> list[otlp.MetricsData]:
    """MetricsData has the fields of an export request, and needs no gRPC."""
    if not payload.startswith(b"{"):
        # Protobuf starts with the byte of a newline, and its next may be that of a brace.
        try:
            return [otlp.MetricsData.FromString(payload)]
        except DecodeError:
            if not payload.lstrip().startswith(b"{"):
                raise Unusable("malformed", "not OTLP metrics, in Protobuf or JSON") from None
    parsed = parse_json_message(payload, max_nesting + _OWN_NESTING)
    try:
        return [
            json_format.ParseDict(each, otlp.MetricsData(), ignore_unknown_fields=True)
            for each in (parsed if isinstance(parsed, list) else [parsed])
        ]
    except (json_format.ParseError, TypeError, ValueError, OverflowError) as error:
        raise Unusable("malformed", f"not OTLP metrics: {str(error)!r:.200}") from None


def _points(metric: otlp.Metric, shared: dict[str, str]) -> Iterator[Point | Unusable]:
    if (shape := metric.WhichOneof("data")) is None:
        return
    data = getattr(metric, shape)
    kind: Kind | None
    if shape == "gauge" or (shape == "sum" and not data.is_monotonic):
        kind = "gauge"
    else:
        kind = "cumulative" if shape == "summary" else _KINDS.get(data.aggregation_temporality)
    if not metric.name:
        yield Unusable("no_series", "a metric has no name")
        return
    if kind is None:
        yield Unusable("malformed", f"{metric.name!r:.60} is neither delta nor cumulative")
        return
    for each in data.data_points:
        labels = shared | _labels(each.attributes)
        time, start = each.time_unix_nano // 1000, each.start_time_unix_nano // 1000
        point = Point(metric.name, labels, time, math.nan, kind, start)
        is_recorded = not each.flags & otlp.DATA_POINT_FLAGS_NO_RECORDED_VALUE_MASK
        if shape in ("gauge", "sum"):
            field = each.WhichOneof("value")
            if field or not is_recorded:
                yield point._replace(value=float(getattr(each, field))) if is_recorded else point
            else:
                yield Unusable("no_value", f"a point of {metric.name!r:.60} has no value")
            continue
        point = point._replace(value=float(each.count)) if is_recorded else point
        yield point._replace(suffix=".rate")
        if shape == "summary" or each.HasField("sum"):
            yield point._replace(suffix=".mean", total=each.sum)


def _labels(attributes: Iterable[KeyValue]) -> dict[str, str]:
    values = ((each.key, _plain(each.value)) for each in attributes)
    return {
        key: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for key, value in values
    }


def _plain(value: AnyValue) -> Any:
    match field := value.WhichOneof("value"):
        case None:
            return ""
        case "array_value":
            return [_plain(each) for each in value.array_value.values]
        case "kvlist_value":
            return dict(sorted(_labels(value.kvlist_value.values).items()))
        case "bytes_value":
            return value.bytes_value.hex()
        case _:
            return getattr(value, field)
