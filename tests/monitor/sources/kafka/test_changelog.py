"""A state partition, written and read back through the real broker."""

import uuid
from contextlib import closing
from random import Random

import pytest
from kafka import TopicPartition
from kafka.admin import ConfigResource
from kafka.errors import KafkaConnectionError, KafkaError
from kafka.net.compat import KafkaNetClient

from monitor.config.kafka import KafkaSettings
from monitor.config.state import StateSettings
from monitor.sources.kafka.changelog import Changelog
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.restore import fence_earlier_owners, read_state
from monitor.sources.kafka.transactions import TransactionalWriter
from monitor.state.envelope import DamagedState
from monitor.state.records import Checkpoint, Head, Manifest
from tests.support.daemon import PATIENCE_SECONDS, breakline, wait_until
from tests.support.pipeline import Pipeline, simulate

pytestmark = pytest.mark.kafka


class Owner:
    """Takes a state partition over, as a member does."""

    def __init__(self, cluster, partition, outputs):
        self.writer = TransactionalWriter(cluster, partition.topic)
        fence_earlier_owners(self.writer, cluster, partition, outputs)
        self.restored = read_state(cluster, partition, StateSettings())
        head = self.restored.head or Head(Manifest(), 0, 0, self.restored.end)
        self.changelog = Changelog(
            self.writer, partition, head, self.restored.end, self.restored.parts
        )
        self.series = dict(self.restored.stored.series)

    def checkpoint(self, offset, changes):
        """None drops a series."""
        self.series = {name: value for name, value in (self.series | changes).items() if value}
        everything = self.changelog.needs_everything(len(changes), len(self.series))
        written = [(n, value) for n, value in self.series.items() if everything or n in changes]
        dropped = [name for name in changes if name not in self.series]
        with self.writer.transaction():
            checkpoint = Checkpoint(Manifest(len(self.series)), written, dropped)
            self.changelog.checkpoint(checkpoint, offset, has_everything=everything)

    def publish(self, ids, read_to):
        with self.writer.transaction():
            self.changelog.note_published(ids, read_to)


