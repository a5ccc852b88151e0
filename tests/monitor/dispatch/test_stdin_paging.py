"""Incidents and webhooks in ``breakline run --stdin``, as a process."""

import json
import re
import threading
import time

from tests.support.daemon import breakline
from tests.support.faults import flat, fleet
from tests.support.pipeline import as_lines
from tests.support.web import receiver

OLD, NEW = slice(0, 10), slice(10, 20)


def hooks(*entries):
    return {"webhooks": json.dumps([{"timeout": 60} | entry for entry in entries])}


def test_of_a_day_of_history_only_what_is_still_open_pages(start_daemon):
    faults = [(400, 420, OLD), (700, 1_500, [25]), (1_440, 1_500, NEW), (1_494, 1_500, OLD)]
    rows = fleet(30, 1_500, faults)
    with receiver() as hook:
        kinds = ["incident", "break"]
        daemon = start_daemon("--stdin", settings=hooks({"url": hook.url, "kinds": kinds}))
        daemon.write(as_lines(flat(rows)))
        daemon.wait_for_metric("open_incidents", 1)
        assert daemon.metric("catching_up") == 0
        (paging,) = daemon.samples("incident_series")
        confirmed = daemon.samples("last_break_timestamp_seconds")
        shown = json.loads(daemon.get("/api/v1/incidents")[1])["incidents"]
        assert daemon.stop() == 0
    recent = {f"s{number}" for number in range(30)[NEW]}
    assert (paging.labels["incident"], paging.value >= 10) == (shown[0]["id"], True)
    assert {
        each.labels["series"] for each in confirmed if each.value > time.time() - 1_800
    } == recent
    assert "s25" in {each.labels["series"] for each in confirmed}
    assert any(event["kind"] == "break" and event["series"] == "s25" for event in daemon.events())
    assert len(shown) >= 2
    posted = [post.body for post in hook.posts]
    assert {each["series"] for each in posted if each["kind"] == "break"} == recent
    assert {each["id"] for each in posted if each["kind"] == "incident"} == {shown[0]["id"]}


def test_an_incident_that_spans_two_runs_opens_once_and_resolves_once(tmp_path):
    rows = fleet(30, 400, [(300, 320, OLD)])
    notices = []
    with receiver() as hook:
        for part in (rows[:310], rows[310:]):
            status, output, log = breakline(
                *("run", "--stdin", "--incidents", "--listen", "127.0.0.1:0", "--state", tmp_path),
                stdin=as_lines(flat(part)),
                settings=hooks({"url": hook.url, "kinds": ["incident"]}),
            )
            assert status == 0, log
            notices.append([json.loads(line) for line in output.splitlines()])
    (opened, *_), (*_, resolved) = notices
    assert (opened["state"], resolved["state"]) == ("open", "resolved")
    assert {each["id"] for part in notices for each in part} == {opened["id"]}
    assert [hook.posts[0].body, hook.posts[-1].body] == [opened, resolved]


def test_what_a_receiver_had_not_taken_outlives_a_kill_and_nothing_comes_twice(
    tmp_path, start_daemon
):
    rows = fleet(60, 260, [(200, 260, slice(0, 40))], step=1)
    is_up = threading.Event()
    with receiver(lambda _: (200 if is_up.is_set() else 503, {})) as slack, receiver() as plain:
        settings = hooks({"url": slack.url, "format": "slack"}, {"url": plain.url})
        settings["state.checkpoint_every"] = "1h"
        daemon = start_daemon("--stdin", "--state", tmp_path, settings=settings)
        daemon.write(as_lines(flat(rows)))
        daemon.wait_for_metric("webhook_events_total", 40, outcome="delivered")
        daemon.wait_for_metric("webhook_failing", 1)
        # Once a later line has been read, the loop has stored the positions.
        for number in (1, 2):
            daemon.write(b"not json\n")
            daemon.wait_for_metric("rejected_total", number)
        daemon.kill()
        refused = len(slack.posts)
        is_up.set()
        # The series' state is gone, so the same input raises the same events again.
        status, _, log = breakline(
            *("run", "--stdin", "--listen", "127.0.0.1:0", "--state", tmp_path),
            stdin=as_lines(flat(rows)),
            settings=settings,
        )
    assert status == 0, log
    expected = sorted(f"s{number}" for number in range(40))
    assert sorted(post.body["series"] for post in plain.posts) == expected
    (digest,) = slack.posts[refused:]
    assert sorted(re.findall(r"\bs\d+", digest.body["text"])) == expected
