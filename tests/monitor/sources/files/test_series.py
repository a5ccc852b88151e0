"""Long and wide files, and the choice of columns."""

import json

import numpy as np
import pytest

from detectors.errors import InputError

WIDE = "year, North ,South\n1871,1,10\n1872,3,30\n1873,2,20\n"
LONG = "year,site,flow\n1871,North,1\n1871,South,10\n1872,North,3\n1872,South,30\n"
LONG += "1873,North,2\n1873,South,20\n"
STACKED = "\n".join(LONG.splitlines()[place] for place in (0, 1, 3, 5, 6, 4, 2))
EXPECTED = {"North": [1, 3, 2], "South": [10, 30, 20]}


def by_name(every):
    return {series.name: series.values.tolist() for series in every}


def test_wide_and_long_files_give_the_same_series(read):
    assert by_name(read(WIDE)) == EXPECTED
    assert by_name(read(LONG, series="site")) == EXPECTED
    assert by_name(read(STACKED, series="site")) == EXPECTED
    assert by_name(read(LONG.replace("site", "Series"))) == EXPECTED


@pytest.mark.parametrize(
    "content", [LONG, STACKED, LONG.replace("North", "1").replace("South", "2")]
)
def test_a_long_file_is_not_mistaken_for_one_series(read, content):
    with pytest.raises(InputError, match="--series site"):
        read(content)
    assert len(read(content, series="none")[-1].values) == 6


def test_a_long_file_with_several_values_names_both(read):
    every = read("t,host,cpu,disk\n1,a,5,6\n1,b,7,8\n", series="host")
    assert by_name(every) == {"a.cpu": [5], "a.disk": [6], "b.cpu": [7], "b.disk": [8]}


@pytest.mark.parametrize("asked", ["north", " NORTH ", "2"])
def test_a_column_is_found_in_any_case_or_by_number(read, asked):
    (series,) = read(WIDE, values=(asked,), regressors=("south",))
    assert series.values.tolist() == EXPECTED["North"]
    assert series.regressors["south"].tolist() == EXPECTED["South"]


def test_a_mistyped_column_lists_the_real_ones(read):
    with pytest.raises(
        InputError, match="--y: no column is named 'nort'; there are year, North, S"
    ):
        read(WIDE, values=("nort",))


def test_a_repeated_name_is_not_guessed(read):
    with pytest.raises(InputError, match="give 2 or 3"):
        read("year,a,a\n1871,1,2\n", values=("a",))


def test_one_bad_column_does_not_stop_the_rest(read, caplog):
    every = read('year,good,empty,mixed\n1871,1,,1.5\n1872,2,,2.5\n1873,3,,"1,5"\n')
    assert by_name(every) == {"good": [1, 2, 3]}
    assert "left out the column empty" in caplog.text
    assert "left out the column mixed: line 4" in caplog.text


def test_a_column_may_start_late(read):
    rows = "".join(f"{row},{row % 7},{'' if row < 500 else 4}\n" for row in range(600))
    late = read("t,early,late\n" + rows)[1]
    assert (late.name, np.isfinite(late.values).sum()) == ("late", 100)


def test_a_dump_of_default_messages_needs_no_flag(read):
    messages = [
        {"series": name, "time": f"2026-03-01T12:0{row}:00Z", "value": value, "x": {"load": row}}
        for name, values in EXPECTED.items()
        for row, value in enumerate(values)
    ]
    content = "\n".join(map(json.dumps, messages))
    assert by_name(read(content)) == EXPECTED
    assert read(content, regressors=("load",))[0].regressors["load"].tolist() == [0, 1, 2]
