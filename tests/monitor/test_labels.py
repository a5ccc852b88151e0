import json
from dataclasses import replace

import pytest
from prometheus_client import generate_latest
from pydantic import ValidationError

from monitor.config.detection import Detection
from monitor.config.settings import Settings
from monitor.config.web import WebSettings
from monitor.engine.engine import Engine
from monitor.messages.decoder import Decoder
from monitor.messages.encoding import encode_batch
from monitor.metrics.collector import BreaklineCollector
from monitor.metrics.telemetry import Telemetry
from monitor.sources.files.stream import open_stream
from tests.support.feeds import Record
from tests.support.web import batch_of, noise, samples

PAYMENTS, SEARCH = {"team": "payments"}, {"team": "search"}
ONLY_FALLS = Detection(rules=[{"labels": {"team": "pay*"}, "report": {"direction": "down"}}])


def labelled(series, labels, first_row=0):
    return replace(batch_of(series, first_row), series_labels=labels)


def decoded(payloads, **messages):
    records = [Record(payload, None, 0) for payload in payloads]
    return Decoder(Settings(messages=messages)).decode(records)


@pytest.mark.parametrize("value", [1, "1"], ids=["fast way", "general way"])
@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"labels": PAYMENTS}, PAYMENTS),
        ({"tags": SEARCH | {"dc": "eu"}, "labels": PAYMENTS}, PAYMENTS | {"dc": "eu"}),
        ({"labels": {"rack": 7, "up": True, "a": None, "b": {}}}, {"rack": "7", "up": "true"}),
        ({"labels": {"long": "x" * 300, "": "x", "empty": ""}}, None),
        ({"labels": ["x"], "tags": None}, None),
    ],
)
def test_a_message_gives_labels_and_is_never_lost_for_them(fields, expected, value):
    batch, rejections = decoded([json.dumps({"series": "a", "value": value} | fields).encode()])
    assert (batch.series, rejections) == (["a"], [])
    assert batch.series_labels.get("a") == expected


def test_influx_tags_and_named_fields_are_labels():
    batch, _ = decoded([b"cpu,host=a usage=0.4"], format="influx")
    assert batch.series_labels == {"cpu.usage,host=a": {"host": "a"}}
    batch, _ = decoded([b'{"series":"a","value":1,"meta":{"dc":"eu"}}'], labels="meta.dc")
    assert batch.series_labels == {"a": {"dc": "eu"}}


def test_a_long_file_has_the_labels_that_each_series_keeps_and_send_passes_them_on(tmp_path):
    rows = [f"{t},{name},{team},n{t},1" for t in range(9) for name, team in ("ax", "by")]
    (tmp_path / "f.csv").write_text("\n".join(["time,series,team,note,value", *rows]))
    with open_stream(tmp_path / "f.csv") as stream:
        [batch] = stream.batches()
    assert batch.series_labels == {"a": {"team": "x"}, "b": {"team": "y"}}
    again, _ = decoded([payload for _, payload in encode_batch(batch)])
    assert again.series_labels == batch.series_labels


def verdicts(events):
    return {e.series: (e.kind, e.labels) for e in events if e.kind != "alarm"}


def test_rules_match_labels_which_events_show_and_state_keeps():
    values, first = noise(400, step_at=300), Engine(ONLY_FALLS)
    first.feed(labelled(dict.fromkeys("abc", values[:200]), {"a": PAYMENTS, "b": SEARCH}))
    second = Engine(ONLY_FALLS)
    for name in "abc":
        assert second.load(name, first.dump(name))
    assert verdicts(second.feed(batch_of(dict.fromkeys("abc", values[200:]), 200))) == {
        "a": ("dismissed", PAYMENTS),
        "b": ("break", SEARCH),
        "c": ("break", None),
    }


def test_new_labels_move_a_series_to_their_rule_with_what_it_has_learnt():
    values, engine = noise(400, step_at=300), Engine(ONLY_FALLS)
    engine.feed(labelled({"a": values[:290]}, {"a": SEARCH}))
    events = engine.feed(labelled({"a": values[290:]}, {"a": PAYMENTS}, 290))
    assert verdicts(events) == {"a": ("dismissed", PAYMENTS)}


def test_only_the_listed_labels_are_exported():
    telemetry, engine = Telemetry(), Engine(Detection())
    telemetry.attach("feeds/0", engine)
    engine.feed(labelled({"a": noise(5), "b": noise(5)}, {"a": PAYMENTS | {"pod": "p1"}}))
    collector = BreaklineCollector(telemetry, WebSettings(metric_labels=["team"]))
    found = samples(generate_latest(collector).decode(), "alarm_active")
    assert found == {("a", "payments"): 0, ("b", ""): 0}


def test_a_label_with_dots_is_exported_with_underscores():
    telemetry, engine = Telemetry(), Engine(Detection())
    telemetry.attach("feeds/0", engine)
    engine.feed(labelled({"a": noise(5)}, {"a": {"service.name": "shop"}}))
    collector = BreaklineCollector(telemetry, WebSettings(metric_labels=["service.name"]))
    assert b'alarm_active{series="a",service_name="shop"} 0' in generate_latest(collector)


@pytest.mark.parametrize("names", [["series"], ["a.b", "a_b"], ["__name__"], [""]])
def test_a_label_that_prometheus_cannot_take_is_refused(names):
    with pytest.raises(ValidationError, match="label"):
        WebSettings(metric_labels=names)


@pytest.mark.parametrize("value", [1, "1"], ids=["fast way", "general way"])
def test_the_limits_spare_the_labels_that_the_config_names_and_warn(value, caplog, monkeypatch):
    monkeypatch.setattr("monitor.labels._warned", set())
    named = {"service.name": "shop", "team": "search", "zone": "eu"}
    labels = {f"k8s.{n:02}": "x" for n in range(31)} | named | {"command": "x" * 300}
    settings = Settings(
        web={"metric_labels": ["service.name"]},
        incidents={"group_by": "team"},
        rules=[{"labels": {"zone": "e*"}}],
    )
    payload = json.dumps({"series": "a", "value": value, "labels": labels}).encode()
    batch, _ = Decoder(settings).decode([Record(payload, None, 0)] * 2)
    first, second = Engine(settings), Engine(settings)
    first.feed(batch)
    second.load("a", first.dump("a"))
    assert second.labels("a") == {f"k8s.{n:02}": "x" for n in range(29)} | named
    assert [line.split("'")[1] for line in caplog.messages] == ["command", "k8s.29", "k8s.30"]
