"""Input that a transaction holds back, that the log cleaner has been at, or that inflates."""

import tracemalloc
from contextlib import closing

import pytest
from kafka import TopicPartition
from kafka.record import MemoryRecords
from kafka.record.default_records import DefaultRecordBatchBuilder

from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.fetching import Place, answers_in, fetch_request, sift
from monitor.sources.kafka.unpacking import compile_unpacking, unpack
from tests.support.daemon import PATIENCE_SECONDS, wait_until
from tests.support.pipeline import Pipeline, keyed, simulate

EAGER = {
    "cleanup.policy": "compact",
    "segment.ms": "100",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "1",
}


@pytest.mark.kafka
def test_an_open_transaction_shows_as_lag_and_is_named(broker, start_daemon):
    pipeline, records = Pipeline(broker), keyed(simulate(series=1, length=50))
    with broker.producer(transactional_id=pipeline.group) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        producer.send(pipeline.topic, key=b"other", value=b'{"value": 1}').get()
        broker.produce(pipeline.topic, records)
        daemon = start_daemon(*pipeline.arguments, settings={"kafka.blocked_after": 0.5})
        daemon.wait_for_log(
            rf"blocks the input \({pipeline.topic}/0 at offset 0, by producer id \d"
        )
        daemon.wait_until(lambda: daemon.lags() == [51], "the lag")
        status, reason = daemon.get("/-/ready")
        assert (status, "open transaction" in reason) == (503, True)
        producer.abort_transaction()
    daemon.wait_until_ready()
    pipeline.wait_until_read(daemon)
    assert [daemon.metric(f"{name}_total") for name in ("messages", "lost_records")] == [50, 0]


def has_an_emptied_marker(cluster, partition):
    def request_for(share):
        return fetch_request([(partition, share[partition], Place(0))], 0)

    answer = cluster.ask_leaders([partition], request_for, answers_in)[partition]
    batches = iter(MemoryRecords(answer.records).next_batch, None)
    return any(batch.is_control_batch and not batch.records_count for batch in batches)


@pytest.mark.kafka
def test_what_compaction_took_is_counted_and_an_emptied_marker_is_passed(broker, start_daemon):
    pipeline = Pipeline(broker, configs=EAGER)
    names = broker.create_topic(name=f"breakline-state.{pipeline.group}", configs=EAGER)
    topics = (pipeline.topic, names)
    settings = KafkaSettings(brokers=broker.address, connect_timeout=PATIENCE_SECONDS)
    with broker.producer(transactional_id=pipeline.group) as producer:
        producer.init_transactions()
        producer.begin_transaction()
        for topic in topics:
            producer.send(topic, key=b"s0", value=b'{"value": 1}')
        producer.flush()
        # The cleaner keeps, and empties, the marker of an epoch in which nothing else was written.
        with broker.producer(transactional_id=pipeline.group) as successor:
            successor.init_transactions()
    pipeline.send(simulate(series=1, length=100))
    with closing(Cluster(settings)) as cluster, broker.producer() as producer:

        def is_cleaned():
            for topic in topics:  # A segment is closed only by a later write.
                producer.send(topic, key=b"s0", value=b'{"value": 1}').get()
            return all(has_an_emptied_marker(cluster, TopicPartition(t, 0)) for t in topics)

        wait_until(is_cleaned, "the cleaner", every=0.3)
        sent = cluster.end_offset(pipeline.partitions[0]) - 1  # less the marker
    daemon = start_daemon(*pipeline.arguments)
    pipeline.wait_until_read(daemon)
    daemon.wait_until_ready()
    lost = daemon.metric("lost_records_total")
    assert lost > 100
    assert lost + daemon.metric("messages_total") == sent
    assert daemon.stop() == 0
    assert f"topic {pipeline.topic} is compacted" in daemon.log()
    assert "compaction removed" in daemon.log()
    assert "cannot read series names" not in daemon.log()


@pytest.mark.parametrize("codec", [1, 3, 4], ids=["gzip", "lz4", "zstd"])
@pytest.mark.parametrize("count", [1, 120])
def test_a_batch_is_never_inflated_whole_and_its_sound_records_are_kept(codec, count):
    size, largest = 60_000_000 // count, 1_000_000
    builder = DefaultRecordBatchBuilder(2, codec, False, -1, -1, -1, 1 << 30)
    for offset, value in enumerate([b"before", *[bytes(size)] * count, b"after"]):
        builder.append(offset, 0, b"key", value, [])
    batches = sift(bytes(builder.build()), [], Place(0)).batches
    compile_unpacking()
    tracemalloc.start()
    try:
        lengths = [len(record.value) for piece in unpack(batches, 0, largest) for record in piece]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert lengths == [6, *[min(size, largest + 1)] * count, 5]
    assert peak < 20_000_000
