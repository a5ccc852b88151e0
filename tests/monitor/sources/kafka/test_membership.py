"""A member that the group no longer hears from gets back in."""

from contextlib import closing

import pytest
from kafka.future import Future

from monitor.sources.kafka.membership import poll_group
from tests.support.daemon import wait_until
from tests.support.hang import hanging
from tests.support.pipeline import Pipeline, by_series, simulate, undisturbed_events

pytestmark = pytest.mark.kafka


@pytest.mark.parametrize("point", ["before-joining", "after-joining"])
def test_a_stuck_membership_is_reported_and_replaced(broker, start_daemon, point):
    messages = simulate(series=2, length=600)
    pipeline = Pipeline(broker)
    pipeline.send(messages[:600])
    daemon = start_daemon(
        *pipeline.arguments,
        settings={"kafka.session_timeout": "1s"},
        command=hanging(point),
    )
    daemon.wait_for_log(f"no word from group {pipeline.group} for \\d+ s; joining it afresh")
    pipeline.send(messages[600:])
    pipeline.wait_until_read(daemon)  # Only a member of the group can commit its offsets.
    daemon.wait_until_ready()
    expected = by_series(undisturbed_events(messages))
    daemon.wait_until(lambda: by_series(pipeline.events()) == expected, "the events")
    assert daemon.stop() == 0


def test_a_join_that_outlives_its_poll_and_its_reason_is_finished(broker, monkeypatch):
    topic = broker.create_topic()
    with closing(broker.consumer(group_id=topic)) as member:
        member.subscribe([topic])

        def is_stable():
            return member.group_metadata().state == "<stable>" and member.assignment()

        wait_until(lambda: poll_group(member) or is_stable(), "the first join", every=0)
        coordinator = member._coordinator
        join, assigned, released = coordinator._do_join_and_sync_async, Future(), Future()

        async def join_and_linger():
            assignment = await join()
            assigned.success(None)
            await released
            return assignment

        # As if the topic had changed, with polls that all end before the join does.
        with monkeypatch.context() as patch:
            patch.setattr(coordinator, "_do_join_and_sync_async", join_and_linger)
            coordinator._assignment_snapshot = {}
            wait_until(lambda: member.poll(timeout_ms=50) or assigned.is_done, "the assignment")
        coordinator._manager.run(lambda: released.success(None) and None)
        member.poll(timeout_ms=200)
        assert not is_stable(), "the library has been mended"
        wait_until(lambda: poll_group(member) or is_stable(), "the second join", every=0)


def test_a_group_that_another_program_uses_is_refused(broker, start_daemon):
    pipeline = Pipeline(broker)
    with closing(broker.consumer(group_id=pipeline.group)) as other:
        other.subscribe([pipeline.topic])
        wait_until(lambda: poll_group(other) or other.assignment(), "the join", every=0)
        daemon = start_daemon(*pipeline.arguments)
        assert daemon.wait() == 2
    assert f"group {pipeline.group} is in use by another program" in daemon.log()
