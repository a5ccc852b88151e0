"""One contract for every compiled detector of the registry."""

import pickle

import numpy as np
import pytest

from detectors import DetectorBank
from detectors.calibration.budget import threshold
from detectors.registry import NAMES, module_of
from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from tests.support.playing import batch_of, of_kind, part

pytestmark = pytest.mark.parametrize("name", NAMES)


def bank_of(name, every=1_000_000):
    return DetectorBank(1, detectors=[name], false_alarm_every=every)


def alarms(bank, values):
    return bank.update(np.zeros(len(values), int), values)


def rows(name, values):
    return [alarm.row for alarm in alarms(bank_of(name), values)]


def changing():
    values = np.random.default_rng(0).normal(size=900)
    values[600:] = 10 * values[600:] + 100
    return values


def test_its_thresholds_rise_with_the_spacing(name):
    for table in module_of(name).TABLES:
        levels = [threshold(table, 10.0**power) for power in range(4, 9)]
        assert levels == sorted(set(levels))


def test_it_finds_a_gross_change_and_describes_it(name):
    (alarm,) = alarms(bank_of(name), changing())
    assert alarm.detector == name and 600 <= alarm.row <= 700
    assert alarm.statistic > alarm.threshold > 0


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1.0), (0.0, 1e-9), (-5.0, 1e12)])
def test_units_do_not_matter(name, offset, scale):
    assert rows(name, offset + scale * changing()) == rows(name, changing())


def test_values_that_are_not_finite_are_skipped(name):
    spoilt = np.insert(changing(), [50, 300], [np.nan, np.inf])
    assert rows(name, spoilt) == [row + 2 for row in rows(name, changing())]


def test_a_constant_raises_nothing(name):
    assert alarms(bank_of(name, 500), np.full(3_000, 0.1)) == []


def test_alone_it_does_not_exceed_the_rate(name):
    noise = np.random.default_rng(0).normal(size=500_000)
    assert len(alarms(bank_of(name, 5_000), noise)) <= 135


def test_its_memory_is_bounded(name):
    bank = bank_of(name)
    size = len(pickle.dumps(bank))
    alarms(bank, changing())
    assert len(pickle.dumps(bank)) == size


def test_the_engine_takes_it_by_name_and_stores_it_midway(name):
    feed, detection = batch_of(changing()), Detection(detectors=[name])
    whole = Engine(detection).feed(feed)
    first, second = Engine(detection), Engine(detection)
    events = first.feed(part(feed, 0, 601))
    second.load("feed", first.dump("feed"))
    assert events + second.feed(part(feed, 601, None)) == whole
    assert {alarm.detector for alarm in of_kind(whole, "alarm")} == {name}
