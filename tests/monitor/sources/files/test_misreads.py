"""Files that parse without trouble, but mean something else than they seem to."""

import numpy as np
import pandas as pd
import pytest

from detectors.errors import InputError

DURATIONS = np.random.default_rng(0).lognormal(size=60).round(4).tolist()


def rows(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("foot", ["Total,6", "Grand total,6\nAverage:,2\nSource: ours,"])
def test_totals_are_not_data_in_a_file_without_times(read, foot):
    (series,) = read(f"batch,weight\nfirst,1\nsecond,3\nmeander,2\n{foot}\n")
    assert series.values.tolist() == [1, 3, 2]


@pytest.mark.parametrize(
    ("cells", "mixture"),
    [
        (["0.15", "15%", "16%"], "% and plain numbers"),
        (["$5", "$6", "€5"], "$ and €"),
        (["0", "15%", "NA"], None),
        (["$5", "6", "$7"], None),
    ],
)
def test_mixed_units_are_named(read, caplog, cells, mixture):
    read(rows("year,share", [2001, 2002, 2003], cells))
    warnings = [message.partition(":")[0] for message in caplog.messages if "mixes" in message]
    assert warnings == ([f"share mixes {mixture}"] if mixture else [])


def test_a_duration_called_time_is_the_value_beside_a_counter(read):
    (series,) = read(rows("run,time", range(1, 61), DURATIONS))
    assert (series.name, series.labels[0], series.values.tolist()) == ("time", "1", DURATIONS)


def test_a_duration_called_time_is_refused_beside_other_values(read):
    content = rows("time,memory", DURATIONS, DURATIONS[::-1])
    with pytest.raises(InputError, match=r"--y time .* --time time"):
        read(content)
    assert read(content, values=("time",))[0].values.tolist() == DURATIONS
    assert read(content, time="time")[0].seconds == pytest.approx(sorted(DURATIONS))


@pytest.mark.parametrize("step", [1, 0.25])
def test_shuffled_times_are_still_times(read, step):
    order = np.random.default_rng(0).permutation(60)
    (series,) = read(rows("time,value", 1900 + step * order, np.array(DURATIONS)[order]))
    assert series.values.tolist() == DURATIONS


DAYS = pd.date_range("2021-01-01", periods=60)
MONTHS = pd.date_range("2019-01-01", periods=60, freq="MS")
QUARTERS = pd.date_range("1990-01-01", periods=60, freq="QS")
WEEKS = pd.date_range("2020-08-03", periods=60, freq="7D")
HALF_HOURS = pd.date_range("2021-01-31", periods=60, freq="30min")


def once(years):
    return np.where(years.duplicated(), "", years.astype(str))


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("month", np.arange(60) % 12 + 1),
        ("day", DAYS.day),
        ("time", HALF_HOURS.strftime("%Y-%m-%d %I:%M")),
        ("date", [*DAYS[:30].date] * 2),
    ],
)
def test_a_time_that_starts_again_is_not_sorted_unasked(read, header, times):
    content = rows(f"{header},value", times, DURATIONS)
    with pytest.raises(InputError, match=r"starts again at .* --time none .* --series none"):
        read(content)
    assert read(content, time="none", values=("value",))[0].values.tolist() == DURATIONS
    assert (np.diff(read(content, series="none")[0].seconds) >= 0).all()


def test_blocks_out_of_order_are_sorted_and_the_place_is_named(read, caplog):
    (series,) = read(rows("date,value", np.roll(DAYS.date, 20), np.roll(DURATIONS, 20)))
    assert series.values.tolist() == DURATIONS
    assert "first at '2021-01-01'" in caplog.text


@pytest.mark.parametrize(
    ("header", "columns", "truth"),
    [
        ("Jahr,Monat", [MONTHS.year, MONTHS.month], MONTHS),
        ("year,period", [MONTHS.year, MONTHS.strftime("M%m")], MONTHS),
        ("year,period", [QUARTERS.year, QUARTERS.quarter], QUARTERS),
        ("Year,Month", [once(MONTHS.year), MONTHS.strftime("%b")], MONTHS),
        ("Year,Qtr", [once(QUARTERS.year), QUARTERS.quarter], QUARTERS),
        ("year,week", [WEEKS.strftime("%G"), WEEKS.strftime("%V")], WEEKS),
        ("year,month,day,hour,minute", [HALF_HOURS.strftime("%Y,%m,%d,%H,%M")], HALF_HOURS),
        ("date,hour,minute", [HALF_HOURS.strftime("%Y-%m-%d,%H,%M")], HALF_HOURS),
        ("quarter", [QUARTERS.year + QUARTERS.quarter / 10], QUARTERS),
        ("quarter", [QUARTERS.year * 10 + QUARTERS.quarter], QUARTERS),
        ("week", [WEEKS.strftime("%G%V")], WEEKS),
        ("year", [[f"{year % 100:02}" for year in range(1980, 2040)]], range(1980, 2040)),
    ],
)
def test_periods_in_parts_or_as_numbers_are_the_times_they_stand_for(read, header, columns, truth):
    (series,) = read(rows(f"{header},value", *columns, DURATIONS))
    (clean,) = read(rows("time,value", pd.to_datetime(list(map(str, truth))), DURATIONS))
    assert series.values.tolist() == DURATIONS
    assert series.seconds.tolist() == clean.seconds.tolist()


