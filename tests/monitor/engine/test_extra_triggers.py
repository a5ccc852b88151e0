import msgspec
import numpy as np
import pytest

from detectors.triggers import RECIPES
from monitor.config.detection import Detection
from monitor.engine.engine import Engine
from tests.support.playing import batch_of, of_kind, part, play

every_trigger = pytest.mark.parametrize("name", RECIPES)


def shifted(rows, at):
    return np.random.default_rng(0).normal(size=rows) + 2 * (np.arange(rows) >= at)


@every_trigger
def test_finds_a_shift_that_the_verdict_confirms(name):
    events = play(shifted(1000, 700), detectors=[name], false_alarm_every=100_000)
    alarm, verdict = events
    assert (alarm.detector, alarm.direction) == (name, "up")
    assert 700 < alarm.index < 780
    assert verdict.kind == "break"
    assert msgspec.json.decode(verdict.to_json())["break"]["index"] == pytest.approx(700, abs=3)


@every_trigger
def test_keeps_its_rate_on_heavy_tails(name):
    # River's KSWIN takes a hundred times as long as the others for each value.
    rows, fewest, most = (8_000, 3, 24) if name == "kswin" else (30_000, 30, 80)
    values = np.random.default_rng(1).standard_t(3, rows)
    alarms = of_kind(play(values, detectors=[name], false_alarm_every=500), "alarm")
    assert fewest <= len(alarms) <= most


@every_trigger
def test_a_constant_feed_raises_nothing(name):
    assert play(np.full(600, 7.0), detectors=[name], false_alarm_every=500) == []


@pytest.mark.parametrize("names", [*([name] for name in RECIPES), ["cusum", "mosum", "adwin"]])
def test_survives_dump_and_load(names):
    detection, batch = Detection(detectors=names), batch_of(shifted(1400, 1200))
    whole = Engine(detection)
    expected = whole.feed(batch)
    engine, events = Engine(detection), []
    # From the shift on, the state is stored after every row, so also just before the alarm.
    for first, end in [
        (0, 150),
        (150, 1200),
        *((t, t + 1) for t in range(1200, 1210)),
        (1210, 1400),
    ]:
        events += engine.feed(part(batch, first, end))
        stored = msgspec.msgpack.encode(engine.dump("feed"))
        engine = Engine(detection)
        assert engine.load("feed", msgspec.msgpack.decode(stored))
    assert of_kind(expected, "alarm")
    assert events == expected
    assert engine.dump("feed")["notes"] == whole.dump("feed")["notes"]
