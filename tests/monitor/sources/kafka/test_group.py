"""Members come, go and freeze, and the topic has the events of one undisturbed run."""

import signal

import pytest

from monitor.daemon.processor import MAX_PENDING_VERDICTS
from tests.support.daemon import wait_until
from tests.support.hang import hanging
from tests.support.pipeline import (
    BRISK,
    DOOMED,
    Load,
    Pipeline,
    by_series,
    keyed,
    simulate,
    undisturbed_events,
)

pytestmark = pytest.mark.kafka


def wait_for_shares(members, shares):
    """Until the members have restored so many partitions each, and each then works for a while."""
    wait_until(lambda: [len(member.lags()) for member in members] == shares, f"shares of {shares}")
    for member in members:
        member.wait_for_more("events_total", 4)


def test_from_one_member_to_three_and_back(broker, start_daemon):
    pipeline = Pipeline(broker, partitions=6)
    first = start_daemon(*pipeline.arguments)
    first.wait_until_ready()
    with Load(pipeline, seed=2) as load:
        load.flowing.set()
        wait_for_shares([first], [6])
        second, third = (start_daemon(*pipeline.arguments) for _ in range(2))
        wait_for_shares([first, second, third], [2, 2, 2])
        # The rebalance was cooperative: what stayed was never restored again.
        assert first.metric("restore_seconds_count") == 6
        assert first.stop() == 0
        wait_for_shares([second, third], [3, 3])
        assert second.stop() == 0
        wait_for_shares([third], [6])
    assert by_series(pipeline.finish(third)) == load.expected()
    pipeline.check_notices()


def test_a_member_frozen_past_its_timeout(broker, start_daemon):
    pipeline = Pipeline(broker, partitions=4)
    steady = start_daemon(*pipeline.arguments, settings=BRISK)
    frozen = start_daemon(*pipeline.arguments, settings=DOOMED)
    steady.wait_until_ready()
    with Load(pipeline, seed=3) as load:
        load.flowing.set()
        for _ in range(2):
            wait_for_shares([steady, frozen], [2, 2])
            frozen.process.send_signal(signal.SIGSTOP)
            wait_for_shares([steady], [4])
            steady.wait_for_more("checkpoint_seconds_count", 4)
            frozen.process.send_signal(signal.SIGCONT)
        wait_for_shares([steady, frozen], [2, 2])
        assert "evicted from the group" in frozen.log()
        assert steady.stop() == 0
        # The member that was frozen must now be able to restore every partition.
        wait_for_shares([frozen], [4])
        assert frozen.stop() == 0
    assert by_series(pipeline.finish(start_daemon(*pipeline.arguments))) == load.expected()
    pipeline.check_notices()


def test_a_series_on_two_members_is_reported_and_exported_once(broker, start_daemon):
    pipeline = Pipeline(broker, partitions=2)
    members = [start_daemon(*pipeline.arguments) for _ in range(2)]
    wait_until(lambda: [len(member.lags()) for member in members] == [1, 1], "a partition each")
    broker.produce(
        pipeline.topic,
        [
            {"key": key, "value": value, "partition": number % 2}
            for number, (key, value) in enumerate(keyed(simulate(series=1, length=20)))
        ],
    )
    for member in members:
        member.wait_for_log(f"'s0' is on partitions {pipeline.topic}/0 and .*/1.* --repartition")
        member.wait_for_metric("duplicate_series", 1)
        pipeline.wait_until_read(member)
        assert member.metric("observations_total") == 10
    wait_until(
        lambda: sum(len(member.samples("alarm_active", series="s0")) for member in members) == 1,
        "one export",
    )


def test_a_partition_added_later_is_watched_however_busy_the_first_is(broker, start_daemon):
    """A member answers the group whatever its workers do, so no load can get it evicted."""
    pipeline = Pipeline(broker)
    daemon = start_daemon(*pipeline.arguments, command=hanging("partition-0"))
    daemon.wait_for_log("reading from offset 0")
    with broker.admin() as admin:
        admin.create_partitions({pipeline.topic: 2})
    daemon.wait_for_log(f"{pipeline.topic}/1: restored")
    ((key, value),) = keyed(simulate(series=1, length=1))
    broker.produce(pipeline.topic, [{"key": key, "value": value, "partition": 1}])
    daemon.wait_for_metric("observations_total", 1)
    assert daemon.stop() == 0
    saved = [record for record in broker.read(pipeline.state_topic) if record.key == b"series/s0"]
    assert [record.partition for record in saved] == [1]


def test_members_of_one_group_may_read_different_topics(broker, start_daemon):
    """As happens to anyone who starts a second daemon and leaves the group at its default."""
    pipeline, other = Pipeline(broker), broker.create_topic()
    members = []
    for topic in (pipeline.topic, other):
        broker.produce(topic, keyed(simulate(series=1, length=20)))
        members.append(
            start_daemon("--kafka", broker.address, "--topic", topic, "--group", pipeline.group)
        )
        members[-1].wait_for_metric("observations_total", 20)
    names = f"breakline-state.{pipeline.group}"
    wait_until(lambda: len(broker.read(names)) == 2, "both claims on the name")
    for member in members:
        assert member.stop() == 0
        assert "is on partitions" not in member.log()


def test_a_storm_of_alarms_drops_nothing_and_evicts_nobody(broker, start_daemon):
    series = 2 * MAX_PENDING_VERDICTS
    messages = simulate(series, length=170, shift_every=1_000)
    for message in messages[series * 120 :]:
        message["value"] += 20
    pipeline = Pipeline(broker)
    pipeline.send(messages)
    daemon = start_daemon(*pipeline.arguments)
    events = pipeline.finish(daemon)
    assert by_series(events) == by_series(undisturbed_events(messages))
    assert sum(event["kind"] == "break" for event in events) > MAX_PENDING_VERDICTS
    assert daemon.log().count("assigned") == 1
