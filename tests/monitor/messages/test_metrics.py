"""OpenTelemetry's metrics, made by its SDK, and the samples of prometheus-kafka-adapter."""

import json
from math import nan

import numpy as np
import pytest
from google.protobuf.json_format import MessageToJson
from hypothesis import given
from opentelemetry.exporter.otlp.proto.common.metrics_encoder import encode_metrics
from opentelemetry.sdk import metrics as sdk
from opentelemetry.sdk.metrics.export import AggregationTemporality, InMemoryMetricReader
from opentelemetry.sdk.metrics.view import ExponentialBucketHistogramAggregation, View
from opentelemetry.sdk.resources import Resource

from monitor.config.settings import Settings
from monitor.messages.counters import fill_rates
from monitor.messages.decoder import Decoder
from monitor.messages.diagnosis import diagnose
from monitor.sources.kafka.forwarded import ForwardedDecoder, encode_rows
from tests.support.feeds import Record, damaged
from tests.support.services import feed, processor_in

START = 1_772_366_400
ENCODINGS = {
    "protobuf": lambda request: request.SerializeToString(),
    "json": lambda request: MessageToJson(request, use_integers_for_enums=True).encode(),
}
LABELS = '{otel.scope.name="shop",route="/pay",service.name="api"}'
DELTA, CUMULATIVE = AggregationTemporality.DELTA, AggregationTemporality.CUMULATIVE


def exports(rounds, temporality=CUMULATIVE, started=START):
    """One process' requests, ten seconds apart. Each round is a list of latencies."""
    reader = InMemoryMetricReader({sdk.Counter: temporality, sdk.Histogram: temporality})
    resource = Resource({"service.name": "api", "telemetry.sdk.version": str(started)})
    view = View(instrument_name="wait", aggregation=ExponentialBucketHistogramAggregation())
    meter = sdk.MeterProvider([reader], resource, views=[view]).get_meter("shop")
    calls, busy = meter.create_counter("calls"), meter.create_up_down_counter("busy")
    histograms, last = map(meter.create_histogram, ("latency", "wait")), meter.create_gauge("last")
    recorders = [last.set, *(each.record for each in histograms)]
    for number, latencies in enumerate(rounds):
        for latency in latencies:
            calls.add(1, {"route": "/pay"})
            busy.add(-1, {"route": "/pay"})
            for record in recorders:
                record(latency, {"route": "/pay"})
        request = encode_metrics(reader.get_metrics_data())
        for data in metrics_of(request):
            is_delta = getattr(data, "aggregation_temporality", None) == DELTA.value
            for point in data.data_points:
                point.start_time_unix_nano = (started + 10 * number * is_delta) * 10**9
                point.time_unix_nano = (started + 10 * number + 10) * 10**9
        yield request


def metrics_of(request):
    metrics = request.resource_metrics[0].scope_metrics[0].metrics
    return [getattr(metric, metric.WhichOneof("data")) for metric in metrics]


def settings_for(name, **keys):
    return Settings.model_validate({"messages": {"format": name, **keys}})


def decode(name, payloads, **keys):
    return Decoder(settings_for(name, **keys), "feed").decode([Record(each) for each in payloads])


def values_by_series(batch):
    fill_rates(batch, range(len(batch)), {})
    return {name: batch.values[np.array(batch.series) == name].tolist() for name in batch.series}


def sample(name, value, second=0, **labels):
    time = f"2026-03-01T12:00:{second:02}Z"
    labels = {"__name__": name, **labels}
    return json.dumps({"labels": labels, "name": name, "timestamp": time, "value": value}).encode()


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
@pytest.mark.parametrize("temporality", [DELTA, CUMULATIVE], ids=str)
def test_sums_and_histograms_become_rates_and_means_across_a_restart(encode, temporality):
    # After the restart the total is higher than before it, so only the start time shows it.
    before = exports([[1.0], [2.0, 4.0]], temporality)
    after = exports([[5.0] * 4, [6.0]], temporality, started=START + 25)
    batch, rejections = decode("otlp", map(encode, [*before, *after]))
    rates = [0.1 if temporality == DELTA else nan, 0.2, 0.4, 0.1]
    means = [1.0 if temporality == DELTA else nan, 3.0, 5.0, 6.0]
    expected = {"calls": rates, "busy": [-1, -3, -4, -5], "last": [1, 4, 5, 6]}
    for name in ("latency", "wait"):
        expected |= {f"{name}.rate": rates, f"{name}.mean": means}
    assert rejections == []
    np.testing.assert_equal(values_by_series(batch), {n + LABELS: v for n, v in expected.items()})
    assert batch.times[0] == (START + 10) * 10**6
    labels = batch.series_labels["calls" + LABELS]
    assert (labels["service.name"], labels["route"]) == ("api", "/pay")


