"""The main job on real series: Kafka gives replay's notices, and Prometheus' alert fires."""

import json
from contextlib import ExitStack

import pandas as pd
import pytest

import breakline
from tests.deploy.test_chain import alerts, start_alertmanager, start_prometheus
from tests.support.daemon import wait_until
from tests.support.pipeline import Pipeline
from tests.support.ports import reserve_port
from tests.support.web import receiver
from training.datasets import read_set

pytestmark = [pytest.mark.kafka, pytest.mark.programs]


@pytest.mark.parametrize(
    ("name", "source"), [("kpi", "kpi/c02607e8"), ("servers", "servers/omi-1")]
)
def test_a_labelled_incident_pages(name, source, shared, broker, start_daemon, tmp_path):
    (case,) = (each for each in read_set(shared / "data", name) if each.source == source)
    # The input ends in its longest incident, because one that is over in history does not page.
    trouble = max(case.troubles, key=lambda each: each.last - each.first)
    frame = pd.DataFrame(case.values).add_prefix("m").assign(time=case.seconds)
    frame = frame[: trouble.first + 14]
    expected = [json.loads(each.to_json()) for each in breakline.replay(frame).notices]
    assert expected[-1]["state"] != "resolved"

    pipeline = Pipeline(broker)
    rows = frame.melt("time", var_name="series").sort_values("time", kind="stable")
    pipeline.send(rows.to_dict("records"))
    daemon = start_daemon(*pipeline.arguments)
    prometheus, alertmanager = (f"127.0.0.1:{reserve_port()}" for _ in range(2))
    with ExitStack() as stack:
        pager = stack.enter_context(receiver())
        stack.enter_context(start_alertmanager(tmp_path, alertmanager, {"on-call": pager.url}))
        pipeline.wait_until_read(daemon)
        target = daemon.url.removeprefix("http://")
        stack.enter_context(start_prometheus(tmp_path, prometheus, target, alertmanager))
        (alert, *_) = wait_until(lambda: alerts(pager, "BreaklineIncident"), "a page")
    assert alert["labels"]["incident"] == expected[-1]["id"]
    pipeline.finish(daemon)
    assert pipeline.notices() == expected
