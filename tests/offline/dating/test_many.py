"""Many series: each dated alone, and the breaks that they share."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import offline
from benchmarks.common_breaks import AT, false_share, found_shares, panel
from detectors.errors import InputError

MONTHS = pd.date_range("2010-01", periods=80, freq="MS", name="date")
LATE = np.arange(80) >= 50


@pytest.fixture
def wide():
    """Levels far apart, so that running one series into the next would show."""
    values = np.random.default_rng(0).normal(size=(80, 3)) + np.array([0, 100, 200])
    values[:, :2] += 6 * LATE[:, None]
    return pd.DataFrame(values, MONTHS, pd.Index(["AT", "BE", "CH"], name="country"))


def test_every_shape_of_a_panel_gives_each_series_its_own_dating(wide):
    stacked = wide.unstack().rename("y")
    long = stacked.reset_index()
    for datings in (
        offline.date(wide, lags=1),
        offline.date(wide.reset_index(), time="date", lags=1),
        offline.date(dict(wide.items()), lags=1),
        offline.date(stacked, lags=1),
        offline.date(stacked.swaplevel().sort_index(), lags=1),
        offline.date("y ~ 1", data=stacked.to_frame(), lags=1),
        offline.date("y", data=long, time="date", series="country", lags=1),
        offline.date(long, time="date", series="country", lags=1),
    ):
        times = {name: each.times for name, each in datings.items()}
        assert times == {"AT": [MONTHS[50]], "BE": [MONTHS[50]], "CH": []}
        assert datings["BE"].sample.x[0, 1] == wide["BE"].iloc[0]
    assert datings.to_frame()["series"].tolist() == ["AT", "BE"]


def test_what_takes_one_series_refuses_a_panel(wide):
    stacked = wide.unstack().rename("y")
    for call in (offline.test, offline.prepare, lambda y: offline.fit(y, model="rolling")):
        with pytest.raises(InputError, match="several series, one for each country"):
            call(stacked)
    with pytest.raises(InputError, match="series='country'"):
        offline.date("y ~ 1", data=stacked.reset_index(), time="date")


@pytest.mark.parametrize("names", [("year", "month"), (None, None)])
def test_a_year_and_a_month_are_one_time(wide, names):
    index = pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month], names=names)
    assert offline.date(wide["AT"].set_axis(index)).indices == (50,)


def test_sixty_series_fit_one_screen():
    frame = panel(np.random.default_rng(1), "independent", 60, np.repeat([4, -4, 0], 20))
    datings = offline.date(frame)
    busiest = max(datings.tables()[0].rows, key=lambda row: int(row[1]))
    assert busiest[0] == str(AT)
    assert min(int(busiest[2]), int(busiest[3])) >= 18
    assert len(datings.summary().splitlines()) <= 24
    assert len(datings.plot().axes[0].get_yticks()) == sum(bool(d.breaks) for d in datings.values())


def test_the_common_date_is_that_of_brute_force():
    generator = np.random.default_rng(2)
    x, y = generator.normal(size=(2, 80, 6))
    y += x * (1 + 0.7 * LATE[:, None]) + np.arange(6)

    def total(at):
        sides = [(i, rows) for i in range(6) for rows in (slice(at), slice(at, None))]
        return sum(sm.OLS(y[r, i], sm.add_constant(x[r, i])).fit().ssr for i, r in sides)

    shared = offline.date(pd.DataFrame(y), {"price": pd.DataFrame(x)}, common=True, draws=99)
    assert shared.indices == (min(range(12, 69), key=total),)
    assert shared.breaks[0].changed == ("price",)
    slopes = [np.polyfit(x[shared.indices[0] :, i], y[shared.indices[0] :, i], 1) for i in range(6)]
    assert shared.regimes[1].coefficients["price"] == pytest.approx(np.mean(slopes, axis=0)[0])


def test_two_shared_breaks_name_their_series_in_an_unbalanced_panel():
    frame = pd.DataFrame(np.random.default_rng(3).normal(size=(80, 12)), MONTHS).add_prefix("s")
    frame.iloc[25:, :4] += 3
    frame.iloc[50:, 2:8] -= 3
    frame["flat"] = 1.0
    every = dict(frame.items()) | {"s11": frame["s11"][30:], "s0": frame["s0"].drop(MONTHS[7])}
    shared = offline.date(every, common=True, significance=0.01)
    assert shared.times == [MONTHS[25], MONTHS[50]]
    first, second = shared.participants
    assert {*first[:4]} == {f"s{i}" for i in range(4)}
    assert {*second[:6]} == {f"s{i}" for i in range(2, 8)}
    assert len(first + second) <= 11  # false discoveries are rare, not impossible
    assert "flat" in shared.all_notes[0]
    assert json.loads(json.dumps(shared.to_dict()))["breaks"][0]["first_after"] == "2012-02-01"
    assert shared.to_frame("series")["took_part"].sum() == len(first + second)
    assert len(shared.plot().axes) == 2


@pytest.mark.parametrize("levels", [[0, 3, 0], [0, 20, 0, 20, 0]])
def test_breaks_that_undo_each_other_do_not_hide_each_other(levels):
    values = np.random.default_rng(4).normal(size=(150, 20)).T + np.repeat(
        levels, 150 // len(levels)
    )
    shared = offline.date(pd.DataFrame(values.T), common=True, significance=0.01)
    assert shared.indices == tuple(range(0, 150, 150 // len(levels)))[1:]


def test_a_break_along_what_the_series_share_is_found():
    y = np.random.default_rng(0).normal(size=80) + 4 * LATE
    assert offline.date({"a": y, "b": 2 * y}, common=True).indices == (50,)


def test_a_shift_too_small_for_one_series_is_dated_in_sixty():
    assert min(found_shares("independent", np.full(60, 0.4), 5)) == 1


@pytest.mark.parametrize("noise", ["AR(0.7)", "a factor, all AR(0.5)"])
def test_the_test_holds_its_level_under_dependence(noise):
    assert false_share(noise, 8, 60) <= 0.12


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda wide: wide["AT"], {"common": True}, "several series"),
        (lambda wide: wide, {"common": True, "method": "joint"}, "method of its own"),
        (lambda wide: wide.iloc[[0, *range(79)]], {"common": True}, "time that repeats"),
        (lambda wide: wide.assign(note="a"), {}, "column note of y holds no numbers"),
        (lambda wide: wide, {"series": "shop"}, "no column 'shop'"),
        (lambda wide: wide, {"direction": {"DE": "up"}}, "no series is called DE"),
    ],
)
def test_a_bad_request_is_named(wide, change, options, cause):
    with pytest.raises(InputError, match=cause):
        offline.date(change(wide), **options)
