"""Incidents and webhooks across partitions, members and crashes."""

import json
import signal
import sys
from collections import Counter

import pytest

from tests.support.faults import flat, fleet
from tests.support.fleet_trial import run_trial
from tests.support.pipeline import DOOMED, Pipeline
from tests.support.web import receiver

pytestmark = pytest.mark.kafka


def test_a_step_on_two_members_is_one_incident_that_both_show(broker, tmp_path):
    trial = run_trial(broker, tmp_path, series=100, stepped=30, size=6.0)
    assert len({notice["id"] for notice in trial.notices}) == 1
    assert trial.printed == trial.notices
    assert 1 <= trial.delay <= 5
    assert trial.page["count"] >= 30
    assert trial.pages[0].startswith(f"Incident: {trial.notices[0]['series'][0]['name']} rose")
    assert len(trial.pages) <= 5
    assert len(trial.broken) >= 30
    assert sorted(trial.named) == sorted(trial.broken)


def test_notices_come_exactly_once_and_webhooks_lose_nothing_through_kills(broker, start_daemon):
    faults = [(first, first + 10, slice(0, 10)) for first in (200, 300)]
    rows = fleet(20, 480, [*faults, (400, 480, slice(10, 20))], step=1, size=60.0)
    pipeline = Pipeline(broker, partitions=2)
    with receiver() as hook:
        webhooks = [{"url": hook.url, "kinds": ["alarm", "break"], "timeout": 60}]
        # Without checkpoints, each start reads all the input again and repeats its signals.
        settings = DOOMED | {"webhooks": json.dumps(webhooks), "state.checkpoint_every": "1h"}
        for point, part in (("before-notice", rows[:290]), ("after-notice", rows[290:305])):
            pipeline.send(flat(part))
            command = (sys.executable, "-m", "tests.support.crash", point, "1")
            daemon = start_daemon(*pipeline.arguments, settings=settings, command=command)
            assert daemon.wait() == -signal.SIGKILL
            assert f"killed {point}" in daemon.log()
        pipeline.send(flat(rows[305:]))
        events = pipeline.finish(start_daemon(*pipeline.arguments, settings=settings))
    notices = pipeline.notices()
    assert len({notice["notice_id"] for notice in notices}) == len(notices)
    opened = [notice for notice in notices if notice["state"] == "open"]
    began = [notice["began_us"] // 10**6 - rows[0][0]["time"] for notice in opened]
    assert sorted(began) == pytest.approx([200, 300, 400], abs=2)
    resolved = Counter(notice["id"] for notice in notices if notice["state"] == "resolved")
    assert {notice["id"] for notice in opened[:2]} <= resolved.keys()
    assert set(resolved.values()) == {1}
    wanted = {event["id"] for event in events if event["kind"] in ("alarm", "break")}
    assert {post.body["id"] for post in hook.posts} == wanted
    # Only posts whose position was not yet stored come again, and only once for each kill.
    assert max(Counter(post.body["id"] for post in hook.posts).values()) <= 3


def test_a_first_start_on_history_pages_only_what_is_still_open(broker, start_daemon):
    rows = fleet(20, 1_000, [(300, 1_000, slice(0, 10)), (994, 1_000, slice(10, 20))], step=300)
    pipeline = Pipeline(broker, partitions=2)
    pipeline.send(flat(rows))
    with receiver() as hook:
        webhooks = [{"url": hook.url, "kinds": ["incident", "break"], "timeout": 60}]
        daemon = start_daemon(*pipeline.arguments, settings={"webhooks": json.dumps(webhooks)})
        daemon.wait_for_metric("open_incidents", 1)
        (paging,) = daemon.samples("incident_series")
        confirmed = [each.value for each in daemon.samples("last_break_timestamp_seconds")]
        events = pipeline.finish(daemon)
    assert sum(event["kind"] == "break" for event in events) >= len(confirmed) >= 10
    assert max(confirmed) < rows[-1][0]["time"] - 3_600
    assert len({notice["id"] for notice in pipeline.notices()}) >= 2
    assert {post.body["id"] for post in hook.posts} == {paging.labels["incident"]}
