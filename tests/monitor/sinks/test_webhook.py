import re
import threading
import time
from contextlib import closing
from email.utils import formatdate
from itertools import pairwise

import pytest
from pydantic import ValidationError

from detectors.errors import InputError
from monitor.config.webhook import WebhookSettings
from monitor.events import AlarmEvent
from monitor.metrics.instruments import totals_by_label
from monitor.metrics.telemetry import Telemetry
from monitor.sinks import webhook
from monitor.sinks.messages import Message, as_message
from tests.support.daemon import PATIENCE_SECONDS, wait_until
from tests.support.http_server import answering
from tests.support.ports import reserve_port
from tests.support.web import receiver


def alarm(number, series="db.cpu"):
    return AlarmEvent(
        id=str(number),
        series=series,
        index=number,
        time="07:15",
        summary="level is up",
        detector="cusum",
        statistic=9.0,
        threshold=8.0,
        direction="up",
    )


@pytest.fixture
def telemetry(monkeypatch):
    monkeypatch.setattr(webhook, "FIRST_PAUSE_SECONDS", 0.01)
    return Telemetry()


def sink_to(telemetry, **settings):
    settings = WebhookSettings(**{"kinds": ("alarm",), "timeout": 60} | settings)
    return closing(*webhook.webhook_sinks([settings], telemetry))


def publish(sink, events):
    sink.enqueue((webhook.UNLOGGED, as_message(event)) for event in events)


def outcomes(telemetry):
    totals = totals_by_label(telemetry.instruments.webhook_events, "outcome")
    return {outcome: count for outcome, count in totals.items() if count}


def ids(server):
    return [int(post.body["id"]) for post in server.posts]


def test_flush_returns_once_events_have_arrived_in_order_as_their_json(telemetry):
    with receiver() as server, sink_to(telemetry, url=server.url, token="s3cret") as sink:
        publish(sink, [alarm(number) for number in range(20)])
        sink.flush()
        assert ids(server) == list(range(20))
    assert server.posts[3].body == alarm(3).model_dump(exclude_none=True)
    assert server.posts[3].headers["Authorization"] == "Bearer s3cret"
    assert server.posts[3].headers["Idempotency-Key"] == "3"
    assert outcomes(telemetry) == {"delivered": 20}


def test_other_kinds_are_not_sent(telemetry):
    with receiver() as server, sink_to(telemetry, url=server.url, kinds=("break",)) as sink:
        publish(sink, [alarm(1)])
    assert server.posts == []


def test_a_name_cannot_mention_a_slack_channel(telemetry):
    with receiver() as server, sink_to(telemetry, url=server.url, format="slack") as sink:
        publish(sink, [alarm(1, series="<!channel> & *co*")])
    assert server.posts[0].body["text"] == "Alarm in &lt;!channel&gt; &amp; *co*: level is up"
    assert server.posts[0].body["mrkdwn"] is False


def test_server_errors_are_retried_without_reordering(telemetry):
    flaky = receiver(lambda count: (503 if count <= 2 else 200, {}))
    with flaky as server, sink_to(telemetry, url=server.url) as sink:
        publish(sink, [alarm(1), alarm(2)])
    assert ids(server) == [1, 1, 1, 2]
    assert outcomes(telemetry) == {"delivered": 2}


@pytest.mark.parametrize("header", [lambda: "1", lambda: formatdate(time.time() + 2, usegmt=True)])
def test_retry_after_is_honoured_and_uses_up_no_retry(telemetry, header):
    limited = receiver(lambda n: (429, {"Retry-After": header()}) if n < 3 else (200, {}))
    with limited as server, sink_to(telemetry, url=server.url, retries=0) as sink:
        publish(sink, [alarm(1)])
    assert server.posts[1].at - server.posts[0].at > 0.9
    assert outcomes(telemetry) == {"delivered": 1}


def test_an_incident_does_not_wait_for_the_next_digest(telemetry, monkeypatch):
    monkeypatch.setattr(webhook.slack, "PAUSES_SECONDS", (3_600.0,))
    settings = {"format": "slack", "kinds": ("alarm", "incident")}
    with receiver() as server, sink_to(telemetry, url=server.url, **settings) as sink:
        publish(sink, [alarm(1)])
        wait_until(lambda: sink.position is None, "the first post")
        publish(sink, [alarm(2, "later")])
        sink.enqueue([(0, Message("3", "incident", "db.cpu", "Incident: db.cpu rose", "{}"))])
        wait_until(lambda: sink.position is None, "the second post")
    assert server.posts[1].body["text"] == "Incident: db.cpu rose\nAlarm in later: level is up"


def test_slack_gets_a_storm_at_its_own_pace_with_every_series_named(telemetry):
    names = [f"host-{number}.{'x' * 100}" for number in range(400)]
    with receiver() as server, sink_to(telemetry, url=server.url, format="slack") as sink:
        for number, name in enumerate(names):
            publish(sink, [alarm(number, name)])
    texts = [post.body["text"] for post in server.posts]
    assert re.findall(r"host-\d+\.x+", " ".join(texts)) == names
    assert len(texts) <= 3
    assert max(map(len, texts)) < 40_000
    assert all(later.at - first.at >= 1 for first, later in pairwise(server.posts))
    assert outcomes(telemetry) == {"delivered": 400}


