"""What those who carry signals and notices rely on."""

import json

import msgspec
import numpy as np
import pytest

from monitor.config.settings import Settings
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine
from monitor.incidents.grouper import Grouper
from monitor.incidents.notices import parse_notice
from monitor.incidents.signals import Signal

SETTINGS = Settings()
STEP = 300_000_000


def fleet():
    values = 100 + np.random.default_rng(1).normal(size=(420, 40))
    values[300:320, :12] += 8
    return values


def signals_of(values, *, columns=slice(None), source="", at_once=10**9):
    names = np.array([f"s{n}" for n in range(values.shape[1])])[columns].tolist()
    series, flat = names * len(values), values[:, columns].ravel()
    times = np.repeat(np.arange(len(values)) * STEP, len(names))
    engine, takes = Engine(SETTINGS, incidents=SETTINGS.incidents, source=source), []
    for start in range(0, len(flat), at_once):
        rows = slice(start, start + at_once)
        engine.feed(Batch(series[rows], times[rows], flat[rows], [None] * len(flat[rows])))
        takes.append(engine.take_signals())
    return takes


def notices_of(takes):
    grouper = Grouper(SETTINGS.incidents)
    return [notice for take in takes for notice in grouper.feed(take)]


def test_a_shared_fault_opens_one_incident_that_resolves():
    notices = notices_of(signals_of(fleet()))
    assert len({notice.id for notice in notices}) == 1
    assert (notices[0].state, notices[0].time_us) == ("open", 300 * STEP)
    assert (notices[-1].state, notices[-1].outcome) == ("resolved", "recovered")
    assert {f"s{n}" for n in range(12)} <= {series.name for series in notices[-1].series}
    assert parse_notice(notices[0].to_json()) == notices[0]


@pytest.mark.parametrize("at_once", [17, 40, 1_001])
def test_batches_change_no_notice(at_once):
    assert notices_of(signals_of(fleet(), at_once=at_once)) == notices_of(signals_of(fleet()))


def test_a_topic_and_restarts_change_no_notice():
    takes, grouper, notices = signals_of(fleet(), at_once=97), Grouper(SETTINGS.incidents), []
    for signal in (signal for take in takes for signal in take):
        notices += grouper.feed([msgspec.json.decode(msgspec.json.encode(signal), type=Signal)])
        stored = {key: json.dumps(grouper.dump(key)) for key in grouper.take_changed()}
        grouper = Grouper(SETTINGS.incidents)
        for key, text in stored.items():
            grouper.load(key, json.loads(text))
    assert notices == notices_of(takes)


@pytest.mark.parametrize("lag", [0, 1, 5, 60, 420])
def test_sources_out_of_step_give_one_incident(lag):
    ahead = signals_of(fleet(), columns=slice(0, None, 2), source="a", at_once=20)
    behind = signals_of(fleet(), columns=slice(1, None, 2), source="b", at_once=20)
    pairs = zip(ahead + [[]] * lag, [[]] * lag + behind, strict=True)
    notices = notices_of(take for pair in pairs for take in pair)
    states = [notice.state for notice in notices]
    assert (states.count("open"), states.count("resolved")) == (1, 1)
    if lag <= 1:
        assert notices[0].count >= 12


def test_series_that_fall_silent_together_are_an_incident():
    values = 100 + np.random.default_rng(2).normal(size=(300, 10))
    values[200:230, :4] = np.nan
    opened, resolved = notices_of(signals_of(values, at_once=25))
    assert opened.summary == "s0 fell silent; 3 more series moved with it"
    assert (opened.began_us, opened.time_us) == (200 * STEP, 203 * STEP)
    assert resolved.outcome == "recovered"


def test_scopes_that_come_and_go_are_forgotten():
    """Each pod lives for 100 steps, or for too few to be watched. One stays."""
    settings = Settings.model_validate({"incidents": {"group_by": ["pod"]}})
    engine, grouper = Engine(settings, incidents=settings.incidents), Grouper(settings.incidents)
    generator, sizes = np.random.default_rng(0), []
    for start in range(0, 6_000, 20):
        names = ["lasting", f"pod-{start // 100}", f"brief-{start}"]
        times = np.repeat(start + np.arange(20), 3) * STEP
        labels = {name: {"pod": name} for name in names}
        values = generator.normal(size=60)
        engine.feed(Batch(names * 20, times, values, [None] * 60, series_labels=labels))
        grouper.feed(engine.take_signals())
        sizes.append(len(grouper))
    assert 5 < max(sizes) <= 12
    (lasting,) = (key for key in grouper.keys() if "lasting" in key)  # noqa: SIM118
    assert grouper.dump(lasting)["scope"]["background"]["steps"] > 5_000