@pytest.mark.parametrize(("temporality", "at_reset"), [(CUMULATIVE, nan), (DELTA, 0.2)], ids=str)
def test_the_start_that_the_collector_makes_up_at_a_reset_gives_no_spike(temporality, at_reset):
    before = list(exports([[1.0] * 2] * 3, temporality))
    after = list(exports([[1.0] * 2] * 2, temporality, started=START + 30))
    for request in after[: 1 if temporality == DELTA else 2]:
        for data in metrics_of(request):
            data.data_points[0].start_time_unix_nano = (START + 40) * 10**9 - 10**6
    batch, _ = decode("otlp", [each.SerializeToString() for each in before + after])
    values = values_by_series(batch)
    for name in ("calls", "latency.rate"):
        np.testing.assert_equal(values[name + LABELS][1:], [0.2, 0.2, at_reset, 0.2])
    assert values["latency.mean" + LABELS][1:] == [1.0] * 4


@pytest.mark.parametrize(
    ("value", "names", "reasons"),
    [
        (None, ["cpu.idle", "mem.used"], []),
        ("fields.idle", ["cpu.idle"], []),
        ("fields.us*", ["mem.used"], []),
        ("idle", [], ["no_value"] * 3),
    ],
)
@pytest.mark.parametrize("form", ["influx", "telegraf"])
def test_a_metric_without_a_wanted_number_is_not_rejected(form, value, names, reasons):
    metrics = [("cpu", "idle", 0.5), ("system", "uptime_format", "3 days"), ("mem", "used", 7)]
    payloads = [
        f"{name} {field}={json.dumps(given)}"
        if form == "influx"
        else json.dumps({"name": name, "fields": {field: given}})
        for name, field, given in metrics
    ]
    batch, rejections = decode(form, [each.encode() for each in payloads], value=value)
    assert (batch.series, [each.reason for each in rejections]) == (names, reasons)


def test_other_json_is_still_no_metric_of_telegraf():
    _, rejections = decode("telegraf", [b'{"name": "cpu", "value": 1}'])
    assert [each.reason for each in rejections] == ["no_value"]


def test_an_unrecorded_point_is_missing_and_an_idle_histogram_has_no_mean():
    requests = list(exports([[1.0], [1.0], [4.0], []]))
    for data in metrics_of(requests[1]):
        data.data_points[0].flags = 1
    payloads = [each.SerializeToString() for each in requests]
    batch, _ = decode("otlp", payloads, series="route", value="lat*")
    expected = {"rate": [nan, nan, 0.1, 0.0], "mean": [nan, nan, 2.5, nan]}
    expected = {f'latency.{name}{{route="/pay"}}': values for name, values in expected.items()}
    np.testing.assert_equal(values_by_series(batch), expected)


def test_the_adapters_totals_become_rates():
    totals = ["100", "130", "NaN", "190", "5", "25"]
    payloads = [sample("calls_total", v, 10 * row, job="a") for row, v in enumerate(totals)]
    batch, rejections = decode(
        "prometheus-json", [*payloads, sample("up", "1"), sample("up", "+Inf")]
    )
    assert rejections == []
    expected = {'calls_total{job="a"}': [nan, 3, nan, 3, nan, 2], "up": [1, nan]}
    np.testing.assert_equal(values_by_series(batch), expected)


def test_long_names_that_differ_at_the_end_stay_apart():
    batch, _ = decode("prometheus-json", [sample("up", "1", id="x" * 600 + end) for end in "ab"])
    assert [len(name) for name in set(batch.series)] == [512, 512]


def test_a_reading_survives_a_restart_of_the_daemon(tmp_path):
    for second, total in [(0, "100"), (10, "130")]:
        with processor_in(tmp_path, messages={"format": "prometheus-json"}) as processor:
            feed(processor, [json.loads(sample("calls_total", total, second))])
    assert processor.engine.table().last_value.tolist() == [3.0]


def test_readings_from_different_partitions_meet_after_forwarding():
    payloads = [sample("calls_total", "100"), sample("calls_total", "130", 10)]
    rows = [encode_rows(decode("prometheus-json", [each])[0])[0] for each in payloads]
    batch, _ = ForwardedDecoder(Settings()).decode([Record(row, b"calls") for row in rows])
    np.testing.assert_equal(values_by_series(batch), {"calls": [nan, 3]})


SOUND = [("otlp", encode(next(exports([[1.0]])))) for encode in ENCODINGS.values()]
SOUND.append(("prometheus-json", sample("up", "1")))


@pytest.mark.parametrize(("name", "payload"), SOUND, ids=[*ENCODINGS, "adapter"])
def test_the_hint_recognises_the_format(name, payload):
    advice = diagnose(Settings(), "feed", [Record(payload)] * 3)
    assert advice.endswith(f'[messages]\nformat = "{name}"')


@pytest.mark.parametrize("name", ["otlp", "prometheus-json"])
@given(payload=damaged([payload for _, payload in SOUND]))
def test_a_damaged_message_gives_rows_or_a_rejection(name, payload):
    batch, rejections = decode(name, [payload])
    assert values_by_series(batch) or rejections
