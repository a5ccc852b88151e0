"""``run --prometheus`` against real servers."""

import json
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import pytest

from monitor.config.loading import load_settings
from monitor.sources.prometheus import polling
from tests.support.daemon import Daemon, breakline, wait_until
from tests.support.http_server import answering
from tests.support.ports import reserve_port
from tests.support.programs import program, running
from tests.support.prometheus import (
    fetch,
    import_history,
    load_history,
    prometheus,
    victoria_metrics,
)

pytestmark = pytest.mark.programs

DEPLOY = Path(__file__).parents[4] / "deploy"
HASTY = {"prometheus.delay": 1, "state.checkpoint_every": 1}


def test_each_sample_counts_once_through_outages_of_either_side_and_an_edited_query(tmp_path):
    """The server has a sample for every second, those to come too, so counts and times agree."""
    first, port = int(time.time()) - 600, reserve_port()
    values = np.random.default_rng(0).normal(50, 1, 3_000)
    load_history(tmp_path, {"load": (first + np.arange(len(values)), values)})

    def start(query):
        source = ["--prometheus", f"127.0.0.1:{port}", "--query", query, "--step", "1s"]
        return Daemon(tmp_path, [*source, "--since=2h", "--state", tmp_path / "s"], settings=HASTY)

    def check_at_the_present(daemon):
        now = time.time()

        def present():
            rows = json.loads(daemon.get("/api/v1/series")[1])["series"]
            return rows and rows[0]["last_time"] >= now - 1 and rows[0]

        row = daemon.wait_until(present, "the present")
        assert row["observations"] == row["last_time"] - first + 1

    with ExitStack() as stack:
        with prometheus(tmp_path, port=port):
            daemon = stack.enter_context(start("load"))
            check_at_the_present(daemon)
            daemon.wait_for_metric("last_checkpoint_timestamp_seconds", time.time())
        daemon.wait_for_log("cannot reach Prometheus.*trying again")
        assert daemon.get("/-/ready")[0] == 503
        with prometheus(tmp_path, port=port):
            check_at_the_present(daemon)
            daemon.kill()
        daemon = stack.enter_context(start('load{host=""}'))
        daemon.wait_for_log("(?s)1 series restored.*cannot reach Prometheus")
        with prometheus(tmp_path, port=port):
            check_at_the_present(daemon)
            assert daemon.stop() == 0
        assert "went back" not in daemon.log()


def test_a_first_start_is_refused_if_nothing_answers():
    source = ["--prometheus", f"127.0.0.1:{reserve_port()}", "--query", "up"]
    status, _, log = breakline("run", *source, "--listen", "127.0.0.1:0")
    assert (status, "cannot reach Prometheus" in log) == (2, True)


def test_samples_that_reach_the_store_late_are_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr(polling, "ROWS_AT_ONCE", 7)
    times = int(time.time()) - 200 + np.arange(100)
    seen = []

    def has_read(count):
        piece = poller.take(0.1)
        if piece is not None:
            seen.extend((piece.page.times // 1000).tolist())
            assert not seen or piece.read_to["load"] == seen[-1] * 1000
        return len(seen) >= count

    with victoria_metrics(tmp_path) as url:
        source = {"url": url, "queries": "load", "step": 1, "delay": 60, "history": 300}
        with closing(polling.Poller(load_settings(None, {"prometheus": source}))) as poller:
            poller.start({})
            for part in (times[:50], times[50:]):
                import_history(url, {"load": (part, part % 7)})
                wait_until(lambda part=part: has_read(part[-1] - times[0] + 1), "samples", every=0)
    assert seen == times.tolist()


def test_a_fault_at_an_exporter_becomes_a_firing_alert_in_alertmanager(tmp_path):
    random, hosts, faults = np.random.default_rng(0), "abcd", []
    port, listen, pager = reserve_port(), *(f"127.0.0.1:{reserve_port()}" for _ in range(2))

    def scrape(_):
        values = random.normal(400, 10, len(hosts)) * (not faults)
        lines = (f'orders{{host="{h}"}} {v}\n' for h, v in zip(hosts, values, strict=True))
        return 200, {"Content-Type": "text/plain; version=0.0.4"}, "".join(lines).encode()

    def incidents():
        alerts = json.loads(fetch(f"http://{pager}/api/v2/alerts") or "[]")
        return [each for each in alerts if each["labels"]["alertname"] == "BreaklineIncident"]

    with ExitStack() as stack:
        exporter = stack.enter_context(answering(scrape)).removeprefix("http://")
        times = int(time.time()) - np.arange(1_800, 0, -1)
        names = (f'orders{{host="{host}",instance="{exporter}",job="shop"}}' for host in hosts)
        load_history(tmp_path, {name: (times, random.normal(400, 10, 1_800)) for name in names})
        config = {
            "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
            "rule_files": [str(DEPLOY / "prometheus/rules.yml")],
            "alerting": {"alertmanagers": [{"static_configs": [{"targets": [pager]}]}]},
            "scrape_configs": [
                {"job_name": job, "static_configs": [{"targets": [target]}]}
                for job, target in {"shop": exporter, "breakline": listen}.items()
            ],
        }
        alertmanager = running(
            program("prometheus-alertmanager", "alertmanager"),
            f"--config.file={DEPLOY}/alertmanager/alertmanager.yml",
            f"--storage.path={tmp_path}/alertmanager",
            f"--web.listen-address={pager}",
            "--cluster.listen-address=",
        )
        stack.enter_context(alertmanager)
        url = stack.enter_context(prometheus(tmp_path, config=config, port=port))
        source = ["--prometheus", url, "--query", "orders", "--step", "1s", "--since", "1h"]
        flags = [*source, "--listen", listen, "--incidents"]
        daemon = stack.enter_context(Daemon(tmp_path, flags, settings={"prometheus.delay": 2}))
        daemon.wait_until_ready()
        daemon.wait_for_more("messages_total", len(hosts))
        assert daemon.events() == incidents() == []
        faults.append(time.time())
        alert, *_ = daemon.wait_until(incidents, "the alert")
        print(f"The alert came {time.time() - faults[0]:.0f} s after the fault.")
    assert alert["status"]["state"] == "active"
    assert alert["labels"]["series"].startswith("orders{")
