"""The broker goes away and comes back."""

import signal

import pytest

from tests.support.pipeline import Load, Pipeline, by_series

pytestmark = pytest.mark.kafka


def test_a_broker_restart(local_broker, start_daemon):
    settings = {"state.checkpoint_every": "1s", "kafka.session_timeout": "4s"}
    with local_broker() as broker:
        pipeline = Pipeline(broker, partitions=2)
        daemon = start_daemon(*pipeline.arguments, settings=settings)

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
        successor = start_daemon(*pipeline.arguments, settings=settings)
        assert by_series(pipeline.finish(successor)) == load.expected()
