"""The scoreboard's rules, and that it measures what the daemon does."""

import numpy as np
import pandas as pd
import pytest

import breakline
from detectors.errors import InputError
from monitor.config.incidents import IncidentSettings
from monitor.engine.score.trees import shipped_trees
from training.bands import Band, band_tallies, best_band
from training.cases import HOUR, Case, Trouble
from training.datasets import read_set
from training.judging import Tally, is_right
from training.paging import pages_of, signals_of
from training.recording import record, rescore


def week(values=0.0, **truth):
    return Case("", 300 * np.arange(2_016), np.zeros(2_016) + values, **truth)


def test_a_page_catches_from_3_rows_before_to_6_after():
    troubles = [Trouble(first, first + 10) for first in (50, 200, 400, 600, 800)]
    tally = Tally()
    tally.add(week(troubles=troubles, start=100), np.array([52, 90, 196, 397, 405, 616, 817]))
    assert (tally.delays, tally.incidents) == ([0, 16], 4)
    assert [row for _, row in tally.others] == [196, 817]
    assert tally.rate == pytest.approx(2 * 2_016 / 1_916)


@pytest.mark.parametrize(
    ("pages", "expected"),
    [([206], True), ([50, 200, 510], True), ([], False), ([207], False), ([200, 203], False)],
)
def test_a_situation_wants_one_page_in_time(pages, expected):
    case = week(troubles=[Trouble(200, 240)], optional=[(500, 520)], start=100)
    assert is_right(case, np.array(pages, int)) == expected


def test_a_band_is_so_many_sds_from_the_trailing_mean():
    values = np.resize([-1.0, 1.0], 2_016)
    values[[500, 1_000, 1_001]] = 5.5
    tallies = band_tallies([week(values, troubles=[Trouble(1_000, 1_001)])])
    found = {band: (each.caught, len(each.others)) for band, each in tallies.items()}
    assert found[Band(6 * HOUR, 1, 1, 5)] == (1, 1)
    assert found[Band(6 * HOUR, 2, 1, 5)] == (1, 0)
    assert found[Band(6 * HOUR, 1, 1, 6)] == (0, 0)
    assert best_band(tallies, 0.0) == 1


def test_the_pages_that_it_scores_are_those_of_a_replay(shared):
    case = read_set(shared / "data", "servers")[0]
    findings = [rescore(record(case, n), shipped_trees())[0] for n in range(case.values.shape[1])]
    rows = pages_of(case, signals_of(findings), IncidentSettings())
    told = breakline.replay(pd.DataFrame(case.values, pd.to_datetime(case.seconds, unit="s")))
    opened = [each.time_us // 10**6 for each in told.notices if each.state == "open"]
    assert case.seconds[rows].tolist() == opened
    tally = Tally()
    tally.add(case, rows)
    assert tally.share >= 0.55
    assert tally.rate <= 1


def test_a_missing_set_is_named(tmp_path):
    with pytest.raises(InputError, match="kpi"):
        read_set(tmp_path, "kpi")
