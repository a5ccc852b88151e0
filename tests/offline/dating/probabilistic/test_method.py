import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata, nile

import offline
from benchmarks.papers import dejong_liesenfeld_richard as paper
from detectors.errors import InputError

PAPERS_FORMS = ["one-shot", "sequential", "iterated"]


def date(y, x=None, **options):
    return offline.date(y, x, method="probabilistic", **options)


def noise(rows, seed=0):
    return np.random.default_rng(seed).normal(size=rows)


def test_the_nile_changes_in_level_after_1898():
    flow = nile.load_pandas().data
    result = date(flow.volume, labels=[f"{year:.0f}" for year in flow.year])
    (found,) = result.breaks
    assert (found.last_before, found.first_after, found.changed) == ("1898", "1899", ("level",))
    assert (
        result.probabilities[0][found.interval.from_index : found.interval.to_index + 1].sum()
        >= 0.95
    )
    assert result.to_dict()["date_probabilities"][0]["most_probable"][0]["time"] == "1899"


@pytest.mark.parametrize("form", ["profile", *PAPERS_FORMS])
def test_us_growth_calms_down_in_1983_or_1984(shared, form):
    gdp = pd.read_csv(shared / "data/classic/us_real_gdp.csv", index_col="period").gdp
    growth = (400 * np.log(gdp).diff())["1947Q2":"2002Q3"]
    (found,) = date(growth, lags=1, form=form, change="variance").breaks
    assert "1983Q1" <= found.last_before < found.first_after <= "1984Q2"


def test_us_growth_since_1959_changes_in_variance_alone():
    data = macrodata.load_pandas().data.query("year <= 2002")
    labels = [
        f"{year:.0f}Q{quarter:.0f}" for year, quarter in zip(data.year, data.quarter, strict=True)
    ]
    (found,) = date(np.log(data.realgdp).diff(), labels=labels, lags=1).breaks
    assert found.changed == ("variance",)
    assert "1983Q1" <= found.last_before <= "1984Q2"


def test_the_papers_first_experiment():
    # These errors have long tails: 1,500 replications fix an sd only to about 7%.
    measured = paper.spreads(1, 1500)
    for form, published in paper.TABLE_IV.items():
        assert measured[form] == pytest.approx(published[0], rel=0.2)
    assert measured["sup-wald"] == pytest.approx(paper.TABLE_II["sup-wald"][0], rel=0.1)
    spread, coverage = paper.profile(1, 1500)
    assert spread < min(measured.values())
    assert 0.93 <= coverage <= 0.98


def test_the_papers_kernel_experiment():
    assert paper.spreads(1, 1500, kernel=True) == pytest.approx(paper.TABLE_V, rel=0.2)


def test_the_benchmark_measures_what_date_returns():
    dates = [date(y, x[:, 1], breaks=1).indices[0] for y, x in paper.growth(1, 20)]
    assert paper.profile(1, 20)[0] == pytest.approx(np.std(dates))


@pytest.mark.parametrize(
    "options",
    [{}, *({"form": form} for form in PAPERS_FORMS), {"likelihood": "kernel"}],
    ids=str,
)
def test_several_breaks_are_counted_dated_and_named(options):
    y = noise(450) * np.repeat([1, 1, 8], 150) + np.repeat([0, 5, 5], 150)
    result = date(y, max_breaks=4, significance=0.01, **options)
    assert result.indices == pytest.approx((150, 300), abs=3)
    assert [found.changed for found in result.breaks] == [("level",), ("variance",)]
    assert [each.sum() for each in result.probabilities] == pytest.approx([1, 1])


@pytest.mark.parametrize("form", ["profile", "sequential"])
def test_a_slope_breaks_beside_a_fixed_trend(form):
    # A regressor with a mean would carry its new slope into the level.
    x, time = noise(200, 1) - noise(200, 1).mean(), np.arange(200.0)
    y = 0.5 * time + x * np.where(time < 120, -3, 3) + 0.3 * noise(200)
    result = date(y, {"load": x}, fixed={"time": time}, change="coefficients", form=form)
    assert result.indices == pytest.approx((120,), abs=1)
    assert result.breaks[0].changed == ("load",)


def test_what_the_request_left_out_is_noted():
    y = noise(300) + np.repeat([0, 3, 6], 100)
    assert any("further break" in note for note in date(y).notes)
    assert any("coefficients, held fixed" in note for note in date(y, change="variance").notes)


@pytest.mark.parametrize("bandwidth", ["calibrated", "bootstrap"])
def test_calibration_gives_bandwidths_near_the_papers(bandwidth):
    y, x = next(paper.growth(1, 1))
    result = date(y, x[:, 1], change="variance", likelihood="kernel", bandwidth=bandwidth)
    assert np.abs(np.log(result.bandwidths[0] / paper.TABLE_V_BANDWIDTHS)).max() < np.log(2.5)
    again = date(y, x[:, 1], change="variance", likelihood="kernel", bandwidth=result.bandwidths[0])
    assert again.probabilities[0] == pytest.approx(result.probabilities[0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"change": "mean"}, "unknown change"),
        ({"form": "squares", "change": "both"}, "change in variance"),
        ({"form": "profile", "likelihood": "kernel"}, "one-shot"),
        ({"bandwidth": "rule"}, "kernel"),
        ({"likelihood": "kernel", "bandwidth": (1.0, 0.0)}, "two positive"),
        ({"likelihood": "kernel", "bandwidth": 1.0}, "two positive"),
        ({"breaks": 9}, "at most"),
        ({"level": 95}, "level"),
    ],
)
def test_impossible_requests_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        date(noise(100), **options)


def test_intervals_widen_for_heavy_tails():
    # The unscaled Gaussian likelihood covers about 70% of these.
    assert paper.profile(1, 300, freedom=3)[1] >= 0.85
