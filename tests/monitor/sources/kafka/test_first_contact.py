"""What a newcomer gets wrong is answered with one line, and no traceback."""

import json
import socket
import uuid
from contextlib import ExitStack
from unittest.mock import Mock

import pytest
from kafka.admin import ConfigResource
from kafka.errors import KafkaConnectionError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.config.settings import Settings
from monitor.sources.kafka.connection import connect_consumer
from monitor.sources.kafka.supervisor import _prepare
from monitor.sources.kafka.topics import COMPACTED, Topics
from tests.support.daemon import PATIENCE_SECONDS, breakline, refused_in_process
from tests.support.pipeline import Pipeline, by_series, keyed, simulate, undisturbed_events
from tests.support.ports import reserve_port

pytestmark = pytest.mark.kafka


def refusal(*arguments, listen="127.0.0.1:0", settings=None, run=refused_in_process):
    status, output, log = run("run", "--listen", listen, *arguments, settings=settings)
    assert (status, output) == (2, "")
    (line,) = log.splitlines()
    return line


def test_nothing_listens_at_the_address():
    address = f"127.0.0.1:{reserve_port()}"
    settings = {"kafka.connect_timeout": 1}
    line = refusal("--kafka", address, "--topic", "a", settings=settings, run=breakline)
    assert line == f"breakline: cannot reach Kafka at {address}: connection refused"


def test_something_else_listens_at_the_address():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        line = refusal("--kafka", address, "--topic", "a", settings={"kafka.connect_timeout": 1})
    assert f"cannot reach Kafka at {address}: it takes connections but gives no answer" in line


def test_brokers_that_hang_do_not_hide_the_one_that_answers(broker, monkeypatch):
    monkeypatch.setattr("monitor.sources.kafka.internals.TURN_MS", 100)
    with ExitStack() as stack:
        mutes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(9)]
        addresses = [*(f"127.0.0.1:{mute.getsockname()[1]}" for mute in mutes), broker.address]
        settings = KafkaSettings(brokers=addresses, connect_timeout=PATIENCE_SECONDS)
        with connect_consumer(settings) as consumer:
            assert broker.create_topic() in consumer.topics()


def test_a_start_outlasts_a_request_to_a_broker_that_has_just_died(broker):
    topics = Mock(**{"prepare.side_effect": [KafkaConnectionError("refused"), ["readings"]]})
    kafka = KafkaSettings(brokers=broker.address, connect_timeout=PATIENCE_SECONDS)
    assert _prepare(kafka, topics) == ["readings"]


def test_a_missing_topic_is_named_with_the_nearest_and_is_not_created(broker):
    topic = broker.create_topic()
    line = refusal("--kafka", broker.address, "--topic", f"{topic}s")
    assert line.endswith(
        f"topic {topic}s does not exist on {broker.address}; did you mean {topic}?"
    )
    with broker.admin() as admin:
        assert f"{topic}s" not in admin.list_topics()


def test_a_port_in_use(broker):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        line = refusal(*Pipeline(broker).arguments, listen=listen)
    assert f"cannot listen on {listen}: address already in use" in line


def test_the_events_topic_cannot_be_the_input(broker):
    pipeline = Pipeline(broker)
    line = refusal(*pipeline.arguments, "--events-topic", pipeline.topic)
    assert line.endswith(f"topic {pipeline.topic} cannot be both read and written")


def test_a_state_topic_that_would_delete_state_is_refused(broker):
    pipeline = Pipeline(broker)
    broker.create_topic(name=pipeline.state_topic)
    assert f"{pipeline.state_topic} has cleanup.policy=delete" in refusal(*pipeline.arguments)


def prepare(pipeline, **kafka):
    kafka |= {"brokers": pipeline.broker.address, "topics": pipeline.topic, "group": pipeline.group}
    with pipeline.broker.admin() as admin:
        Topics(Settings(kafka=kafka)).prepare(admin)
        return admin.describe_configs([ConfigResource("TOPIC", pipeline.state_topic)])["topic"]


def test_a_topic_that_cannot_be_made_comes_with_the_broker_s_reason(broker):
    with pytest.raises(InputError, match=r"only 1 broker\(s\) are registered"):
        prepare(Pipeline(broker), replication_factor=3)


def test_a_state_topic_does_without_a_setting_that_the_broker_refuses(broker, monkeypatch):
    monkeypatch.setitem(COMPACTED, "segment.bytes", "1")
    pipeline = Pipeline(broker)
    configs = prepare(pipeline)[pipeline.state_topic]
    assert configs["cleanup.policy"]["value"] == "compact"
    assert not configs.keys() & {"segment.bytes", "max.message.bytes"}


def test_messages_that_do_not_fit_get_a_suggestion(broker, start_daemon):
    pipeline = Pipeline(broker)
    misfits = [{"host": f"web{n % 2}", "ts": 1_767_225_600 + n, "cpu": n / 3} for n in range(5)]
    broker.produce(pipeline.topic, [(None, json.dumps(each).encode()) for each in misfits])
    daemon = start_daemon(*pipeline.arguments)
    daemon.wait_for_log(r'value = "cpu"')
    pipeline.wait_until_read(daemon)
    assert daemon.metric("rejected_total") == 5
    assert daemon.stop() == 0
    assert daemon.log().count('value = "cpu"') == 1

    # With the mapping mended, the same messages are read again.
    mended = start_daemon(*pipeline.arguments, "--y", "cpu", "--series", "host", "--time", "ts")
    mended.wait_for_metric("observations_total", 5)


def split_in_two(messages):
    return [[m for m in messages if m["series"] == name] for name in ("s0", "s1")]


def test_several_topics(broker, start_daemon):
    messages = simulate(series=2, length=600)
    pipeline, other = Pipeline(broker), broker.create_topic(2)
    for topic, part in zip((pipeline.topic, other), split_in_two(messages), strict=True):
        broker.produce(topic, keyed(part))
    daemon = start_daemon(*pipeline.arguments, "--topic", other)
    daemon.wait_for_metric("observations_total", len(messages))
    assert daemon.stop() == 0
    assert by_series(pipeline.events()) == by_series(undisturbed_events(messages))


def test_a_pattern_finds_later_topics_and_never_our_own(broker, start_daemon):
    messages = simulate(series=2, length=600)
    early, late = split_in_two(messages)
    word = uuid.uuid4().hex[:12]
    # The group is named so that the events and the state match the pattern too.
    arguments = ("--kafka", broker.address, "--topic-pattern", f".*{word}.*", "--group", word)
    daemon = start_daemon(*arguments)
    daemon.wait_until_ready()
    assert "no topic until one matches" in daemon.log()
    broker.produce(broker.create_topic(name=f"{word}-early"), keyed(early))
    daemon.wait_for_metric("observations_total", len(early))
    broker.produce(broker.create_topic(name=f"{word}-late"), keyed(late))
    daemon.wait_for_metric("observations_total", len(messages))
    daemon.wait_until(lambda: len(daemon.lags()) >= 2, "the lag of both topics")
    read = {sample.labels["topic"] for sample in daemon.samples("consumer_lag_records")}
    assert read == {f"{word}-early", f"{word}-late"}
    assert daemon.stop() == 0
    events = [json.loads(record.value) for record in broker.read(f"{word}-events")]
    assert by_series(events) == by_series(undisturbed_events(messages))
