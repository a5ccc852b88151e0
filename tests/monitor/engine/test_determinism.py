"""Events are a function of a series' observations and the config alone."""

from functools import cache

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.detection import Detection
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from tests.support.playing import START, batch_of, part, play

ROWS = 1_500
DETECTION = Detection(
    false_alarm_every=1_000,
    rules=[
        {"match": "declared", "model": {"period": "4h"}},
        {"match": "sloped", "model": {"regressors": ["load"]}},
        {"match": "shuffled", "time": {"reorder": 4}},
        {"match": "counter", "model": {"counter": True}},
    ],
)


@cache
def mixed_feed():
    generator, t = np.random.default_rng(0), np.arange(ROWS)
    load = generator.normal(size=ROWS)

    def noise():
        return generator.normal(size=ROWS)

    columns = {
        "step": noise() + 3 * (t >= 700),
        "outage": noise() - 20 * ((t >= 500) & (t < 510)),
        "holes": np.where(t % 7 == 3, np.nan, noise() * np.where(t >= 900, 6, 1)),
        "daily": noise() + 8 * np.sin(2 * np.pi * t / 288) + 5 * (t >= 1_300),
        "declared": noise() + 9 * (t % 48 < 10) + 4 * (t >= 800),
        "sloped": noise() + load * np.where(t >= 600, 4, 1),
        "shuffled": noise() + 3 * (t >= 400),
        "counter": generator.poisson(np.where(t >= 1_000, 90, 50)).cumsum() % 30_000,
    }
    seconds = np.tile(START + 300 * t[:, None], len(columns))
    seconds[:, list(columns).index("shuffled")] += generator.integers(-400, 400, ROWS)
    return Batch(
        list(columns) * ROWS,
        seconds.ravel() * 1_000_000,
        np.column_stack(list(columns.values())).ravel(),
        [None] * seconds.size,
        {"load": load.repeat(len(columns))},
    )


def by_series(events):
    return [event.to_json() for event in sorted(events, key=lambda event: event.series)]


@cache
def in_one_batch():
    engine = Engine(DETECTION)
    return engine.feed(mixed_feed()) + engine.finish()


def in_batches(engine, size):
    feed, events = mixed_feed(), []
    for first in range(0, len(feed), size):
        events += engine.feed(part(feed, first, first + size)) + engine.collect()
    return events + engine.finish()


def test_every_series_of_the_feed_has_events_and_each_alarm_one_verdict():
    events = in_one_batch()
    alarms = [event.id for event in events if event.kind == "alarm"]
    assert sorted(event.alarm_id for event in events if event.kind != "alarm") == sorted(alarms)
    assert len({event.id for event in events}) == len(events)
    reported = {event.series for event in events if event.kind in ("break", "transient")}
    assert reported == set(mixed_feed().series)


@pytest.mark.parametrize("size", [1, 7, 500, 4_999])
def test_batch_size_changes_nothing(size):
    assert by_series(in_batches(Engine(DETECTION), size)) == by_series(in_one_batch())


@pytest.mark.parametrize(("size", "pause"), [(13, 0.0), (3_000, 0.0), (3_000, 0.002)])
def test_putting_work_off_changes_nothing(size, pause):
    engine = Engine(DETECTION, pause=pause)
    assert by_series(in_batches(engine, size)) == by_series(in_one_batch())
    assert (engine.pending, engine.held) == (0, 0)


@settings(max_examples=10)
@given(st.lists(st.integers(1, 8 * ROWS - 1), min_size=5, max_size=30, unique=True))
def test_restarts_change_nothing(cuts):
    feed, stored, events, first = mixed_feed(), {}, [], 0
    for end in [*sorted(cuts), len(feed)]:
        engine = Engine(DETECTION)
        for name in sorted(stored):
            assert engine.load(name, msgspec.msgpack.decode(stored[name]))
        events += engine.feed(part(feed, first, end))
        stored |= {
            name: msgspec.msgpack.encode(engine.dump(name)) for name in engine.take_changed()
        }
        first = end
    assert by_series(events + engine.finish()) == by_series(in_one_batch())


def test_work_that_is_put_off_holds_back_its_own_series_only():
    engine, steady = Engine(Detection(), pause=0.0), np.tile([0.0, 1.0, 3.0], 100)
    names = [str(number) for number in range(20)]
    for name in ("other", *names):
        assert not engine.feed(batch_of(steady, name=name)) + engine.drain()
    stepped = np.concatenate([steady, steady[:60] + 1e3])
    alarms = [
        e for name in names for e in engine.feed(part(batch_of(stepped, name=name), 300, 360))
    ]
    assert [(event.kind, event.index) for event in alarms] == [("alarm", 300)] * 20
    assert engine.pending == 20
    assert engine.held > 0
    (other,) = engine.feed(part(batch_of(stepped, name="other"), 300, 301))
    assert (other.kind, other.index) == ("alarm", 300)
    # One call takes one series further, so that its verdict goes out before the next is made.
    assert {event.series for event in engine.collect()} == {"0"}
    assert [event.series for event in engine.drain() if event.kind == "break"] == names[1:]


def test_every_look_can_be_put_off():
    """Even the one that closes an alarm because something far larger has happened."""
    rows, looks, interrupted = np.arange(900), [], 0
    for seed in range(10):
        engine, events = Engine(Detection(), pause=0.0, on_reestimation=looks.append), []
        noise = np.random.default_rng(seed).normal(size=len(rows))
        values = noise * np.where(rows >= 600, 2, 1) + 100 * (rows >= 680)
        for first, end in ((0, 680), (680, 900)):
            before = len(looks)
            events += engine.feed(part(batch_of(values), first, end))
            assert len(looks) == before
            events += engine.drain()
        assert events == play(values)[: len(events)]
        interrupted += sum(event.index == 680 for event in events) == 2
    assert interrupted
