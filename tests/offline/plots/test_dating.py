"""What the plot of a dating shows, read back from its artists."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num

import offline
from offline.plots.marks import BUCKETS, extremes
from offline.plots.timeline import timeline


def stepped(n=120):
    return np.random.default_rng(0).normal(size=n) + 8.0 * (np.arange(n) >= n // 2)


def labelled(axes, label):
    return next(each for each in axes.get_children() if each.get_label() == label)


@pytest.mark.parametrize("method", ["auto", "bai-perron", "probabilistic"])
def test_the_break_is_drawn_at_its_date(method):
    series = pd.Series(stepped(), pd.date_range("2020-01-01", periods=120))
    series.iloc[10] = np.nan
    dating = offline.date(series, method=method)
    top, *lower = dating.plot().axes
    (line,) = labelled(top, "break").get_segments()
    assert line[0, 0] == date2num(series.index[60])
    assert [text.get_text() for text in top.texts].count("2020-03-01") == 1
    fitted = labelled(top, "fitted").get_ydata()
    assert [fitted[0], fitted[-1]] == pytest.approx(
        [series[:60].mean(), series[60:].mean()], abs=0.02
    )
    assert len(lower) == (method != "bai-perron")
    for axes in lower:
        tallest = max(axes.collections[0].get_segments(), key=lambda bar: bar[1, 1])
        assert tallest[1].tolist() == [line[0, 0], dating.probabilities[0].max()]


def test_a_cycle_is_put_back_for_the_picture():
    values = stepped(240) + 5 * np.sin(np.arange(240) * np.pi / 6)
    top = offline.date(values).plot().axes[0]
    np.testing.assert_allclose(labelled(top, "observed").get_ydata(), values)


def test_thinning_keeps_every_spike():
    values = np.random.default_rng(0).normal(size=200_001)
    values[[7, 99_999, 200_000]] = 50, -50, 50
    rows = extremes(values)
    assert {7, 99_999, 200_000} <= set(rows.tolist())
    assert len(rows) <= 2 * BUCKETS + 2


@pytest.mark.parametrize(
    ("time", "clock", "labels", "kind"),
    [
        ([0, 60, np.nan, 180], True, "abcd", "dates"),
        ([0, 60, 30, 180], True, "abcd", "rows"),
        ([0, 1, 2, 3e15], True, "abcd", "rows"),
        ([1, 2, 4, 8], False, "1248", "numbers"),
        ([0, 1, 2, 3], False, "abcd", "rows"),
    ],
)
def test_rows_are_spaced_by_time_where_it_can_be_drawn(time, clock, labels, kind):
    line = timeline(np.array(time, dtype=float), clock, labels)
    assert line.kind == kind
    assert (np.diff(line.places) > 0).all()


def test_where_labels_collide_the_larger_break_gets_one():
    values = stepped(2000) + 3.0 * (np.arange(2000) >= 970)
    dating = offline.date(values)
    assert len(dating.breaks) == 2
    texts = {text.get_text() for text in dating.plot().axes[0].texts}
    assert [each.first_after in texts for each in dating.breaks] == [False, True]


def test_a_dense_cycle_is_left_out_of_the_fit_so_that_the_data_shows():
    values = stepped(3000) + 9 * np.sin(np.arange(3000) * np.pi / 6)
    line = labelled(offline.date(values).plot().axes[0], "fitted, less its cycle").get_ydata()
    assert [np.nanmin(line), np.nanmax(line)] == pytest.approx([0, 8], abs=0.2)