@pytest.fixture
def partition(broker):
    eager = {"cleanup.policy": "compact", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    return TopicPartition(broker.create_topic(configs=eager), 0)


@pytest.fixture
def cluster(broker):
    settings = KafkaSettings(brokers=broker.address, connect_timeout=PATIENCE_SECONDS)
    with closing(Cluster(settings)) as cluster:
        yield cluster


@pytest.fixture
def take_over(cluster, partition):
    return lambda *outputs: Owner(cluster, partition, outputs)


def test_an_evicted_owner_cannot_overwrite_its_successor(take_over):
    evicted = take_over()
    evicted.checkpoint(10, {"a": b"old"})
    take_over().checkpoint(20, {"a": b"successor"})
    with pytest.raises(KafkaError):
        evicted.checkpoint(15, {"a": b"evicted"})
    restored = take_over().restored
    assert (restored.head.offset, restored.stored.series) == (20, {"a": b"successor"})


def test_a_transaction_outlasts_a_coordinator_that_is_away_for_a_moment(take_over, monkeypatch):
    owner = take_over()
    refusals = iter([KafkaConnectionError("connection refused")])
    send = KafkaNetClient.send

    def refuse_once(*arguments, **options):
        if refusal := next(refusals, None):
            raise refusal
        return send(*arguments, **options)

    monkeypatch.setattr(KafkaNetClient, "send", refuse_once)
    owner.checkpoint(10, {"a": b"1"})
    assert not list(refusals)
    assert take_over().restored.stored.series == {"a": b"1"}


@pytest.fixture
def publish_without_markers(broker):
    """Leaves the logs as a broker does that skips a commit's markers while it restarts."""

    def verify_writes(value):
        with broker.admin() as admin:
            node = str(admin.describe_cluster()["brokers"][0]["broker_id"])
            config = {"transaction.partition.verification.enable": value}
            admin.alter_configs([ConfigResource("BROKER", node, config)])
        broker.create_topic()  # The broker learns of changes in order.

    def publish(owner, events, *, is_whole=True):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(owner.writer, "_cover", lambda _: None)
            with owner.writer.transaction():
                owner.writer.send(events, b"a", b"event")
                owner.changelog.note_published(["x"], 5)
                if not is_whole:
                    owner.changelog._send(b"series/a", b"cut off")
        owner.writer._written_before = set(owner.writer._first_offsets)
        owner.writer._first_offsets = {}

    verify_writes("false")
    yield publish
    verify_writes("true")


def test_an_owner_goes_on_from_a_commit_without_markers(broker, take_over, publish_without_markers):
    events = broker.create_topic()
    owner = take_over(events)
    publish_without_markers(owner, events)
    owner.checkpoint(5, {"a": b"1", "b": b"2"})
    owner.checkpoint(6, {"a": b"3", "b": b"4"})
    assert take_over(events).restored.stored.series == {"a": b"3", "b": b"4"}
    assert [record.value for record in broker.read(events)] == [b"event"]


@pytest.mark.parametrize("is_whole", [True, False])
def test_a_successor_settles_what_lacks_markers(
    broker, take_over, publish_without_markers, is_whole
):
    events = broker.create_topic()
    publish_without_markers(take_over(events), events, is_whole=is_whole)
    restored = take_over(events).restored
    assert (restored.published, restored.stored.series) == (["x"] if is_whole else [], {})
    assert len(broker.read(events)) == is_whole


def test_a_long_checkpoint_that_was_cut_off_is_passed_over(take_over):
    first = take_over()
    first.checkpoint(10, {"a": b"1"})
    first.publish(["x", "y"], 15)
    unfinished = Checkpoint(Manifest(3_000), [(f"s{n}", bytes(5_000)) for n in range(3_000)], ["a"])
    with pytest.raises(InterruptedError), first.writer.transaction():
        first.changelog.checkpoint(unfinished, 20, has_everything=True)
        raise InterruptedError
    restored = take_over().restored
    assert restored.end > 1_000
    assert (restored.head.offset, restored.head.read_to) == (10, 15)
    assert (restored.stored.series, restored.published) == ({"a": b"1"}, ["x", "y"])


def test_the_journal_holds_only_what_was_published_since_the_checkpoint(take_over):
    owner = take_over()
    owner.checkpoint(0, {f"s{number}": b"1" for number in range(50)})
    many = [uuid.uuid4().hex[:24] for _ in range(25_000)]
    owner.publish(many, 5)
    owner = take_over()
    assert owner.restored.published == many
    owner.checkpoint(5, {})
    owner.publish(["later"], 6)
    assert take_over().restored.published == ["later"]


def test_a_restore_stays_short_and_right_through_updates_and_compaction(
    broker, partition, take_over
):
    owner = take_over()
    owner.checkpoint(0, {f"s{number}": b"first" for number in range(40)})
    for turn in range(1, 30):
        busy = {f"s{number}": b"%d" % turn for number in range(8)}
        owner.checkpoint(turn, busy | {f"s{10 + turn // 3}": None})
    expected = owner.series
    owner = take_over()
    assert owner.restored.stored.series == expected
    assert owner.restored.end > 300
    assert owner.restored.end - owner.restored.head.base <= 2 * 40

    def is_compacted():
        owner.publish([], 30)  # A segment is closed only by a later write.
        return len(broker.read(partition.topic)) < 100

    wait_until(is_compacted, "compaction", every=1)
    assert take_over().restored.stored.series == expected


def test_a_large_series_fits_the_default_limit_and_leaves_no_part_behind(
    broker, partition, take_over
):
    random = Random(0)
    owner = take_over()
    for offset, size in enumerate((3_200_000, 1_000_000, 1_000_001, 10, 2_000_000, 0)):
        owner.checkpoint(offset, {"large": random.randbytes(size) or None, "1/large": b"small"})
        expected, owner = owner.series, take_over()
        assert owner.series == expected
    latest = {record.key: record.value for record in broker.read(partition.topic)}
    assert {key for key, value in latest.items() if value} == {b"head", b"series/1/large"}


def test_a_topic_of_something_else_is_refused(broker, cluster, partition):
    broker.produce(partition.topic, [(b"key", b"value")])
    with pytest.raises(DamagedState, match="no head"):
        read_state(cluster, partition, StateSettings())


def test_the_daemon_refuses_damaged_state_by_name_and_leaves_it(broker, start_daemon):
    pipeline = Pipeline(broker)
    pipeline.send(simulate(series=3, length=50))
    pipeline.finish(start_daemon(*pipeline.arguments))
    broker.produce(pipeline.state_topic, [(b"series/s1", b"overwritten")])
    before = broker.read(pipeline.state_topic)

    status, _, log = breakline("run", "--listen", "127.0.0.1:0", *pipeline.arguments)
    assert status == 2
    assert f"series 's1' in topic {pipeline.state_topic}, partition 0 is damaged" in log
    assert "Traceback" not in log
    assert broker.read(pipeline.state_topic) == before

    lenient = start_daemon(*pipeline.arguments, settings={"state.damaged": "discard"})
    lenient.wait_for_log("restored 2 series")
    assert lenient.stop() == 0
    start_daemon(*pipeline.arguments).wait_for_log("restored 2 series")
