"""The shapes and containers that other tools export give the series that went into them."""

import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from detectors.errors import InputError
from monitor.sources.files.request import Selection
from monitor.sources.files.stream import open_stream
from tests.support import exports
from tests.support.feeds import stepped, table

A, B = (np.round(stepped(48, 24) + level, 2).tolist() for level in (10, 30))
BOTH = {"a": A, "b": B}
MINUTES = [exports.START + 60 * row for row in range(48)]
MONTHS = pd.date_range("2010-01-01", periods=48, freq="MS")
QUARTERS = pd.date_range("2000-01-01", periods=48, freq="QS")
YEARS = list(range(1960, 2008))
FRAME = pd.DataFrame({"date": QUARTERS, "y": A})
CLEAN = FRAME.to_csv(index=False)
ROWS = [["date", "y"], *zip(QUARTERS.date, A, strict=True)]


def seconds(times):
    return [each.timestamp() for each in times]


def lines(*rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def by_name(every):
    return {series.name: series.values.tolist() for series in every}


def pairs(values, scale=1):
    return [[scale * time, value] for time, value in zip(MINUTES, values, strict=True)]


def sdmx(*geos):
    rows = [
        (
            "ESTAT:X(1.0)",
            "01/07/26 23:00:00",
            "M",
            geo,
            f"{month:%Y-%m}",
            value,
            "p" * (row > 40),
            1,
        )
        for geo in geos
        for row, (month, value) in enumerate(zip(MONTHS, BOTH[geo], strict=True))
    ]
    header = "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS\n"
    return header + lines(*rows)


def grid(values, header, width=12, years=range(2010, 2030), extra=()):
    rows = np.reshape(values, (-1, width)).tolist()
    return [header, *([year, *row, *extra] for year, row in zip(years, rows, strict=False))]


OBSERVATIONS = [
    {"realtime_start": "2026-01-01", "date": str(day), "value": str(y)} for day, y in ROWS[1:]
]
QUARTERLY = {
    "xls": exports.xls(ROWS),
    "xls under a title": exports.xls([["FRED Graph Observations"], [], *ROWS]),
    "ods": exports.ods(ROWS),
    "stata 114": exports.stata(FRAME, convert_dates={"date": "tq"}),
    "stata 118 of floats": exports.stata(FRAME.astype({"y": "float32"}), 118),
    "zip": exports.zipped({"data.csv": CLEAN}),
    "zip with its papers": exports.zipped(
        {"d/": "", "d/API_1.csv": CLEAN, "d/Metadata_1.csv": "a,b", "__MACOSX/._API_1.csv": "x"}
    ),
    "zip of a workbook": exports.zipped({"data.ods": exports.ods(ROWS), "README.txt": "Hello"}),
    "fred": json.dumps({"units": "lin", "count": 48, "observations": OBSERVATIONS}),
    "after a page count": json.dumps([{"page": 1, "pages": 1}, OBSERVATIONS], indent=1),
    "beside a list of words": json.dumps({"tags": ["a"], "warnings": [], "data": OBSERVATIONS}),
    "an array a column": json.dumps(
        {"units": {"y": "mm"}, "daily": FRAME.astype({"date": str}).to_dict("list")}
    ),
    "rows under a header": json.dumps(ROWS, default=str),
    **{
        f"pandas {orient}{' by date' * indexed}": frame.to_json(orient=orient, date_format="iso")
        for indexed, frame in enumerate([FRAME, FRAME.set_index("date")])
        for orient in exports.ORIENTATIONS[: 4 if indexed else None]
    },
    **{
        f"pandas series {orient}": FRAME.set_index("date").y.to_json(
            orient=orient, date_format="iso"
        )
        for orient in ("index", "split", "table")
    },
    "pandas in milliseconds": json.dumps(
        {"y": {int(1000 * time): y for time, y in zip(seconds(QUARTERS), A, strict=True)}}
    ),
    "pandas with dropped rows": FRAME.set_axis(np.arange(48) ** 2).to_json(date_format="iso"),
    "floats for year and quarter": table(
        QUARTERS.year * 1.0, QUARTERS.quarter * 1.0, A, header="year,quarter,y"
    ),
    "a grid of quarters": lines(*grid(A, ["Year", "Q1", "Q2", "Q3", "Q4"], 4, range(2000, 2012))),
    "quarters across": lines(["", *QUARTERS.to_period("Q")], ["GDP", *A]),
}


@pytest.mark.parametrize("form", QUARTERLY)
def test_a_container_holds_the_quarterly_series(read, form):
    (series,) = read(QUARTERLY[form])
    assert (series.values.tolist(), series.seconds.tolist()) == (A, seconds(QUARTERS))


GRID = grid(A, ["Year", *exports.MONTH_NAMES])
ONS = [
    ("Title", "Rate"),
    ("CDID", "ZZZZ"),
    ("Unit", "%"),
    ("Release date", "21-04-2026"),
    ("Important notes", ""),
    *((year, 1) for year in range(2010, 2014)),
    *((f"{month.year} Q{month.quarter}", 2) for month in MONTHS[::3]),
    *zip(MONTHS.strftime("%Y %b").str.upper(), A, strict=True),
]
MONTHLY = {
    "sdmx": sdmx("a"),
    "grid": lines(*GRID),
    "grid, newest first": lines(GRID[0], *GRID[:0:-1]),
    "grid with totals": "Title\n\n"
    + lines(*grid(A, [*GRID[0], "Annual"], extra=[9]), ["Mean", *[1] * 13]),
    "grid of numbered months": lines(*grid(A, ["year", *range(1, 13)])),
    "grid with its columns reversed": lines(*(row[::-1] for row in GRID)),
    "grid in German": lines(*GRID).replace("Mar", "Mär").replace("Dec", "Dez"),
    "grid as R prints it": lines(GRID[0][1:], *GRID[1:], delimiter=" "),
    "grid of a station": lines(["Station", *GRID[0]], *([1701, *row] for row in GRID[1:])),
    "grid with a year to come": lines(*GRID, [2014, *[""] * 12]),
    "grid in a workbook": exports.xls(GRID),
    "grid aligned with spaces": lines(*GRID, delimiter="  "),
    "grid on its side": lines(*zip(*grid(A, ["Month", *exports.MONTH_NAMES]), strict=True)),
    "three frequencies": lines(*ONS),
    "a thirteenth month": lines(
        ["year", "period", "value"],
        *([row[0], f"M{m:02}", y] for row in GRID[1:] for m, y in enumerate([*row[1:], 0], 1)),
    ),
    "two frequencies across": lines(
        ["name", 2010, 2011, *MONTHS.strftime("%YM%m")], ["a", 1, 2, *A]
    ),
    "dates across": lines(["Lat", "name", *MONTHS.strftime("%Y-%m-%d")], [1.5, "a", *A]),
}


@pytest.mark.parametrize("form", MONTHLY)
def test_a_shape_holds_the_monthly_series(read, form):
    (series,) = read(MONTHLY[form])
    assert (series.values.tolist(), series.seconds.tolist()) == (A, seconds(MONTHS))


def test_the_result_says_which_frequency_was_read(read):
    (series,) = read(lines(*ONS))
    assert series.name == "Rate"
    assert "read the monthly rows, and left out 20 quarterly and yearly rows" in series.notes[0]


def test_each_series_keeps_its_own_frequency(read):
    content = table(
        ["a"] * 48 + ["b"] * 48,
        [*MONTHS.to_period("M"), *QUARTERS.to_period("Q")],
        A + B,
        header="series,time,value",
    )
    assert by_name(read(content)) == BOTH


def test_a_fiscal_grid_runs_into_the_next_year(read):
    months = exports.MONTH_NAMES[6:] + exports.MONTH_NAMES[:6]
    years = [f"{year}/{year - 1999}" for year in range(2010, 2014)]
    (series,) = read(lines(*grid(A, ["Year", *months], years=years)))
    assert (series.values.tolist(), series.labels[::47]) == (A, ["2010-07", "2014-06"])


def test_a_grid_may_lack_a_month(read):
    (series,) = read(lines(*(row[:-1] for row in GRID)))
    assert series.values.tolist() == [y for row, y in enumerate(A) if row % 12 < 11]


def test_naming_a_month_reads_the_grid_as_it_stands(read):
    assert by_name(read(lines(*GRID), values=("Feb",))) == {"Feb": A[1::12]}


SEVERAL = {
    "prometheus": (exports.prometheus(BOTH), MINUTES, {"instance": "b", "job": "node"}),
    "cloudwatch": (exports.cloudwatch(BOTH), MINUTES, {"Label": "b", "Id": "m1"}),
    "influx": (exports.influx(BOTH), MINUTES, {"host": "b", "_field": "used"}),
    "bare influx": (exports.influx(BOTH, annotated=False), MINUTES, {"host": "b"}),
    "influx with two schemas": (
        exports.influx({"a": A}) + exports.influx({"b": B}, tag="pod"),
        MINUTES,
        {"pod": "b"},
    ),
    "influx 1": (
        json.dumps(
            {
                "results": [
                    {
                        "statement_id": 0,
                        "series": [
                            {
                                "name": "m",
                                "tags": {"host": k},
                                "columns": ["time", "mean"],
                                "values": pairs(v),
                            }
                            for k, v in BOTH.items()
                        ],
                    }
                ]
            }
        ),
        MINUTES,
        {"host": "b"},
    ),
    "graphite": (
        json.dumps(
            [{"target": k, "datapoints": [p[::-1] for p in pairs(v)]} for k, v in BOTH.items()]
        ),
        MINUTES,
        {"target": "b"},
    ),
    "pairs by name": (json.dumps({k: pairs(v, 1000) for k, v in BOTH.items()}), MINUTES, {}),
    "sdmx": (sdmx("a", "b"), seconds(MONTHS), {"geo": "b", "freq": "M"}),
    "world bank": (
        '\ufeff"Data Source","Indicators",\n\n"Last Updated Date","2026-07-01",\n\n'
        + lines(
            ["Country", "Code", "Indicator", *YEARS, ""],
            *([name, name.upper(), "GDP", *values, ""] for name, values in BOTH.items()),
            ["c", "C", "GDP", *[""] * 49],
        ),
        YEARS,
        {"Country": "b", "Code": "B", "Indicator": "GDP"},
    ),
    "databank": (
        lines(["Country", *(f"{y} [YR{y}]" for y in YEARS)], ["a", *A], ["b", *B], ["Source: us"]),
        YEARS,
        {"Country": "b"},
    ),
    "eurostat": (
        lines(
            ["unit,geo\\TIME_PERIOD", *(f"{year} " for year in YEARS[::-1])],
            *(
                [f"PC,{name}", *(f"{y} {'p' * (y > 30)}" for y in BOTH[name][::-1])]
                for name in BOTH
            ),
            delimiter="\t",
        ),
        YEARS,
        {"geo": "b", "unit": "PC"},
    ),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_a_format_names_and_labels_its_own_series(read, save, form):
    content, times, labels = SEVERAL[form]
    every = read(content)
    assert by_name(every) == BOTH
    assert all(series.seconds.tolist() == times for series in every)
    with open_stream(save(content)) as stream:
        (batch,) = stream.batches()
    assert batch.values[np.array(batch.series) == "b"].tolist() == B
    assert batch.series_labels["b"].items() >= labels.items()


def test_a_lone_series_is_named_for_what_it_measures(read):
    assert by_name(read(exports.prometheus({"a": A}))) == {"latency": A}
    assert by_name(read(exports.cloudwatch({"CPUUtilization": A}))) == {"CPUUtilization": A}
    assert by_name(read(exports.influx({"a": A}))) == {"_value": A}


def test_rows_of_one_name_do_not_run_together(read):
    every = read(lines(["name", *YEARS], ["a", *A], ["a", *B]))
    assert by_name(every) == {"line 2": A, "line 3": B}


def test_years_across_may_be_few_or_uneven(read):
    for years in ([2021, 2022, 2023], [1990, 2000, 2005, 2010, 2015, 2016]):
        (series,) = read(lines(["name", *years], ["a", *A[: len(years)]]))
        assert series.seconds.tolist() == years


@pytest.mark.parametrize("side", [MONTHS.date, ["a"] * 48])
def test_values_as_large_as_years_are_no_headings(read, side):
    columns = [np.arange(48) + 2001 + shift for shift in range(7)]
    every = read(
        table(side, *columns, header="at,p1,p2,p3,p4,p5,p6,p7"),
        time="at" if side[0] != "a" else "none",
    )
    assert every[-1].values.tolist() == columns[-1].tolist()


def test_a_label_may_have_the_name_of_a_column(read):
    assert by_name(read(exports.prometheus(BOTH).replace("instance", "value"))) == BOTH


def test_years_over_dated_rows_are_only_names(read):
    every = read(table(MONTHS.date, *[A] * 6, header="date,2019,2020,2021,2022,2023,2024"))
    assert [series.name for series in every] == list(map(str, range(2019, 2025)))


def test_several_columns_name_and_label_a_series(read, save):
    rows = [(y, geo, sex, row) for row, y in enumerate(YEARS) for geo in "ab" for sex in (1, 2)]
    content = lines(["year", "geo", "sex", "rate"], *rows)
    assert list(by_name(read(content, series="geo,sex"))) == ["a.1", "a.2", "b.1", "b.2"]
    assert "give --series geo,sex" in read(content, series="geo")[0].notes[0]
    with open_stream(save(content), Selection(series="geo,sex")) as stream:
        assert stream.series_labels["b.1"] == {"geo": "b", "sex": "1"}


def test_names_that_join_alike_stay_apart(read):
    assert len(read("t,p,q,y\n1,a.b,c,5\n1,a,b.c,6\n2,a,b.c,6\n", series="p,q")) == 2


OSLO = pd.DataFrame({"time": pd.date_range("2026-03-01", periods=48, tz="+01:00"), "y": A})


@pytest.mark.parametrize(
    "content",
    [
        OSLO.to_csv(index=False),
        OSLO.to_parquet(),
        lines(["name", *OSLO.time], ["a", *A]),
        table(OSLO.time.dt.date, ["00:00:00+01:00"] * 48, A, header="date,time,y"),
        json.dumps({"Timestamps": list(map(str, OSLO.time)), "Values": A}),
    ],
    ids=["csv", "parquet", "across", "date and clock", "json"],
)
def test_an_offset_reaches_the_engine(save, content):
    with open_stream(save(content)) as stream:
        assert next(stream.batches()).spellings[0].endswith(("+01:00", "+0100"))


def test_a_column_of_a_workbook_shows_its_clock_at_midnight_too(read):
    content = exports.xls([["t", "y"], [datetime(2024, 1, 1), 1], [datetime(2024, 1, 1, 6), 2]])
    assert read(content)[0].labels == ["2024-01-01 00:00:00", "2024-01-01 06:00:00"]


def test_dates_before_1900_are_not_taken_for_a_clock(read):
    content = exports.xls([["t", "y"], *([date(year, 6, 1), 1] for year in range(1890, 1930))])
    with pytest.raises(InputError, match="a date before 1900"):
        read(content)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"status": "error", "error": "bad step"}', "is an error: 'bad step'"),
        ('{"data": {"resultType": "vector", "result": []}}', "instant query"),
        (exports.prometheus({}), "matched no series"),
        (exports.prometheus(BOTH)[:-9], "not JSON"),
        (exports.influx(BOTH) + ",error,reference\n,out of memory,5\n", "failed with 'out of mem"),
        (exports.zipped({"a.zip": exports.zipped({"a.csv": CLEAN})}), "another archive"),
        (exports.zipped({}), "empty archive"),
        (exports.stata(FRAME)[:-99], "not a readable Stata file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_an_export_without_series_is_refused_by_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
