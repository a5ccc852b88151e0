"""Events are a function of a series' observations and the config alone."""

import threading
from concurrent.futures import ThreadPoolExecutor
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


@pytest.mark.parametrize("size", [13, 3_000])
def test_a_pool_changes_nothing(size):
    with ThreadPoolExecutor(2) as pool:
        engine = Engine(DETECTION, pool=pool)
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


def test_a_slow_verdict_holds_back_its_own_series_only():
    with ThreadPoolExecutor(1) as pool:
        gate = threading.Event()
        pool.submit(gate.wait)
        engine = Engine(DETECTION, pool=pool)
        early = engine.feed(mixed_feed()) + engine.collect()
        is_waiting = engine.pending == 8 and engine.held > 0
        spike = np.append(np.tile([0.0, 1.0, 3.0], 100), 1e3)
        (other,) = engine.feed(batch_of(spike, name="other"))
        gate.set()
        late = engine.finish()
    assert is_waiting
    assert {event.kind for event in early} == {"alarm"}
    assert (other.kind, other.index) == ("alarm", 300)
    late = [event for event in late if event.series != "other"]
    assert by_series(early + late) == by_series(in_one_batch())


def test_no_look_runs_on_the_feeding_thread():
    """Not even the one that closes an alarm because something far larger has happened."""
    rows, threads, interrupted = np.arange(900), set(), 0
    with ThreadPoolExecutor(1) as pool:
        engine = Engine(
            Detection(), pool=pool, on_reestimation=lambda _: threads.add(threading.get_ident())
        )
        for seed in range(10):
            noise = np.random.default_rng(seed).normal(size=len(rows))
            values = noise * np.where(rows >= 600, 2, 1) + 100 * (rows >= 680)
            events = engine.feed(batch_of(values, name=str(seed))) + engine.drain()
            assert events == play(values, name=str(seed))[: len(events)]
            interrupted += sum(event.index == 680 for event in events) == 2
    assert interrupted
    assert threading.get_ident() not in threads


def test_an_alarm_that_needs_no_look_does_not_queue_behind_other_verdicts():
    steady = np.tile([0.0, 1.0, 3.0], 100)
    stepped = np.concatenate([steady, steady[:60] + 1e3])
    with ThreadPoolExecutor(1) as pool:
        gate = threading.Event()
        pool.submit(gate.wait)
        engine = Engine(Detection(), pool=pool)
        events = [e for name in range(100) for e in engine.feed(batch_of(stepped, name=str(name)))]
        waiting = engine.pending
        gate.set()
    assert waiting == 100
    assert [(event.kind, event.index) for event in events] == [("alarm", 300)] * 100
