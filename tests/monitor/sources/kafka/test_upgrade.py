"""An earlier release and today's, in one group and on the same state."""

from collections import Counter

import numpy as np
import pytest

from tests.support import release
from tests.support.pipeline import START, Pipeline, keyed, simulate

pytestmark = pytest.mark.kafka

DISCARD = {"state.damaged": "discard"}
HANDOVER, LENGTH = 500, 800
# The row at which each series steps up by 8 sd: some in each stage of the upgrade. One is so
# shortly before the handover that its alarm is open, and two too soon after it to learn again.
SHIFTS = {f"s{row}": row for row in (200, 290, 340, 390, 440, 494, 505, 520, 590, 640, 690)}


def messages(start, stop):
    noise = np.random.default_rng(0).normal(size=(LENGTH, len(SHIFTS)))
    return [
        {"series": name, "time": START + row, "value": value + 8 * (row >= shift)}
        for row in range(start, stop)
        for (name, shift), value in zip(SHIFTS.items(), noise[row].tolist(), strict=True)
    ]


def wait_for_shares(members, shares):
    members[-1].wait_until(lambda: [len(m.lags()) for m in members] == shares, f"{shares=}")


def open_alarms(events):
    judged = {event.get("alarm_id") for event in events}
    return [event for event in events if event["kind"] == "alarm" and event["id"] not in judged]


def stored(broker, pipeline):
    topics = (pipeline.state_topic, f"breakline-state.{pipeline.group}", pipeline.events_topic)
    return {(r.topic, r.partition, r.offset, r.value) for t in topics for r in broker.read(t)}


def test_a_running_group_is_upgraded_one_member_at_a_time(broker, start_daemon, released):
    pipeline = Pipeline(broker, partitions=4)

    def start_old():
        return start_daemon(*pipeline.arguments, command=released, settings=DISCARD)

    old = [start_old()]
    pipeline.send(messages(0, 250))
    pipeline.wait_until_read(old[0])  # Alone, so that the second finds the kernels compiled.
    old.append(start_old())
    wait_for_shares(old, [2, 2])
    pipeline.send(messages(250, 300))
    assert old[0].stop() == 0

    # A new member that comes and goes leaves nothing that the old one cannot read.
    pipeline.send(messages(300, 400))
    trial = start_daemon(*pipeline.arguments)
    trial.wait_for_log("standing by")
    trial.wait_until_ready()
    assert trial.stop() == 0
    first = start_daemon(*pipeline.arguments)
    first.wait_for_log("standing by")
    pipeline.send(messages(400, HANDOVER))
    pipeline.wait_until_read(old[1])
    wait_for_shares([first, old[1]], [0, 4])
    assert old[1].stop() == 0
    assert "s494" in {alarm["series"] for alarm in open_alarms(pipeline.events())}

    wait_for_shares([first], [4])
    assert first.metric("series") == len(SHIFTS)
    assert first.metric("relearnt_series_total") == 0
    pipeline.send(messages(HANDOVER, 600))
    second = start_daemon(*pipeline.arguments)
    wait_for_shares([first, second], [2, 2])

    # The broker turns away an old member that comes back, so no partition moves.
    restores = [member.metric("restore_seconds_count") for member in (first, second)]
    straggler = start_old()
    pipeline.send(messages(600, LENGTH))
    assert straggler.wait() == 2
    assert "in use by another program" in straggler.log()
    assert [member.metric("restore_seconds_count") for member in (first, second)] == restores
    assert first.stop() == 0
    events = pipeline.finish(second)

    assert len({event["id"] for event in events}) == len(events)
    for name, shift in SHIFTS.items():
        breaks = [e["break"] for e in events if e["kind"] == "break" and e["series"] == name]
        assert sum(abs(each["index"] - shift) <= 1 for each in breaks) == 1, name
    verdicts = Counter(e["alarm_id"] for e in events if "alarm_id" in e and "provisional" not in e)
    # A false alarm in the last rows may still be waiting for its verdict.
    waiting = [alarm for alarm in open_alarms(events) if alarm["index"] > max(SHIFTS.values()) + 50]
    assert verdicts == Counter(e["id"] for e in events if e["kind"] == "alarm" and e not in waiting)

    # Alone in the group, an old member gets the partitions, and must leave them as they are.
    before = stored(broker, pipeline)
    pipeline.send(messages(0, 10))
    alone = start_old()
    assert alone.wait() == 2
    assert "upgrade Breakline" in alone.log()
    assert stored(broker, pipeline) == before


# From format 2 on, all members of a group share the topics of its incidents.
@pytest.mark.parametrize("released", [release.COMMITS[1]], indirect=True)
def test_an_old_member_on_another_topic_is_not_waited_for(broker, start_daemon, released):
    pipeline, other = Pipeline(broker), broker.create_topic()
    old = start_daemon(*pipeline.arguments, command=released)
    wait_for_shares([old], [1])
    broker.produce(other, keyed(simulate(series=1, length=20)))
    new = start_daemon("--kafka", broker.address, "--topic", other, "--group", pipeline.group)
    new.wait_for_metric("observations_total", 20)
    assert old.stop() == 0
    new.wait_for_log("no member of an earlier release is left")
    assert new.metric("restore_seconds_count") == 1
    assert new.stop() == 0
