import time
from contextlib import closing

import pytest
from kafka import KafkaConsumer

from monitor.kafka.membership import poll_group
from tests.support.daemon import wait_until
from tests.support.pipeline import Pipeline

pytestmark = pytest.mark.kafka


def test_a_join_that_outlives_its_poll_and_its_reason_is_finished(broker, monkeypatch):
    topic = Pipeline(broker).topic
    with closing(KafkaConsumer(topic, bootstrap_servers=broker.address, group_id=topic)) as member:

        def is_stable_after_a_poll():
            poll_group(member)
            return member.group_metadata().state == "<stable>" and member.assignment()

        wait_until(is_stable_after_a_poll, "the first join", every=0)
        coordinator = member._coordinator
        assign = coordinator._perform_assignment

        def assign_slowly(*arguments):
            assignment = assign(*arguments)
            time.sleep(0.7)
            return assignment

        # As if the topic had changed, with a poll that ends while the leader is assigning.
        with monkeypatch.context() as patch:
            patch.setattr(coordinator, "_perform_assignment", assign_slowly)
            coordinator._assignment_snapshot = {}
            member.poll(timeout_ms=500)
        for _ in range(3):
            member.poll(timeout_ms=200)
        assert member.group_metadata().state != "<stable>", "the library has been mended"
        wait_until(is_stable_after_a_poll, "the second join", seconds=60, every=0)
