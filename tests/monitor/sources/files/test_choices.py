"""The time and the values are chosen by what the columns hold."""

import hashlib
import logging

import numpy as np
import pandas as pd
import pytest

from monitor.sources.files.stream import open_stream
from tests.support.feeds import stepped, table

HOURS = pd.date_range("2024-04-06", periods=60, freq="h")
DAYS = pd.date_range("2024-04-06", periods=60)
VALUES = np.round(stepped(60, 30) + 10, 3).tolist()
COUNTS = np.round(10 * np.array(VALUES)).astype(int)
COMMITS = [hashlib.sha1(bytes([row])).hexdigest() for row in range(60)]


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("date", ["2026-01-07"] * 60),
        ("year", [2024] * 60),
        ("LAST UPDATE", ["01/07/26 23:00:00"] * 60),
        ("updated_at", HOURS[::-1]),
        ("month", DAYS.strftime("%Y-%m")),
        ("batch", ["2026-01-07", "2026-01-08"] * 30),
        ("table", [0] * 60),
        ("StoreID", [7] * 60),
        ("request_id", COUNTS),
        ("window", ["5m"] * 60),
    ],
)
def test_a_column_beside_the_time_is_neither_the_time_nor_a_series(read, name, other):
    (series,) = read(table(other, DAYS.date, VALUES, header=f"{name},when,paid"))
    assert (series.name, series.labels) == ("paid", list(map(str, DAYS.date)))


def test_a_time_that_is_constant_only_in_the_first_rows_is_the_time(read, monkeypatch):
    monkeypatch.setattr("monitor.sources.files.tables.table._CHUNK_CELLS", 300)
    days, names = np.repeat(DAYS.date[:2], 250), [f"s{number}" for number in range(250)] * 2
    every = read(table(days, names, range(500), header="date,series,value"))
    assert every[0].labels == ["2024-04-06", "2024-04-07"]


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Date + hour (YYYYMMDDHH)", [HOURS.strftime("%Y%m%d%H")]),
        ("bucket", [DAYS.strftime("%Y%m%d")]),
        ("Date,Hour", [HOURS.strftime("%Y%m%d"), HOURS.hour]),
        ("stamp", [1_700_000_000 + 60 * np.arange(60)]),
        ("Fiscal year", [np.arange(1950, 2010)]),
        ("Nth day", [np.array([f"{day:04}" for day in range(60)])]),
    ],
)
def test_rows_sorted_by_size_go_back_into_time_order(read, header, columns):
    order = np.argsort(-COUNTS, kind="stable")
    cells = (column[order] for column in (*columns, COUNTS, COUNTS // 3))
    content = table(*cells, header=f"{header},Users,Sessions")
    content = content.replace("\n", "\n" + "," * len(columns) + "9,9,Grand total\n", 1)
    users, _ = read(content)
    assert users.values.tolist() == COUNTS.tolist()


@pytest.mark.parametrize("given", [{}, {"series": "site"}, {"values": ("y",)}, {"series": "none"}])
def test_a_missing_time_is_said_whatever_the_flags(read, caplog, given):
    caplog.set_level(logging.INFO)
    read(table(["2026-01-07"] * 60, ["a"] * 60, VALUES, header="date,site,y"), **given)
    assert "found no time column" in caplog.text


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("header", ["time,value", "step,value", None])
@pytest.mark.parametrize("gap", ["", "NaN"])
def test_empty_cells_spoil_neither_delimiter_nor_column(read, delimiter, header, gap):
    hours = pd.date_range("2025-01-06", periods=310, freq="h")
    times = range(310) if header == "step,value" else hours
    (series,) = read(table(times, [gap] * 250 + VALUES, header=header, delimiter=delimiter))
    np.testing.assert_array_equal(series.values, [np.nan] * 250 + VALUES)
    assert series.labels == list(map(str, times))


@pytest.mark.parametrize(
    ("header", "names", "given"),
    [
        ("commit,ms", COMMITS, {}),
        ("at,ms", [each[:7] for each in COMMITS], {}),
        ("sha,time", COMMITS, {}),
        ("version,ms", [f"1.{row // 9 + 1}.{row % 9 + 1}" for row in range(60)], {}),
        ("change,ms", [f"fix-{each[:5]}" for each in COMMITS], {"time": "change"}),
    ],
)
def test_the_names_of_commits_are_times_in_the_order_of_the_file(read, save, header, names, given):
    content = table(names, VALUES, header=header)
    (series,) = read(content, **given)
    assert (series.labels, series.values.tolist(), series.is_calendar) == (names, VALUES, False)
    assert series.seconds.tolist() == list(range(60))
    if not given:
        with open_stream(save(content)) as stream:
            assert stream.format_time(series.name, 30, 30_000_000, None) == names[30]


def test_benchmarks_keep_their_own_commits(read):
    content = table(
        COMMITS[30:] + COMMITS, "a" * 30 + "b" * 60, VALUES[30:] + VALUES, header="commit,case,time"
    )
    assert [each.labels for each in read(content, series="case")] == [COMMITS[30:], COMMITS]


def test_a_date_is_the_time_unless_the_commit_is_asked_for(read):
    content = table(COMMITS, DAYS.date, VALUES, header="commit,date,ms")
    assert read(content)[0].labels[0] == "2024-04-06"
    assert read(content, time="commit")[0].labels == COMMITS
