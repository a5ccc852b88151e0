"""Rubbish, limits, compression and retention."""

import random
import re
from collections import Counter
from pathlib import Path

import pytest

from tests.support.pipeline import (
    DOOMED,
    START,
    Pipeline,
    by_series,
    keyed,
    simulate,
    undisturbed_events,
)

pytestmark = pytest.mark.kafka


def with_value(text):
    return b'{"series": "s0", "time": %d, "value": %s}' % (START, text)


RUBBISH = [
    (None, "empty"),
    (b"", "empty"),
    (b"not json", "malformed"),
    (b"\xff\xfe\x00\x01", "malformed"),
    (b'{"series": "s0", "value": 1', "malformed"),
    (with_value(b"NaN"), "bad_value"),
    (with_value(b'"high"'), "bad_value"),
    (with_value(b"[1, 2]"), "bad_value"),
    (b'{"series": "s0", "time": "soon", "value": 1}', "bad_time"),
    (b'{"series": "%s", "value": 1}' % (b"n" * 600), "name_too_long"),
    (b"[" * 5_000 + b"]" * 5_000, "too_deep"),
]
HUGE = with_value(b'1, "padding": "%s"' % (b"x" * 900_000))


def peak_kilobytes(daemon):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1])


def letters(broker, topic):
    return [
        {name.removeprefix("breakline."): text.decode() for name, text in record.headers}
        | {"value": record.value}
        for record in broker.read(topic)
    ]


def test_five_percent_rubbish_and_a_crash(broker, start_daemon):
    messages = simulate(series=8, length=1_000)
    chance = random.Random(5)
    records = keyed(messages)
    rubbish = [*chance.choices(RUBBISH, k=len(messages) // 19), (HUGE, "too_large")]
    for value, _ in rubbish:
        records.insert(chance.randrange(len(records)), (b"s0", value))
    pipeline = Pipeline(broker)
    dead = f"{pipeline.group}-dead"
    settings = {
        "kafka.dead_letter_topic": dead,
        "limits.max_message_bytes": 100_000,
        "state.checkpoint_every": "1h",
    }
    broker.produce(pipeline.topic, records[:5_000])
    crashing = start_daemon(*pipeline.arguments, settings=DOOMED | settings)
    crashing.wait_for_metric("dead_letters_total", 1)
    crashing.kill()
    broker.produce(pipeline.topic, records[5_000:])
    daemon = start_daemon(*pipeline.arguments, settings=settings)

    assert by_series(pipeline.finish(daemon)) == by_series(undisturbed_events(messages))
    assert "reading from offset 0" in daemon.log()
    assert len(daemon.log().splitlines()) < 50
    received = letters(broker, dead)
    good = set(keyed(messages))
    bad_offsets = [offset for offset, record in enumerate(records) if record not in good]
    assert [int(letter["offset"]) for letter in received] == bad_offsets
    reasons = dict(rubbish)
    for letter in received:
        sent = records[int(letter["offset"])][1]
        assert letter["reason"] == reasons[sent]
        assert letter["value"] == (sent[:500_000] if "truncated" in letter else sent)


def test_series_past_the_limit_are_refused_and_idle_ones_make_room(broker, start_daemon):
    """Hour by hour on the records' own clock: s0 and s1 fill the room, and s1 stops at hour 10."""
    pipeline = Pipeline(broker)
    records = [
        {"key": key, "value": value, "timestamp_ms": (START + 3_600 * (number // 3)) * 1_000}
        for number, (key, value) in enumerate(keyed(simulate(series=3, length=30)))
        if key != b"s1" or number // 3 < 10
    ]
    broker.produce(pipeline.topic, records)
    dead = f"{pipeline.group}-dead"
    settings = {
        "limits.max_series": 2,
        "limits.expire_after": "4h",
        "kafka.dead_letter_topic": dead,
    }
    daemon = start_daemon(*pipeline.arguments, settings=settings)
    # Last fed in hour 9, s1 misses hours 10 to 13, and goes as hour 14 begins.
    daemon.wait_for_metric("observations_total", len(records) - 14)
    daemon.wait_for_metric("rejected_total", 14, reason="too_many_series")
    assert daemon.metric("expired_series_total") == 1
    assert {sample.labels["series"] for sample in daemon.samples("alarm_active")} == {"s0", "s2"}
    pipeline.finish(daemon)
    assert Counter(letter["reason"] for letter in letters(broker, dead)) == {"too_many_series": 14}


def test_every_compression_a_batch_that_inflates_and_a_transactional_producer(broker, start_daemon):
    messages = simulate(series=2, length=1_000)
    pipeline = Pipeline(broker)
    for number, codec in enumerate(("gzip", "snappy", "lz4", "zstd")):
        pipeline.send(messages[400 * number : 400 * (number + 1)], compression_type=codec)
    with broker.producer(transactional_id=pipeline.group) as producer:
        producer.init_transactions()
        for end in (producer.abort_transaction, producer.commit_transaction):
            producer.begin_transaction()
            for key, value in keyed(messages[1_600:]):
                producer.send(pipeline.topic, key=key, value=value)
            producer.flush()
            end()
    daemon = start_daemon(*pipeline.arguments)
    pipeline.wait_until_read(daemon)
    daemon.wait_until_ready()
    before = peak_kilobytes(daemon)
    inflating = [(b"s0", bytes(200 << 20))]
    broker.produce(pipeline.topic, inflating, compression_type="zstd", max_request_size=1 << 30)
    daemon.wait_for_metric("rejected_total", 1, reason="too_large")
    assert peak_kilobytes(daemon) - before < 100_000
    assert by_series(pipeline.finish(daemon)) == by_series(undisturbed_events(messages))


def test_offsets_lost_to_retention_are_reported_and_so_is_a_new_topic(broker, start_daemon):
    messages = simulate(series=1, length=105)
    pipeline = Pipeline(broker)
    pipeline.send(messages[:30])
    pipeline.finish(start_daemon(*pipeline.arguments))
    pipeline.send(messages[30:100])
    with broker.admin() as admin:
        admin.delete_records({pipeline.partitions[0]: 80})
    daemon = start_daemon(*pipeline.arguments)
    daemon.wait_for_metric("observations_total", 20)
    assert daemon.metric("lost_records_total") == 50
    assert f"gap in {pipeline.topic}/0: retention deleted offsets 30 to 79" in daemon.log()
    assert daemon.stop() == 0

    broker.delete_topic(pipeline.topic)
    broker.create_topic(name=pipeline.topic)
    pipeline.send(messages[100:])
    daemon = start_daemon(*pipeline.arguments)
    daemon.wait_for_metric("observations_total", 5)
    assert "recreated or truncated: reading from 0" in daemon.log()


def test_start_latest_skips_what_the_topic_held(broker, start_daemon):
    messages = simulate(series=1, length=50)
    pipeline = Pipeline(broker)
    pipeline.send(messages[:30])
    daemon = start_daemon(*pipeline.arguments, settings={"kafka.start": "latest"})
    daemon.wait_for_log("reading from offset 30")
    pipeline.send(messages[30:])
    pipeline.wait_until_read(daemon)
    assert daemon.metric("observations_total") == 20
