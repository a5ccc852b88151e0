"""One contract for every detector that can be used alone."""

import pickle

import numpy as np
import pytest
from river import base

from detectors import Cusum, CusumSq, DetectorBank, InputError, RollingHansen, RollingNyblom

DETECTORS = {"cusum": Cusum, "cusumsq": CusumSq, "nyblom": RollingNyblom, "hansen": RollingHansen}
each_detector = pytest.mark.parametrize("kind", DETECTORS.values())


def alarms(detector, values):
    found = []
    for position, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected:
            found.append(position)
    return found


def changing():
    values = np.random.default_rng(0).normal(size=900)
    values[600:] = 3 * values[600:] + 4
    return values


@each_detector
def test_it_finds_a_change_and_nothing_before(kind):
    detector = kind(false_alarm_every=1_000_000)
    assert isinstance(detector, base.DriftDetector)
    (position,) = alarms(detector, changing())
    assert 600 <= position <= 700


@each_detector
@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1.0), (0.0, 1e-9), (-5.0, 1e12)])
def test_units_do_not_matter(kind, offset, scale):
    assert alarms(kind(), offset + scale * changing()) == alarms(kind(), changing())


@each_detector
def test_values_that_are_not_finite_are_skipped(kind):
    spoilt = np.insert(changing(), [50, 300], [np.nan, np.inf])
    assert alarms(kind(), spoilt) == [position + 2 for position in alarms(kind(), changing())]


@each_detector
def test_a_constant_stream_raises_nothing(kind):
    assert alarms(kind(false_alarm_every=500), np.full(3_000, 0.1)) == []


@each_detector
def test_a_clone_is_fresh_and_a_copy_carries_on_in_bounded_memory(kind):
    detector, values = kind(warmup=50), changing()
    size = len(pickle.dumps(detector))
    alarms(detector, values[:500])
    assert len(pickle.dumps(detector)) == size
    assert alarms(detector.clone(), values) == alarms(kind(warmup=50), values)
    assert alarms(pickle.loads(pickle.dumps(detector)), values[500:]) == alarms(
        detector, values[500:]
    )


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("every", [2_000, 20_000])
def test_alone_it_keeps_the_rate(name, every):
    rows = 100 * every
    bank = DetectorBank(1, detectors=[name], false_alarm_every=every, lags=0, trend=False)
    found = bank.update(np.zeros(rows, int), np.random.default_rng(0).lognormal(size=rows))
    assert 55 <= len(found) <= 135


@pytest.mark.parametrize("kind", [RollingNyblom, RollingHansen])
def test_the_rolling_tests_see_a_slope_change_that_leaves_level_and_variance_nearly_alone(kind):
    generator = np.random.default_rng(0)
    x = generator.normal(size=800)
    y = np.where(np.arange(800) < 600, 1, 2) * x + generator.normal(size=800)
    detector, found = kind(regressors=1, false_alarm_every=100_000), []
    for position in range(800):
        detector.update(y[position], [x[position]])
        found += [position] * detector.drift_detected
    assert len(found) == 1 and found[0] >= 600


def test_a_bank_equals_its_series_watched_apart():
    values = np.column_stack([changing(), changing()[::-1]])
    together = DetectorBank(2, detectors=["cusum"]).update(np.tile([0, 1], 900), values.ravel())
    for series in (0, 1):
        found = [alarm.row // 2 for alarm in together if alarm.series == series]
        assert found == alarms(Cusum(), values[:, series]) != []


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"false_alarm_every": 10}, "from 500"),
        ({"warmup": 5}, "at least 20"),
        ({"lags": -1}, "lags"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Cusum(**settings)