@pytest.mark.parametrize(("status", "attempts"), [(500, 3), (404, 1), (307, 1)])
def test_an_event_is_given_up_and_counted(telemetry, status, attempts):
    refusing = receiver(lambda count: (status, {"Location": "/elsewhere"}))
    with refusing as server, sink_to(telemetry, url=server.url, retries=2) as sink:
        publish(sink, [alarm(1)])
    assert len(server.posts) == attempts
    assert outcomes(telemetry) == {"failed": 1}


def test_a_stuck_receiver_costs_the_oldest_events_and_never_blocks(telemetry):
    release = threading.Event()
    stuck = receiver(lambda count: release.wait(60) and (200, {}))
    with stuck as server, sink_to(telemetry, url=server.url, max_queued=3) as sink:
        publish(sink, [alarm(0)])
        wait_until(lambda: server.posts, "the first request")
        publish(sink, [alarm(number) for number in range(1, 101)])
        wait_until(lambda: outcomes(telemetry) == {"dropped": 97}, "the queue to overflow")
        release.set()
    assert ids(server) == [0, 98, 99, 100]


def test_a_request_that_times_out_is_sent_again(telemetry):
    release = threading.Event()
    slow = receiver(lambda count: (count > 1 or release.wait(PATIENCE_SECONDS)) and (200, {}))
    with slow as server, sink_to(telemetry, url=server.url, timeout=0.5, retries=100) as sink:
        publish(sink, [alarm(1)])
        wait_until(lambda: outcomes(telemetry) == {"delivered": 1}, "the retry")
        release.set()
    assert ids(server)[:2] == [1, 1]


def test_a_dead_receiver_is_logged_once_without_its_address(telemetry, caplog):
    url = f"http://127.0.0.1:{reserve_port()}/s3cret"
    with sink_to(telemetry, url=url, name="chat", retries=100, timeout=0.5) as sink:
        publish(sink, [alarm(1), alarm(2)])
        wait_until(lambda: "is failing" in caplog.text, "the warning")
    assert caplog.text.count("webhook chat is failing") == 1
    assert "s3cret" not in caplog.text
    assert outcomes(telemetry) == {"dropped": 2}


def test_the_address_can_come_from_a_file(telemetry, tmp_path):
    file = tmp_path / "url"
    with pytest.raises(InputError, match="cannot read the secret"):
        sink_to(telemetry, url_file=file)
    with receiver() as server:
        file.write_text(f"{server.url}\n")
        with sink_to(telemetry, url_file=file) as sink:
            publish(sink, [alarm(1)])
    assert ids(server) == [1]


@pytest.mark.parametrize("url", [None, "hooks.example/x", "ftp://example/x", "http://example:no/"])
def test_an_unusable_address_is_refused(url):
    with pytest.raises(ValidationError, match="url"):
        WebhookSettings(url=url)


@pytest.mark.parametrize(("token", "header"), [("s3cret", "Bearer s3cret"), (None, None)])
def test_no_login_is_taken_from_netrc(telemetry, tmp_path, monkeypatch, token, header):
    (tmp_path / "netrc").write_text("default login ann password other\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    with receiver() as server, sink_to(telemetry, url=server.url, token=token) as sink:
        publish(sink, [alarm(1)])
        sink.flush()
        assert [post.headers["Authorization"] for post in server.posts] == [header]


def test_a_token_beside_a_login_in_the_address_is_refused(telemetry):
    with pytest.raises(InputError, match="both a token and a login"):
        sink_to(telemetry, url="http://ann:pw@127.0.0.1/hook", token="s3cret")


@pytest.mark.parametrize("no_proxy", ["elsewhere", "127.0.0.1"])
def test_the_environments_proxy_is_used_with_its_login(telemetry, monkeypatch, no_proxy):
    with receiver() as server, receiver() as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.replace("//", "//ann:pw@").removesuffix("/hook"))
        monkeypatch.setenv("no_proxy", no_proxy)
        with sink_to(telemetry, url=server.url) as sink:
            publish(sink, [alarm(1)])
    logins = [post.headers["Proxy-Authorization"] for post in proxy.posts]
    direct = no_proxy == "127.0.0.1"
    assert (ids(server), logins) == (([1], []) if direct else ([], ["Basic YW5uOnB3"]))


@pytest.mark.parametrize(
    ("body", "cause"),
    [(b"channel_is_archived", "HTTP 410 (channel_is_archived)"), (b"no /s3cret", "HTTP 410")],
)
def test_slacks_reason_is_logged_but_no_other_text(telemetry, caplog, body, cause):
    with (
        answering(lambda _: (410, {}, body)) as url,
        sink_to(telemetry, url=f"{url}/s3cret", format="slack") as sink,
    ):
        publish(sink, [alarm(1)])
    assert caplog.messages == [f"webhook 1 is failing: {cause}"]
