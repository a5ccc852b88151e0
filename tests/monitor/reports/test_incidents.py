"""Incidents in ``replay --report``, and the expected ranges that it shares with the dashboard."""

import re

import numpy as np
import pandas as pd
import pytest

from monitor.cli.main import invoke
from monitor.config.settings import Settings
from monitor.incidents.notices import AffectedSeries, Notice
from monitor.reports.incident_traces import traces_of
from tests.support.playing import FIVE_MINUTES, START, batch_of


def test_a_long_file_and_a_wide_one_give_the_same_post_mortem(tmp_path):
    rng = np.random.default_rng(0)
    times = pd.date_range("2026-03-01", periods=2_500, freq="min", name="time")
    wide = pd.DataFrame(rng.normal(100, 1, (2_500, 3)), times, ["<b>orders", "api", "calm"])
    wide.iloc[400:415, :2] *= [0, 1.5]
    wide.to_csv(tmp_path / "wide.csv")
    wide.melt(var_name="series", ignore_index=False).to_csv(tmp_path / "long.csv")
    sections = []
    for name in ("wide", "long"):
        page = tmp_path / f"{name}.html"
        assert invoke(["replay", str(tmp_path / f"{name}.csv"), "--report", str(page)]) == 0
        sections.append(re.search(r"<section.*?</section>", page.read_text(), re.S)[0])
    assert sections[0] == sections[1]
    assert "Incident at 2026-03-01 06:40" in sections[0]
    assert "&lt;b&gt;orders fell to 0" in sections[0]
    assert "data:image/svg+xml" in sections[0]


def notice_of(first, end, **values):
    began, resolved = ((START + FIVE_MINUTES * row) * 10**6 for row in (first, end))
    series = AffectedSeries(name="feed", began="", began_us=began, at_us=began, **values)
    words = dict.fromkeys(("id", "notice_id", "time", "began", "summary"), "a")
    times = {"time_us": resolved, "began_us": began}
    return Notice(state="resolved", scope={}, count=1, series=[series], **words, **times)


@pytest.mark.parametrize("log", [False, True])
def test_the_expected_range_follows_the_cycle_through_the_incident(log):
    rows = np.arange(4_000)
    usual = 1_000 * np.exp(0.5 * np.sin(2 * np.pi * rows / 288))
    values = usual * np.random.default_rng(0).normal(1, 0.01, len(rows))
    values[2_000:2_100] /= 2
    told = {"expected": usual[2_000], "low": 0.95 * usual[2_000], "high": 1.05 * usual[2_000]}
    notice = notice_of(2_000, 2_112, direction="down", **told)
    settings = Settings(model={"period": "1d", "log": log})
    (trace,) = traces_of([batch_of(values)], [notice], settings).values()
    assert trace.values == pytest.approx(values[1_910:2_113])
    assert trace.expected == pytest.approx(usual[1_910:2_113], rel=0.05)
    assert (np.array(trace.values) < trace.low)[90:190].all()


def test_a_series_that_never_came_back_is_drawn_up_to_its_silence():
    values = np.random.default_rng(0).normal(100, 1, 300)
    notice = notice_of(300, 400, direction="silent")
    (trace,) = traces_of([batch_of(values)], [notice], Settings()).values()
    assert trace.values == pytest.approx(values[210:])
    assert (trace.low[0], trace.high[0]) == pytest.approx((values[210:].min(), values[210:].max()))
