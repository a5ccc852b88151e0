"""Each way to write a time column gives the same instants, and keeps its own spelling."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from detectors.errors import InputError
from tests.support.feeds import moments, table

HOURS = moments(100, timedelta(hours=7, minutes=15), datetime(2024, 2, 3, tzinfo=UTC))
DAYS = moments(40, timedelta(days=1), datetime(2024, 2, 3, tzinfo=UTC))
MONTHS = list(pd.date_range("1984-01-01", periods=30, freq="MS"))
QUARTERS = list(pd.date_range("1984-01-01", periods=30, freq="QS"))
INDIA = timezone(timedelta(hours=5, minutes=30))


def serial(moment):
    return f"{moment.timestamp() / 86_400 + 25_569:.8f}"


def content(labels):
    return table([f'"{label}"' for label in labels], range(len(labels)))


def spelt(times, spelling):
    return [t.strftime(spelling) if isinstance(spelling, str) else spelling(t) for t in times]


def cases(times, *spellings):
    return [pytest.param(times, each, id=spelt(times, each)[1]) for each in spellings]


@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        *cases(HOURS, "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M:%S.%f UTC"),
        *cases(HOURS, "%Y%m%dT%H%M%SZ", "%Y%m%d%H%M%S", "%Y/%m/%d %H:%M:%S", "%d/%m/%Y %H:%M"),
        *cases(HOURS, "%m/%d/%Y %I:%M:%S %p", "%d.%m.%y %H:%M", "%a, %d %b %Y %H:%M:%S GMT"),
        *cases(HOURS, "%d/%b/%Y:%H:%M:%S +0000", lambda t: t.astimezone(INDIA).isoformat(), serial),
        *cases(HOURS, *(lambda t, p=p: str(int(t.timestamp()) * 10**p) for p in (0, 3, 6, 9))),
        *cases(HOURS, lambda t: str(t.timestamp())),
        *cases(DAYS, "%Y%m%d", "%d/%m/%y", "%m/%d/%y", "%y-%m-%d", "%B %d, %Y", "%d-%b-%y"),
        *cases(MONTHS, "%Y-%m", "%Y%m", "%YM%m", "%b %Y", "%b-%y", "%m/%Y", "%Y.%m"),
        *cases(MONTHS, lambda t: f"{t.year}:{t.month}"),
        *cases(QUARTERS, lambda t: f"{t.year}Q{t.quarter}", lambda t: f"{t.year}:{t.quarter}"),
        *cases(QUARTERS, lambda t: f"Q{t.quarter} {t.year}", lambda t: f"{t.year}-q{t.quarter}"),
    ],
)
def test_a_spelling_gives_the_instants_of_iso(read, times, spelling):
    labels = spelt(times, spelling)
    (clean,), (series,) = read(content([t.isoformat() for t in times])), read(content(labels))
    assert series.seconds.tolist() == clean.seconds.tolist()
    assert series.seconds[0] == times[0].timestamp()
    assert series.labels == labels
    assert series.is_calendar


def test_years_are_counts(read):
    (series,) = read(content(range(1871, 1900)))
    assert series.seconds.tolist() == list(range(1871, 1900))
    assert not series.is_calendar


def test_split_years_and_decimal_commas_are_counts(read):
    assert read(content(["2000-01", "2001-02", "2002-03"]))[0].seconds.tolist() == [
        2000,
        2001,
        2002,
    ]
    assert read(content(["0,875", "1,000", "1,125"]))[0].seconds.tolist() == [0.875, 1, 1.125]


def test_an_epoch_column_is_found_wherever_it_is(read):
    (series,) = read("load,stamp\n5,1700000000\n3,1700000060\n4,1700000120\n")
    assert (series.name, series.labels[0]) == ("load", "1700000000")


def test_a_time_may_be_spread_over_columns(read):
    split = table(spelt(HOURS, "%d/%m/%Y"), spelt(HOURS, "%H:%M"), range(100), header="Date,Time,y")
    assert read(split)[0].seconds.tolist() == [moment.timestamp() for moment in HOURS]
    assert read("date,hour,y\n2024-02-03,7,5\n")[0].labels == ["2024-02-03 07:00"]
    assert read("year,month,y\n1984,12,5\n1985,1,6\n")[0].labels == ["1984-12", "1985-01"]


def test_a_clock_runs_on_past_midnight(read):
    assert np.diff(read(content(["23:58", "23:59", "00:00"]))[0].seconds).tolist() == [60, 60]


def test_the_order_is_decided_by_a_date_far_down(read):
    times = moments(30_000, timedelta(seconds=40), datetime(2024, 2, 1, tzinfo=UTC))
    (series,) = read(content(spelt(times, "%d/%m/%Y %H:%M:%S")))
    assert series.seconds.tolist() == [moment.timestamp() for moment in times]


def test_an_ambiguous_order_names_its_flag_and_the_flag_settles_it(read):
    ambiguous = content(["01/02/2024", "02/02/2024"])
    with pytest.raises(InputError, match=r"--date-order dmy \(2024-02-01\) or --date-order mdy"):
        read(ambiguous)
    assert np.diff(read(ambiguous, date_order="dmy")[0].seconds) == 86_400


def test_a_pattern_reads_what_nothing_else_does(read):
    odd = content(spelt(DAYS, "day %j of %Y"))
    with pytest.raises(InputError, match=r"line 2: 'day 034 of 2024' in time .* --time-format"):
        read(odd)
    assert read(odd, time_format="day %j of %Y")[0].seconds[0] == DAYS[0].timestamp()


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (["13/01/2024", "01/14/2024", "15/01/2024"], "mixes day-first and month-first"),
        (["Nov-68", "Dec-68", "Jan-69"], "century of 'Jan-69'"),
    ],
)
def test_times_that_would_be_misordered_are_refused(read, labels, cause):
    with pytest.raises(InputError, match=cause):
        read(content(labels))


def test_a_row_without_a_time_is_missing_and_keeps_its_index(read, caplog):
    (series,) = read(content(["2024-01-03", "", "2024-01-01"]))
    np.testing.assert_array_equal(series.values, [2, np.nan, 0])
    assert "no readable time: line 3" in caplog.text


def test_an_index_counts_in_time_order_in_a_newest_first_file(read, caplog):
    read(table(range(1880, 1870, -1), ["NA", *range(9)]))
    assert "index 9 (line 2" in caplog.text
