"""The main job: a feed goes in through a real broker, and dated breaks and metrics come out."""

import csv
import json
from datetime import UTC, datetime

import pytest

from tests.support.daemon import breakline
from tests.support.pipeline import Pipeline, by_series, simulate, undisturbed_events

pytestmark = pytest.mark.kafka


def test_a_real_database_break_is_published_shown_and_equal_to_replay(broker, shared, start_daemon):
    path = shared / "data/nab/realAWSCloudwatch/rds_cpu_utilization_cc0c53.csv"
    status, output, _ = breakline("replay", path, "--json")
    assert status == 0
    replayed = [json.loads(line) for line in output.splitlines()]
    name = replayed[0]["series"]
    with open(path) as file:
        rows = list(csv.DictReader(file))
    pipeline = Pipeline(broker)
    pipeline.send(
        {"series": name, "time": row["timestamp"], "value": float(row["value"])} for row in rows
    )

    daemon = start_daemon(*pipeline.arguments)
    final = [event for event in replayed if not event.get("provisional")]
    daemon.wait_until(lambda: len(pipeline.events()) >= len(final), "the events", every=0.5)
    daemon.wait_for_metric("observations_total", len(rows))

    breaks = [event["break"] for event in pipeline.events() if event["kind"] == "break"]
    assert [found for found in breaks if abs(found["index"] - 3080) <= 2]
    assert rows[3080]["timestamp"] == "2014-02-25 07:15:00"
    onset = datetime.fromisoformat(breaks[-1]["first_after"]).replace(tzinfo=UTC)
    assert daemon.metric("break_onset_timestamp_seconds", series=name) == onset.timestamp()
    assert daemon.metric("last_break_timestamp_seconds", series=name) > onset.timestamp()
    assert daemon.metric("events_total", kind="break") == len(breaks)
    assert daemon.get("/-/healthy")[0] == 200
    assert pipeline.finish(daemon) == final
    assert daemon.events() == final


def test_a_restart_costs_no_warm_up_and_repeats_nothing(broker, start_daemon):
    messages = simulate(series=12, length=700)
    expected = undisturbed_events(messages)
    # Stop with an alarm open, a few rows after it was raised.
    cut = 12 * (next(e["index"] for e in expected if e["index"] > 250 and e["kind"] == "alarm") + 5)
    pipeline = Pipeline(broker, partitions=3)

    pipeline.send(messages[:cut])
    first = start_daemon(*pipeline.arguments)
    before = pipeline.finish(first)
    assert 2 * sum(event["kind"] == "alarm" for event in before) > len(before)

    pipeline.send(messages[cut:])
    second = start_daemon(*pipeline.arguments)
    pipeline.wait_until_read(second)
    second.wait_for_metric("observations_total", len(messages) - cut)
    assert second.metric("observations_total") == len(messages) - cut
    assert by_series(pipeline.finish(second)) == by_series(expected)
    assert by_series(first.events() + second.events()) == by_series(expected)
