import re
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from prometheus_client import generate_latest

from monitor.cli.main import invoke
from monitor.config.loading import load_settings
from monitor.config.web import WebSettings
from monitor.metrics.collector import BreaklineCollector
from monitor.metrics.telemetry import Telemetry
from tests.support.programs import program, succeed
from tests.support.web import get, serving

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
RULES = DEPLOY / "prometheus/rules.yml"
RULE_TESTS = DEPLOY / "prometheus/rules.test.yml"
UNIT = DEPLOY / "systemd/breakline.service"
MANIFESTS = {
    manifest["kind"]: manifest
    for manifest in yaml.safe_load_all((DEPLOY / "kubernetes/breakline.yaml").read_text())
}
POD = MANIFESTS["Deployment"]["spec"]["template"]["spec"]
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def exported_metrics():
    text = generate_latest(BreaklineCollector(Telemetry(), WebSettings())).decode()
    return set(re.findall(r"# TYPE breakline_(\w+)", text))


@pytest.mark.programs
def test_the_alert_rules_pass_their_cases():
    assert "SUCCESS" in succeed(program("promtool"), "test", "rules", RULE_TESTS)


def test_every_alert_has_a_case_in_which_it_fires_and_a_runbook_entry():
    groups = yaml.safe_load(RULES.read_text())["groups"]
    alerts = {rule["alert"]: rule for group in groups for rule in group["rules"]}
    tests = yaml.safe_load(RULE_TESTS.read_text())["tests"]
    fired = {c["alertname"] for test in tests for c in test["alert_rule_test"] if c["exp_alerts"]}
    entries = re.findall(r"^## (Breakline\w+)", (ROOT / "docs/runbook.md").read_text(), re.M)
    assert set(alerts) == fired == set(entries)
    for name, rule in alerts.items():
        assert rule["annotations"]["runbook"] == f"docs/runbook.md#{name.lower()}"


@pytest.mark.skipif(sys.platform != "linux", reason="the process metrics come from /proc")
def test_the_rules_use_only_metrics_that_exist():
    assert set(re.findall(r"breakline_(\w+)", RULES.read_text())) <= exported_metrics()


def test_the_manual_lists_exactly_the_metrics_that_exist():
    tables = (
        (ROOT / "docs/events-and-metrics.md").read_text().split("## Metrics")[1].split("\n## ")[0]
    )
    first_cells = "".join(re.findall(r"^\|([^|]*)\|", tables, re.M))
    listed = set(re.findall(r"`(\w+)[`{]", first_cells))
    assert listed == {name for name in exported_metrics() if not name.startswith("process_")}


@pytest.mark.programs
def test_prometheus_and_alertmanager_accept_their_configs():
    succeed(program("promtool"), "check", "config", DEPLOY / "prometheus/prometheus.yml")
    succeed(program("amtool"), "check-config", DEPLOY / "alertmanager/alertmanager.yml")


def test_every_shipped_config_passes_check_config(tmp_path):
    embedded = tmp_path / "breakline.toml"
    embedded.write_text(MANIFESTS["ConfigMap"]["data"]["breakline.toml"])
    configs = [embedded, *DEPLOY.rglob("*.toml")]
    assert [invoke(["check-config", str(config)]) for config in configs] == [0, 0, 0]


@pytest.mark.programs
def test_compose_accepts_its_file():
    assert "demo-producer" in succeed(
        program("docker-compose"), "-f", DEPLOY / "compose.yaml", "config"
    )


def test_compose_mounts_files_that_exist_and_publishes_only_on_loopback():
    for service in COMPOSE.values():
        assert all((DEPLOY / mount.split(":")[0]).exists() for mount in service.get("volumes", []))
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_the_image_is_given_every_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    for package in project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]:
        assert f"COPY {package} " in (DEPLOY / "Dockerfile").read_text()
        assert f"!{package}\n" in (DEPLOY / "Dockerfile.dockerignore").read_text()


@pytest.mark.programs
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(
        UNIT.read_text().replace("/opt/breakline/bin", str(Path(sys.executable).parent))
    )
    assert succeed(program("systemd-analyze"), "verify", unit) == ""


def test_the_pod_probes_routes_that_answer_on_the_default_port():
    (container,) = POD["containers"]
    assert container["ports"] == [{"name": "http", "containerPort": WebSettings().address[1]}]
    with serving(Telemetry(), token="s3cret") as url:
        answers = [
            get(url + container[f"{probe}Probe"]["httpGet"]["path"]).status
            for probe in ("startup", "liveness", "readiness")
        ]
    assert answers == [200, 200, 503]


def test_every_supervisor_waits_for_the_last_checkpoint():
    waits = [
        POD["terminationGracePeriodSeconds"],
        int(COMPOSE["breakline"]["stop_grace_period"].removesuffix("s")),
        int(re.search(r"TimeoutStopSec=(\d+)", UNIT.read_text())[1]),
    ]
    assert min(waits) > load_settings(None, {}).state.stop_timeout
