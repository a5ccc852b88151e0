"""Kafka, Breakline, Prometheus, Alertmanager and a receiver: real programs, shipped configs."""

import json
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

from monitor.demo.simulated import FEEDS
from tests.support.daemon import Daemon, wait_until
from tests.support.ports import reserve_port
from tests.support.programs import program, running
from tests.support.web import MARCH_FIRST, get, noise, receiver

pytestmark = [pytest.mark.kafka, pytest.mark.programs]

DEPLOY = Path(__file__).parents[2] / "deploy"
SERIES = 'db "main" <cpu>'
GRAFANA_VARIABLES = {
    "$job": ".*",
    "${series:regex}": ".*",
    "$__rate_interval": "1h",
    "$__range": "1h",
}


def start_breakline(folder, broker, topic, hook):
    config = folder / "breakline.toml"
    config.write_text(
        f'[[webhooks]]\nurl = "{hook}"\ntimeout = 60\n[state]\ncheckpoint_every = 1\n'
    )
    flags = ["--config", config, "--kafka", broker.address, "--topic", topic, "--group", topic]
    return Daemon(folder, flags)


def start_alertmanager(folder, address, hooks):
    config = yaml.safe_load((DEPLOY / "alertmanager/alertmanager.yml").read_text())
    config["route"] |= {"group_wait": "0s", "group_interval": "1s"}
    for each in config["receivers"]:
        each["webhook_configs"] = [{"url": hooks[each["name"]]}] if each["name"] in hooks else []
    (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
    return running(
        program("prometheus-alertmanager", "alertmanager"),
        f"--config.file={folder}/alertmanager.yml",
        f"--storage.path={folder}/alertmanager",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    )


def start_prometheus(folder, address, breakline, alertmanager):
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "2s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / file) for file in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [breakline]
    config["alerting"]["alertmanagers"][0]["static_configs"][0]["targets"] = [alertmanager]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    return running(
        program("prometheus"),
        f"--config.file={folder}/prometheus.yml",
        f"--storage.tsdb.path={folder}/prometheus",
        f"--web.listen-address={address}",
    )


def messages(values):
    rows = (
        {"series": SERIES, "time": MARCH_FIRST + 60 * row, "value": value}
        for row, value in enumerate(values)
    )
    return [(b"key", json.dumps(row).encode()) for row in rows]


@pytest.fixture(scope="module")
def chain(broker, tmp_path_factory):
    folder, topic = tmp_path_factory.mktemp("chain"), broker.create_topic()
    prometheus, alertmanager = (f"127.0.0.1:{reserve_port()}" for _ in range(2))

    def query(expression):
        with suppress(OSError):  # Prometheus is not listening yet
            response = get(f"http://{prometheus}/api/v1/query", query=expression)
            assert response.status in (200, 503), response.body
            return response.status == 200 and json.loads(response.body)["data"]["result"]

    with ExitStack() as stack:
        pager, changes, hook = (stack.enter_context(receiver()) for _ in range(3))
        receivers = {"on-call": pager.url, "changes": changes.url}
        daemon = stack.enter_context(start_breakline(folder, broker, topic, hook.url))
        breakline = daemon.url.removeprefix("http://")
        stack.enter_context(start_alertmanager(folder, alertmanager, receivers))
        stack.enter_context(start_prometheus(folder, prometheus, breakline, alertmanager))
        daemon.wait_until(lambda: query("breakline_ready == 1"), "the first scrape")
        # A lasting step, and then the first rows of an outage.
        values = [*noise(600, step_at=300).tolist(), *[0.0] * 5, None]
        broker.produce(topic, [*messages(values), (b"key", b"not json")])
        yield SimpleNamespace(
            query=query, pager=pager, changes=changes, hook=hook, topic=topic, daemon=daemon
        )


def alerts(channel, name):
    every = [alert for post in channel.posts for alert in post.body["alerts"]]
    return [alert for alert in every if alert["labels"]["alertname"] == name]


def test_an_incident_in_kafka_reaches_the_person_on_call(chain):
    alert, *_ = wait_until(lambda: alerts(chain.pager, "BreaklineIncident"), "a page")
    assert alert["annotations"]["summary"] == f"Incident with 1 series; look first at {SERIES}"


def test_a_break_goes_to_the_quieter_channel(chain):
    alert, *_ = wait_until(lambda: alerts(chain.changes, "BreaklineBreak"), "a notification")
    assert not alerts(chain.pager, "BreaklineBreak")
    assert alert["labels"]["series"] == SERIES
    assert "changed at 2026-03-01 05:00:00 +0000 UTC" in alert["annotations"]["summary"]


def test_the_webhook_gets_the_event_that_kafka_gets(chain, broker):
    (post,) = wait_until(lambda: chain.hook.posts, "the webhook")
    assert post.body["break"]["index"] == 300

    def published():
        return [json.loads(record.value) for record in broker.read(f"{chain.topic}-events")]

    # The webhook does not wait for Kafka's transaction.
    assert wait_until(lambda: post.body in published(), "the event on the topic")


def grafana_queries():
    dashboard = json.loads((DEPLOY / "grafana/dashboard.json").read_text())
    targets = [target for panel in dashboard["panels"] for target in panel["targets"]]
    queries = [item["expr"] for item in targets + dashboard["annotations"]["list"]]
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "query":
            selector, label = variable["query"].removeprefix("label_values(")[:-1].rsplit(", ", 1)
            queries.append(f"count by ({label}) ({selector}) unless on ({label}) vector(0)")
    return queries


@pytest.mark.parametrize("query", grafana_queries())
def test_each_grafana_query_finds_data(chain, query):
    for variable, value in GRAFANA_VARIABLES.items():
        query = query.replace(variable, value)
    assert wait_until(lambda: chain.query(query), query)


def test_the_demo_producer_feeds_the_daemon(chain, broker):
    def watched():
        return {sample.labels["series"] for sample in chain.daemon.samples("alarm_active")}

    with running(sys.executable, "-m", "monitor.demo.producer", broker.address, chain.topic):
        assert wait_until(lambda: {feed.name for feed in FEEDS} <= watched(), "every feed")