def test_a_day_without_a_year_is_not_read_as_a_year(read):
    content = rows("date,value", DAYS.strftime("%b %d"), DURATIONS)
    with pytest.raises(InputError, match="may end in a day or a year"):
        read(content)
    assert read(content, time_format="%b %d")[0].values.tolist() == DURATIONS


def test_dates_that_a_spreadsheet_half_converted_are_refused(read):
    dates = np.where(DAYS.day > 12, DAYS.strftime("%d/%m/%Y"), DAYS.strftime("%Y-%d-%m"))
    with pytest.raises(InputError, match="swapped day and month"):
        read(rows("date,value", dates, DURATIONS))


def test_tables_side_by_side_do_not_share_their_times(read):
    content = rows("date,a,date,b", DAYS.date, DURATIONS, MONTHS.date, DURATIONS)
    with pytest.raises(InputError, match="--time 1 or --time 3"):
        read(content)
    assert read(content, time="3", values=("b",))[0].labels[1] == "2019-02-01"
    assert len(read(rows("date,a,date,b", *[DAYS.date, DURATIONS] * 2))) == 2


def test_subtotals_take_no_index(read):
    (series,) = read("month,sales\n2019-11,1\n2019-12,2\nTotal 2019,3\n2020-01,4\n")
    assert series.values.tolist() == [1, 2, 4]


def test_a_row_without_a_time_is_not_said_to_repeat_one(read, caplog):
    read("month,sales\n2019-11,1\n########,2\n2020-01,4\n")
    assert "repeat" not in caplog.text


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["12,-", "3,50", "1.200,-- €"], [12, 3.5, 1200]),
        (["$ -", "$ 3.50", "12.50-"], [0, 3.5, -12.5]),
    ],
)
def test_a_dash_that_stands_for_zeros_is_no_minus_sign(read, cells, numbers):
    content = "year;price\n" + "".join(f"{2001 + i};{cell}\n" for i, cell in enumerate(cells))
    assert read(content)[0].values.tolist() == numbers


@pytest.mark.parametrize(("other", "is_doubted"), [(12, True), (-870, False)])
def test_a_code_for_a_missing_value_is_pointed_out(read, caplog, other, is_doubted):
    read(rows("year,rain", [2001, 2002, 2003], [15, -999, other]))
    assert ("rain is -999 in 1 row" in caplog.text) == is_doubted


def test_a_row_of_tickers_is_not_the_header(read):
    every = read(rows("Price,Close,Volume\nTicker,ABC,ABC\nDate,,", DAYS.date, *[DURATIONS] * 2))
    assert [series.name for series in every] == ["Close", "Volume"]


def test_names_that_are_given_once_do_not_leave_one_row_a_series(read):
    names = once(pd.Index(np.repeat(["north", "south"], 30)))
    with pytest.raises(InputError, match="most rows have no series name, such as line 3"):
        read(rows("series,date,value", names, [*DAYS[:30].date] * 2, DURATIONS))


@pytest.mark.parametrize(
    "text",
    [
        "weight,note\n1,\n3,\n2,\n6,Total\n",
        "day,note,weight\n2024-01-01,,1\n2024-01-02,,3\n2024-01-03,,2\n2024-01-03,Total,6\n",
        "day,note,n\n2024-01-01,,1\n2024-01-02,,3\n2024-01-03,,2\n2024-01-03,Total,6\nOurs\n",
        "series,weight\na,1\na,3\na,2\nGrand total,6\n",
        "series,day,weight\na,2024-01-01,1\na,2024-01-02,3\na,2024-01-03,2\nTotal,2024-01-03,6\n",
    ],
)
def test_a_final_total_is_no_observation_and_no_series(read, text, caplog):
    (series,) = read(text)
    assert series.values.tolist() == [1, 3, 2]
    assert "line 5" in caplog.text


def test_total_may_be_a_series_or_begin_a_remark(read):
    long = "series,day,n\na,2024-01-01,1\na,2024-01-02,2\nTotal,2024-01-01,5\nTotal,2024-01-02,6\n"
    assert [each.values.tolist() for each in read(long)] == [[1, 2], [5, 6]]
    (series,) = read("day,n,note\n2024-01-01,5,\n2024-01-02,6,\n2024-01-03,0,Total outage\n")
    assert series.values.tolist() == [5, 6, 0]
