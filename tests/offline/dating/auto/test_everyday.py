"""Everyday operations: jobs, holidays, heaps, benchmarks and jumps."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

import offline
from benchmarks.alarms.noise import arma
from benchmarks.auto.generated import false_share
from benchmarks.auto.situations import dated, share_right
from benchmarks.situations import SITUATIONS

pytestmark = pytest.mark.filterwarnings("error")


def dating_of(name):
    return dated(SITUATIONS[name](np.random.default_rng(0), False))


@pytest.mark.parametrize("name", SITUATIONS)
def test_a_situation_is_dated_rightly(name):
    # Any stable stretch has a small chance of a false break, so one seed of five may miss.
    right = 2 * share_right(name, range(2), False) + 3 * share_right(name, range(2, 5), True)
    assert round(right) >= 4


@pytest.mark.parametrize(
    ("name", "rows"),
    [("GARCH(0.1, 0.85)", 300), ("counts with bursts", 300), ("mostly zero", 30)],
)
def test_restless_stable_series_seldom_get_a_break(name, rows):
    assert false_share(name, rows, 60) <= 0.15


@pytest.mark.parametrize(
    ("name", "percent"),
    [("office_traffic_falls", -30), ("closed_at_weekends", 20), ("orders_stop", -100)],
)
def test_the_size_of_a_change_under_a_cycle(name, percent):
    assert dating_of(name).sizes[0][0].percent == pytest.approx(percent, abs=1.5)


def test_a_disk_that_fills_faster_has_no_cycle():
    datings = [dated(SITUATIONS["disk_fill"](np.random.default_rng(i), False)) for i in range(6)]
    assert sum(each.choices[1].chosen == "none" for each in datings) >= 5


def test_every_row_stays_in_the_result():
    for name in ("closed_at_weekends", "heap_leak"):
        case = SITUATIONS[name](np.random.default_rng(0), False)
        dating = dated(case)
        assert sum(each.n for each in dating.regimes) == len(case.values)
        assert dating.to_frame("rows")["observed"].to_numpy() == pytest.approx(case.values)


def test_the_newest_rows_are_a_provisional_break():
    dating = dating_of("benchmark_last_three")
    assert (dating.provisional, dating.to_dict()["provisional"]) == (117, 117)
    assert "provisional" in dating.summary().splitlines()[0]
    assert dating.sizes[0][0].percent == pytest.approx(30, abs=2)
    strict = offline.date(dating.sample.inputs.y, min_segment=4)
    assert (strict.indices, strict.provisional) == ((), 117)


def test_a_giant_move_is_a_break_among_heavy_tails_and_has_its_own_size():
    generator, right = np.random.default_rng(0), 0
    for _ in range(10):
        moves = 0.003 * generator.standard_t(3, 1500)
        # A third of the fall is won back over the next weeks, in turmoil.
        moves[1000:1030] = [-0.2, *(0.002 + 3 * moves[1001:1030])]
        dating = offline.date(1.2 * np.exp(moves.cumsum()))
        sizes = dict(zip(dating.indices, dating.sizes, strict=True))
        right += 1000 in sizes and sizes[1000][0].percent == pytest.approx(-18, abs=1)
    assert right == 10


def test_a_robust_test_is_quoted_where_auto_finds_no_break():
    rate = macrodata.load_pandas().data["realint"]
    rate.index = pd.period_range("1959Q1", periods=len(rate), freq="Q")
    note = offline.date(rate).notes[0]
    assert all(words in note for words in ("1973Q1", "1980Q4", "--method bai-perron"))
    assert not offline.date(arma([0.5])(np.random.default_rng(0), 300)).notes


def test_switching_at_uneven_times_is_a_pattern_and_hides_no_step():
    generator = np.random.default_rng(0)
    lengths = generator.integers([60, 15], [200, 40], (20, 2)).ravel()
    values = np.repeat(np.tile([0.0, 12.0], 20), lengths) + generator.normal(size=lengths.sum())
    step = lengths[:20].sum() + 30
    values[step:] += 3
    dating = offline.date(values)
    assert dating.indices == pytest.approx((step,), abs=3)
    assert "a pattern" in dating.summary()
    assert len(offline.date(values, min_segment=10).breaks) >= 39


def test_a_burst_dies_away_but_a_plateau_and_a_fall_are_breaks():
    noise, decay = np.random.default_rng(0).normal(size=300), np.zeros(300)
    decay[150:] = 20 * 0.9 ** np.arange(150)
    assert offline.date(noise + decay).indices == ()
    assert offline.date(noise + 20 * (decay > 4)).indices == (150, 166)
    assert offline.date(noise - decay).indices[0] == 150


def test_a_day_of_zeros_is_no_holiday():
    case = SITUATIONS["one_holiday"](np.random.default_rng(0), False)
    case.values[96 * 15 : 96 * 16] = 0
    assert dated(case).indices == (96 * 15, 96 * 16)


@pytest.mark.parametrize("shortest", [4, 6, 40])
def test_the_shortest_regime_is_the_one_that_was_asked_for(shortest):
    generator = np.random.default_rng(0)
    values = generator.standard_t(2, 400)
    values[200 : 200 + shortest] += 30
    dating = offline.date(values, min_segment=shortest)
    assert {200, 200 + shortest} <= {*dating.indices}
    assert min(each.n for each in dating.regimes) == shortest
