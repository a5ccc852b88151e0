import numpy as np
import pytest

from detectors import InputError
from detectors.calibration.trigger_tables import trigger_threshold
from detectors.triggers import RECIPES, Trigger

every_trigger = pytest.mark.parametrize("name", RECIPES)


@pytest.mark.parametrize("name", [name for name in RECIPES if name != "kswin"])
def test_alarms_come_at_the_stated_spacing(name):
    trigger = Trigger(name, 1000)
    scores = np.random.default_rng(0).normal(size=100_000).tolist()
    assert 70 <= sum(trigger.update(score) is not None for score in scores) <= 130


@every_trigger
def test_a_rarer_alarm_needs_a_higher_threshold(name):
    levels = [trigger_threshold(name, spacing) for spacing in (500, 5e3, 5e4, 1e6, 1e7, 1e8)]
    assert levels[0] > 0
    assert np.all(np.diff(levels) > 0)


@every_trigger
def test_its_scores_rebuild_it_and_stay_few(name):
    longest = RECIPES[name].longest
    scores = np.random.default_rng(1).normal(size=longest + 200)
    scores[-80:] -= 3
    trigger = Trigger(name, 1e6)
    live = trigger.scores
    for score in scores[:-120].tolist():
        assert trigger.update(score) is None
        assert len(live) < longest
    twin = Trigger(name, 1e6, live)
    assert twin.ratio == trigger.ratio
    crossings = [(trigger.update(score), twin.update(score)) for score in scores[-120:].tolist()]
    assert all(ours == theirs for ours, theirs in crossings)
    assert trigger.scores is live
    row, crossing = next((row, pair[0]) for row, pair in enumerate(crossings) if pair[0])
    assert not crossing.is_up
    assert crossing.statistic >= crossing.threshold
    assert row + 1 - crossing.rows == pytest.approx(40, abs=3)


@pytest.mark.parametrize("name", [name for name in RECIPES if name != "kswin"])
def test_sees_a_shift_that_began_before_it_started(name):
    trigger = Trigger(name, 10_000)
    scores = 2 + np.random.default_rng(2).normal(size=40)
    assert any(trigger.update(score) for score in scores.tolist())


def test_page_hinkley_shows_its_progress():
    trigger = Trigger("page-hinkley", 10_000, [0.0] * 300 + [2.0] * 3)
    assert trigger.ratio * trigger_threshold("page-hinkley", 10_000) == pytest.approx(
        5.21, abs=0.01
    )


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="unknown trigger 'ddm'"):
        Trigger("ddm", 1000)
