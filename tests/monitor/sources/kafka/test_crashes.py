"""After any number of crashes, the topic has the events of one undisturbed run."""

import random
import signal
import sys
import time

import pytest

from tests.support.daemon import COMMAND
from tests.support.pipeline import BRISK, DOOMED, Load, Pipeline, by_series

pytestmark = pytest.mark.kafka

# The most times that a point is passed before the kill.
POINTS = {
    "during-restore": Load.SERIES // 2,
    "during-checkpoint": Load.SERIES,
    "before-commit": 12,
    "after-commit": 12,
    "with-verdict-pending": 6,
}


@pytest.mark.timeout(1_200)
def test_twenty_kills(broker, start_daemon):
    chance = random.Random(6)
    moments = [*POINTS] * 3 + ["at-any-time"] * 5
    chance.shuffle(moments)
    pipeline = Pipeline(broker, partitions=2)
    printed = []
    with Load(pipeline, seed=1) as load:
        # There has to be state before a restore can be interrupted.
        load.flowing.set()
        daemon = start_daemon(*pipeline.arguments, settings=BRISK)
        daemon.wait_for_metric("series", Load.SERIES)
        assert daemon.stop() == 0
        printed += daemon.events()

        for moment in moments:
            load.flowing.clear()
            command = COMMAND
            if moment in POINTS:
                countdown = str(chance.randint(1, POINTS[moment]))
                command = (sys.executable, "-m", "tests.support.crash", moment, countdown)
            daemon = start_daemon(*pipeline.arguments, settings=DOOMED, command=command)
            daemon.wait_for_log("assigned")
            load.flowing.set()
            if moment not in POINTS:
                time.sleep(chance.uniform(0, 2.5))
                daemon.process.kill()
            assert daemon.wait() == -signal.SIGKILL
            assert moment not in POINTS or f"killed {moment}" in daemon.log()
            printed += daemon.events()

    last = start_daemon(*pipeline.arguments, settings=BRISK)
    published = pipeline.finish(last)
    assert by_series(published) == load.expected()
    pipeline.check_notices()
    assert {event["id"] for event in printed + last.events()} == {e["id"] for e in published}
