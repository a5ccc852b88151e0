"""The broker or a topic goes away and comes back."""

import signal

import pytest

from monitor.config.settings import Settings
from monitor.sources.kafka.topics import Topics
from tests.support.broker import three_brokers
from tests.support.pipeline import BRISK, Load, Pipeline, by_series, simulate

pytestmark = pytest.mark.kafka


def test_a_broker_restart(local_broker, start_daemon):
    with local_broker() as broker:
        pipeline = Pipeline(broker, partitions=2)
        daemon = start_daemon(*pipeline.arguments, settings=BRISK | {"kafka.session_timeout": "4s"})

        def is_unready():
            assert daemon.get("/-/healthy")[0] == 200
            return daemon.get("/-/ready")[0] == 503

        daemon.wait_until_ready()
        with Load(pipeline, seed=4) as load:
            for how in (signal.SIGTERM, signal.SIGKILL):
                load.flowing.set()
                daemon.wait_for_more("events_total", 16)
                broker.stop(how)
                load.flowing.clear()
                daemon.wait_until(is_unready, "the loss of readiness")
                broker.start()
                daemon.wait_until(lambda: not is_unready(), "readiness")
            load.flowing.set()
            daemon.wait_for_more("events_total", 16)

        # A stop while the broker hangs is clean, and loses nothing either.
        with broker.frozen():
            assert daemon.stop() == 0
        assert "stopping without a checkpoint" in daemon.log()
        assert "Traceback" not in daemon.log()
        successor = start_daemon(*pipeline.arguments)
        assert by_series(pipeline.finish(successor)) == load.expected()
        pipeline.check_notices()


@pytest.mark.usefixtures("local_broker")  # for its check that one can be started
def test_one_broker_of_three_dies(start_daemon):
    with three_brokers() as (first, second, third):
        pipeline = Pipeline(first, partitions=6)
        addresses = ",".join(each.address for each in (third, second, first))
        daemon = start_daemon("--kafka", addresses, *pipeline.arguments[2:], settings=BRISK)
        daemon.wait_until_ready()
        with first.admin() as admin:
            for topic in admin.describe_topics([pipeline.topic, pipeline.state_topic]):
                assert 3 in {each["leader_id"] for each in topic["partitions"]}
                assert {len(each["replica_nodes"]) for each in topic["partitions"]} == {3}
        with Load(pipeline, seed=5) as load:
            load.flowing.set()
            daemon.wait_for_more("events_total", 16)
            third.stop(signal.SIGKILL)
            daemon.wait_for_more("checkpoint_seconds_count", 12)
        assert by_series(pipeline.finish(daemon)) == load.expected()
        pipeline.check_notices()


def test_a_deleted_input_is_reported_until_it_is_back(broker, start_daemon):
    pipeline = Pipeline(broker)
    daemon = start_daemon(*pipeline.arguments)
    daemon.wait_for_log("reading from offset 0")
    broker.delete_topic(pipeline.topic)
    daemon.wait_for_log(rf"an input topic is missing \({pipeline.topic}\)")
    assert [daemon.get(f"/-/{probe}")[0] for probe in ("healthy", "ready")] == [200, 503]
    broker.create_topic(name=pipeline.topic)
    pipeline.send(simulate(series=1, length=5))
    daemon.wait_for_metric("observations_total", 5)
    daemon.wait_until_ready()


def test_after_a_failure_our_deleted_topics_are_named_and_made_again(broker, caplog):
    pipeline = Pipeline(broker)
    kafka = {"brokers": broker.address, "topics": pipeline.topic, "group": pipeline.group}
    topics = Topics(Settings(kafka=kafka | {"connect_timeout": 60}))
    ours = [pipeline.events_topic, pipeline.state_topic]
    with broker.admin() as admin:
        topics.prepare(admin)
        for topic in ours:
            broker.delete_topic(topic)
        topics.doubt()
        topics.ensure_for(pipeline.topic, 0)
        assert set(ours) <= set(admin.list_topics())
    assert [line.split()[1] for line in caplog.messages if "was deleted" in line] == ours
