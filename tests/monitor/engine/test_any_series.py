"""No series, however strange, stops the engine or leaves an alarm without its verdict."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from monitor.events import parse_event
from tests.support.playing import START, batch_of, of_kind

MODELS = [
    {},
    {"lags": 3, "trend": True},
    {"period": 5},
    {"period": ["1h", "1d"]},
    {"counter": True, "log": True},
    {"difference": True, "lags": 0},
    {"regressors": ["a", "b"]},
    {"regressors": ["a"], "period": "30m", "trend": True},
]


def strange(generator, n, extremes):
    pieces = []
    while sum(map(len, pieces)) < n:
        rows = int(generator.choice([1, 2, 7, 30, 100, 400]))
        noise = generator.normal(size=rows)
        shapes = [0 * noise, noise, noise.cumsum(), np.round(noise), np.arange(rows), noise > 1.5]
        shapes.append(np.arange(rows) % 2)
        level, scale = generator.choice(extremes, 2)
        with np.errstate(all="ignore"):
            pieces.append(level + scale * shapes[generator.integers(len(shapes))].astype(float))
    return np.concatenate(pieces)[:n]


def check(seed, model, warmup, lasting_after):
    generator, n = np.random.default_rng(seed), 2_500
    values = [0, 1, 1, -3, 20]
    if seed % 2:
        values += [1e-200, 1e-12, 1e12, -1e99, 1e300, np.nan]
    steps = strange(generator, n, [0, 1, 300, 300, 300, 1e5] if seed % 3 else [300])
    seconds = START + (np.abs(steps) if seed % 5 else steps).cumsum()
    regressors = {name: strange(generator, n, values) for name in "ab"}
    engine = Engine(
        Detection(model=model, warmup=warmup, lasting_after=lasting_after, false_alarm_every=500)
    )
    batch = batch_of(strange(generator, n, values), seconds=seconds, regressors=regressors)
    events = engine.feed(batch)
    assert len(engine.table().names) == 1
    assert len(engine.detail("feed").values) == len(engine.detail("feed").fitted)
    events += engine.finish()

    assert [event.alarm_id for event in events[1::2]] == [event.id for event in events[::2]]
    assert [parse_event(event.to_json()) for event in events] == events
    assert all(event.reason != "failed" for event in of_kind(events, "dismissed"))
    for event in of_kind(events, "break"):
        interval = event.change.interval
        assert interval.from_index <= event.change.index <= interval.to_index <= event.index
        assert 0 <= event.p_value <= 1


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from(MODELS),
    st.sampled_from([21, 100]),
    st.sampled_from([10, 30]),
)
def test_any_series(seed, model, warmup, lasting_after):
    check(seed, model, warmup, lasting_after)
