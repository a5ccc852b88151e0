"""The kinds of input that break other tools, through the command and with its defaults."""

import json

import numpy as np
import pandas as pd
import pytest

import offline
from benchmarks.alarms.noise import arma
from monitor.cli.main import invoke

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def date(tmp_path, capsys):
    def run(values, *flags, seconds=None, **columns):
        seconds = 300 * np.arange(len(values)) if seconds is None else seconds
        time = pd.Timestamp("2026-01-01") + pd.to_timedelta(seconds, "s")
        frame = pd.DataFrame({"time": time, "value": values, **columns})
        frame.to_csv(path := tmp_path / "series.csv", index=False)
        assert invoke(["date", str(path), *flags]) == 0
        text = capsys.readouterr().out
        assert invoke(["date", str(path), "--json", *flags]) == 0
        result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
        assert result["method"] == "auto"
        assert "nan" not in text.lower().split()
        return result | {"text": text, "indices": [each["index"] for each in result["breaks"]]}

    return run


@pytest.fixture
def noise():
    generator = np.random.default_rng(0)
    return lambda n: generator.normal(size=n)


def step(n, at, size=6.0):
    return size * (np.arange(n) >= at)


@pytest.mark.parametrize("value", [0.0, 0.1, -1e12])
def test_constant(date, value):
    result = date(np.full(500, value))
    assert result["verdict"] == "no-break"
    assert result["regimes"][0]["coefficients"] == {"intercept": value}


def test_constant_then_step(date):
    result = date(0.1 + step(600, 500, 0.1))
    assert result["indices"] == [500]
    assert result["breaks"][0]["changed"] == ["level"]


def test_flat_middle(date, noise):
    values = 20 + noise(900)
    values[300:600] = 0
    assert date(values)["indices"] == [300, 600]


def test_frozen_at_the_usual_level(date, noise):
    values = 20 + noise(900)
    values[300:600] = 20
    result = date(values)
    assert result["indices"] == pytest.approx([300, 600], abs=2)
    assert [each["changed"] for each in result["breaks"]] == [["variance"]] * 2


def test_nan_and_inf(date, noise):
    values = noise(600) + step(600, 300)
    values[[30, 60]] = np.nan, np.inf
    result = date(values)
    assert (result["indices"], result["skipped"]) == ([300], [30, 60])
    assert "index 30, 60" in result["text"]


def test_offset_and_scale(date, noise):
    values = noise(600) + step(600, 300)
    results = [date(each) for each in (values, values + 1e9, values * 1e-9)]
    assert [each["indices"] for each in results] == [[300]] * 3
    assert len({str(each["breaks"][0]["interval"]) for each in results}) == 1


@pytest.mark.parametrize("sd", [1.0, 0.0])
def test_lone_spikes(date, noise, sd):
    values = 100 + sd * noise(600)
    values[[0, 300, 599]] = 150
    result = date(values)
    assert result["verdict"] == "no-break"
    assert result["spikes"] == [0, 300, 599]


def test_short_outage(date, noise):
    values = 40 + noise(1200)
    values[600:612] -= 15
    assert date(values)["indices"] == [600, 612]


def test_late_dummy(date, noise):
    promo = step(600, 200, 1)
    values = noise(600) + 2 * promo + step(600, 400)
    result = date(values, "--y", "value", "--x", "promo", promo=promo)
    assert result["indices"] == [400]
    assert result["breaks"][0]["changed"] == ["level"]


def test_collinear(date, noise):
    odd = np.arange(600) % 2
    values = noise(600) + odd + step(600, 300)
    result = date(values, "--y", "value", "--x", "odd", "--x", "even", odd=odd, even=1 - odd)
    assert (result["indices"], result["dropped"]) == ([300], ["even"])
    assert "Dropped even" in result["text"]


def test_three_rows(date, noise):
    result = date([1.0, 2.0, 1.5])
    assert result["verdict"] == "too-little-data"
    assert f"{result['rows_needed']} needed" in result["text"]
    assert date(noise(result["rows_needed"]))["verdict"] != "too-little-data"


def test_off_grid_step(date):
    assert date(400 + step(37, 23, 500))["indices"] == [23]


def test_uneven_sampling(date, noise):
    seconds = np.cumsum(np.repeat([10, 1], 300))
    result = date(0.05 * seconds + noise(600), "--trend", seconds=seconds)
    assert result["verdict"] == "no-break"


def test_counter_reset(date):
    counts = np.random.default_rng(0).poisson(50, (2, 450)).cumsum(axis=1).ravel()
    assert date(counts, "--counter")["verdict"] == "no-break"


@pytest.mark.parametrize("flags", [(), ("--period", "1d")])
def test_daily_peak_then_shift(date, noise, flags):
    peak = 20 * np.exp(-(((np.arange(4032) % 288 - 144) / 25) ** 2))
    result = date(50 + peak + noise(4032) + step(4032, 3168), *flags)
    assert result["indices"] == [3168]
    assert result["model"]["cycle"]["chosen"] == ("1d" if flags else "a day (288 rows)")


def test_persistent_noise(date):
    result = date(arma([0.9])(np.random.default_rng(0), 2000))
    assert result["verdict"] == "no-break"
    assert result["model"]["noise"]["chosen"] == "persistent"


@pytest.mark.parametrize(
    ("frozen", "expected"),
    [([0] * 900, [300]), ([100] * 900, [300]), ([0] * 450 + [50] * 450, [300, 750])],
    ids=["dead", "stuck at the mean", "two levels"],
)
@pytest.mark.parametrize("is_count", [False, True])
def test_a_long_frozen_stretch_does_not_turn_the_noise_into_breaks(frozen, expected, is_count):
    rng, right = np.random.default_rng(0), 0
    for _ in range(10):
        alive = rng.poisson(100, 300) if is_count else rng.normal(100, 10, 300)
        found = offline.date(np.concatenate([alive, frozen])).indices
        right += list(found) == pytest.approx(expected, abs=5)
    assert right >= 8


def test_a_reading_that_sticks_is_one_break():
    rng, right = np.random.default_rng(0), 0
    for _ in range(20):
        alive = rng.normal(size=400)
        found = offline.date(np.pad(alive, (0, 400), "edge")).indices
        right += list(found) == pytest.approx([399], abs=5)
    assert right >= 18
