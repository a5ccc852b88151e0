import json
import uuid

import pytest

from monitor.cli.main import invoke

pytestmark = pytest.mark.kafka


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    monkeypatch.setenv("BREAKLINE_KAFKA__CONNECT_TIMEOUT", "60")


def test_a_file_arrives_in_time_order_as_default_messages(broker, tmp_path, capsys):
    path, topic = tmp_path / "feed.csv", f"test-{uuid.uuid4().hex}"
    path.write_text("day;cpu;load\n13.01.2024;NA;2\n12.01.2024;1,5;1\n")
    assert (
        invoke(["send", str(path), "--kafka", broker.address, "--topic", topic, "--x", "load"]) == 0
    )
    assert "Sent 2 messages" in capsys.readouterr().out
    assert [(record.key, json.loads(record.value)) for record in broker.read(topic)] == [
        (b"cpu", {"series": "cpu", "time": "2024-01-12T00:00:00Z", "value": 1.5, "x": {"load": 1}}),
        (
            b"cpu",
            {"series": "cpu", "time": "2024-01-13T00:00:00Z", "value": None, "x": {"load": 2}},
        ),
    ]


def test_messages_that_the_broker_refuses_are_an_error(broker, tmp_path, capsys):
    topic = broker.create_topic(configs={"max.message.bytes": "70"})
    (tmp_path / "feed.csv").write_text("1.5\n")
    assert (
        invoke(["send", str(tmp_path / "feed.csv"), "--kafka", broker.address, "--topic", topic])
        == 2
    )
    assert f"sending to topic {topic} failed" in capsys.readouterr().err
