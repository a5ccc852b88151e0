"""Input that is not keyed by series gives the events that keyed input does."""

import json
import random
import signal
import sys
from dataclasses import fields

import numpy as np
import pytest

from monitor.config.settings import Settings
from monitor.engine.batch import Batch
from monitor.sources.kafka.forwarded import ForwardedDecoder, encode_rows
from monitor.sources.kafka.unpacking import Record
from tests.support.pipeline import DOOMED, Pipeline, by_series, simulate, undisturbed_events

MESSAGES = simulate(series=20, length=700)


def scatter(pipeline, messages):
    chance = random.Random(len(messages))
    pipeline.broker.produce(
        pipeline.topic,
        [
            {"value": json.dumps(each).encode(), "partition": chance.choice(pipeline.partitions)[1]}
            for each in messages
        ],
    )


@pytest.mark.kafka
def test_twelve_partitions_through_a_crash_and_a_handover(broker, start_daemon):
    pipeline = Pipeline(broker, partitions=12)
    arguments, dead = (*pipeline.arguments, "--repartition"), f"{pipeline.group}-dead"
    settings = {"kafka.repartition_partitions": 4, "kafka.dead_letter_topic": dead}
    scatter(pipeline, [*MESSAGES[:5_000], "rubbish"])
    command = (sys.executable, "-m", "tests.support.crash", "while-forwarding", "3000")
    crashing = start_daemon(*arguments, settings=DOOMED | settings, command=command)
    assert crashing.wait() == -signal.SIGKILL

    first, second = (start_daemon(*arguments, settings=settings) for _ in range(2))
    for member in (first, second):
        member.wait_for_metric("observations_total", 1)
    pipeline.wait_until_read(first)
    scatter(pipeline, MESSAGES[5_000:9_000])
    merging = max(first, second, key=lambda member: len(member.lags()))
    assert merging.stop() == 0
    last = second if merging is first else first
    scatter(pipeline, MESSAGES[9_000:])
    pipeline.wait_until_read(last)
    expected = by_series(undisturbed_events(MESSAGES))
    last.wait_until(lambda: last.lags() == [0] * (12 + 4), "no lag")
    last.wait_until(lambda: len(pipeline.events()) >= sum(map(len, expected.values())), "events")
    assert last.stop() == 0
    assert by_series(pipeline.events()) == expected
    assert len(broker.read(f"breakline-state.{pipeline.group}.__by-series")) == len(MESSAGES)
    assert [letter.value for letter in broker.read(dead)] == [b'"rubbish"']
    assert "is on partitions" not in first.log() + second.log()


def test_a_forwarded_row_is_whole():
    regressors = {"load": np.array([1.5, np.nan])}
    batch = Batch(
        ["é", "b"],
        np.array([-1, 2**60]),
        np.array([np.nan, 0.1]),
        ["2026-01-01", None],
        regressors,
        {"b": {"team": "search"}},
    )
    records = [
        Record(0, 0, n.encode(), v) for n, v in zip(batch.series, encode_rows(batch), strict=True)
    ]
    decoder = ForwardedDecoder(Settings(model={"regressors": ["load"]}))
    decoded, rejections = decoder.decode([Record(0, 0, None, b"foreign"), *records])
    for field in fields(Batch):
        assert repr(getattr(decoded, field.name)) == repr(getattr(batch, field.name))
    assert ([each.position for each in rejections], decoder.positions) == ([0], [1, 2])
