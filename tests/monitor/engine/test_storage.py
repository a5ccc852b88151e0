import numpy as np
import pytest

from detectors import InputError
from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from tests.support.playing import batch_of, of_kind, part

FEED = batch_of(np.random.default_rng(0).normal(size=2_000) + 8 * (np.arange(2_000) >= 1_500))


def dumped(rows, **settings):
    engine = Engine(Detection(**settings))
    engine.feed(part(FEED, 0, rows))
    return engine.dump("feed")


def dates(engine, first):
    return [event.change.index for event in of_kind(engine.feed(part(FEED, first, None)), "break")]


@pytest.mark.parametrize(
    "changed", [{"false_alarm_every": 50_000}, {"lasting_after": 100}, {"detectors": ["cusum"]}]
)
@pytest.mark.parametrize("model", [{}, {"period": "2h"}])
def test_other_settings_cost_no_warm_up(changed, model):
    engine = Engine(Detection(model=model, **changed))
    assert engine.load("feed", dumped(1_490, model=model))
    assert dates(engine, 1_490) == [1_500]


def test_another_model_learns_anew_and_keeps_the_index():
    engine = Engine(Detection(model={"lags": 2}))
    assert not engine.load("feed", dumped(1_000))
    assert engine.detail("feed").state == "learning"
    assert dates(engine, 1_000) == [1_500]


def test_an_alarm_under_the_old_model_still_gets_its_verdict():
    engine = Engine(Detection(model={"lags": 2}))
    engine.load("feed", dumped(1_510))
    (event,) = engine.collect()
    assert (event.kind, event.reason) == ("dismissed", "reconfigured")


@pytest.mark.parametrize(
    ("damage", "message"),
    [({"layout": 99}, "layout 99"), ({"state": b"x"}, "damaged"), ({"notes": 3}, "damaged")],
)
def test_damaged_or_newer_state_is_refused_and_leaves_nothing_behind(damage, message):
    engine = Engine(Detection())
    with pytest.raises(InputError, match=message):
        engine.load("feed", dumped(500) | damage)
    assert len(engine) == 0


def test_a_dropped_series_frees_its_place_and_its_alarm_ends():
    engine = Engine(Detection(), max_series=1)
    engine.feed(part(FEED, 0, 1_520))
    engine.feed(batch_of([1, 2], name="other"))
    assert engine.counts()["too_many_series"] == 2
    assert [event.provisional for event in engine.drop("feed")] == [True]
    assert dates(engine, 0) == [1_500]
