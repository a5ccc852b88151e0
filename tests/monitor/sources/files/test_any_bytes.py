"""No content makes the reader fail with anything but its own error, and limits are named."""

import gzip
import io
import json

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.reader import read_series
from monitor.sources.files.stream import open_stream
from tests.support import exports
from tests.support.feeds import damaged

FRAME = pd.DataFrame({"time": pd.date_range("2024-01-10", periods=8), "value": range(8)})
FRAME.to_excel(WORKBOOK := io.BytesIO(), index=False)
SOUND = [
    FRAME.to_csv().encode(),
    FRAME.to_csv(sep=";", date_format="%d/%m/%y").encode("utf-16"),
    gzip.compress(FRAME.to_csv().encode(), mtime=0),
    FRAME.to_json(orient="records", lines=True, date_format="iso").encode(),
    FRAME.to_parquet(),
    WORKBOOK.getvalue(),
]
GRID = pd.DataFrame([range(12)] * 2, [2010, 2011], exports.MONTH_NAMES)
SHAPES = [
    *(FRAME.to_json(orient=each, date_format="iso").encode() for each in exports.ORIENTATIONS),
    exports.prometheus({"a": range(3), "b": range(3)}).encode(),
    exports.cloudwatch({"a": range(3), "b": range(3)}).encode(),
    exports.influx({"a": range(3), "b": range(3)}).encode(),
    b"geo,TIME_PERIOD,OBS_VALUE\nAT,2010,1 p\nAT,2010-Q1,<2\nAT,2010-Q2,3 K\nBE,2010,: c\n",
    b"unit,geo\\time\t2010\t2011\t2012\t2013\t2014\t2015\nPC,AT\t1\t2\t3 e\t:\t5\t6\n",
    b"commit,case,ms\nabcdef1,a,1m30s\nabcdef1,b,2 ms\nabcdef2,a,1 s\nabcdef2,b,3 ms\n",
    GRID.to_csv().encode(),
    GRID.T.to_csv().encode(),
    exports.zipped({"a.csv": SOUND[0]}),
    *(exports.stata(FRAME, version) for version in (114, 118)),
]
ROWS = [["time", "value"], *([day.date(), 1.5] for day in FRAME.time)]
WORKBOOKS = st.one_of(
    damaged([exports.xls(ROWS)]), damaged([exports.ods_content(ROWS)]).map(exports.ods_around)
)
KEYS = ("0", "1", "time", "data", "values", "columns", "index", "metric", "name", "2024-01-01", "")
DOCUMENTS = st.recursive(
    st.sampled_from([None, True, 1, 2.5, 10**30, 1700000000, "a", "", "2024-01-31", "1 ms"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=3)
    ),
    max_leaves=14,
).map(lambda document: json.dumps(document).encode())
CELLS = [
    *("", " ", "time", "series", "year", "month", "a", "NA", '"', "\0", "²", "٣", "1", "2", "-3.5"),
    *("1,5", "1.120", "1e999", "9" * 30, "9" * 5000, "45000", "20240131", "1700000000000", "$(1)"),
    *("2024-01-31", "0001-01-01", "9999-12-31T23:59:59-23:00", "01/02/03", "13/01/2024", "1984:9"),
    *("1984Q1", "Jan-69", "Dec-68", "23:59", "0:00", ".", "{}", '{"a":1}', '{"a":[{"b":1e999}]}'),
    *("1 K", "2 ms", "1e308 T", "<1", "5 p", "3m", "1984", "1984M13", "commit", "abcdef1", "id"),
]
TABLES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=8),
    st.sampled_from(",;\t "),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("any") / "data"


@settings(max_examples=900)
@given(content=st.one_of(st.binary(), TABLES, TABLES, damaged(SOUND)))
def test_any_bytes_give_series_or_one_line(path, content):
    check(path, content)


@settings(max_examples=500)
@given(content=st.one_of(damaged(SHAPES), damaged(SHAPES), DOCUMENTS))
def test_any_export_gives_series_or_one_line(path, content):
    check(path, content)


@settings(max_examples=25)
@given(content=WORKBOOKS)
def test_any_workbook_gives_series_or_one_line(path, content):
    check(path, content)


def check(path, content):
    path.write_bytes(content)
    try:
        every = read_series(path)
    except InputError as error:
        assert str(error) and "\n" not in str(error)
        return
    assert all(len(each.values) == len(each.labels) == len(each.seconds) > 0 for each in every)
    with open_stream(path) as stream:
        assert sum(map(len, stream.batches())) == sum(len(each.values) for each in every)
        assert len(stream.names) == len(every) and all(stream.notes())


@pytest.mark.parametrize(
    ("content", "limit"),
    [
        (b"1" * 2_000_000, "limit of (1,048,576 bytes|131,072 characters)"),
        (gzip.compress(b"time,value\n1,2\n" + b"1," * 20_000_000), "limit of 1,048,576 bytes"),
        (b'time,value\n1,"' + b"a\n" * 100_000, "limit of 131,072 characters"),
        (b"1," * 10_001 + b"\n", "limit of 10,000 columns"),
        (b'{"a":' * 17 + b"1" + b"}" * 17, "limit of 16 levels"),
    ],
    ids=["line", "packed line", "cell", "columns", "nesting"],
)
def test_a_limit_is_named(read, content, limit):
    with pytest.raises(InputError, match=limit):
        read(content, delimiter=",")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("MAX_VALUES_IN_MEMORY", SOUND[0]),
        ("MAX_WORKBOOK_BYTES", SOUND[-1]),
        ("MAX_WORKBOOK_BYTES", exports.zipped({"a.csv": SOUND[0]})),
        ("MAX_WORKBOOK_BYTES", exports.stata(FRAME)),
        ("MAX_WORKBOOK_BYTES", exports.xls(ROWS)),
        ("MAX_CELLS", exports.ods(ROWS)),
        ("MAX_CELLS", FRAME.to_json(date_format="iso")),
        ("MAX_GRID_VALUES", GRID.to_csv()),
        ("MAX_JSON_ARRAY_BYTES", '[{"value": 1}, {"value": 2}]'),
        ("MAX_SERIES", "series,value\n" + "".join(f"s{row},1\n" for row in range(6))),
    ],
    ids=["values", "xlsx", "zip", "dta", "xls", "ods", "document", "grid", "array", "series"],
)
def test_a_large_limit_is_named(read, monkeypatch, name, content):
    monkeypatch.setattr(limits, name, 5)
    with pytest.raises(InputError, match="limit of 5 "):
        read(content)


def test_a_small_workbook_that_declares_a_vast_sheet_does_not_take_the_memory(read):
    content = exports.ods_content([[1]]).replace(b"<table:table-row", exports.REPEATED_ROW)
    content = content.replace(b"<table:table-cell", exports.REPEATED_CELL)
    with pytest.raises(InputError, match="not a readable ods workbook"):
        read(exports.ods_around(content))


def test_a_pipe_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIPED_BYTES", 5)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SOUND[0])))
    with pytest.raises(InputError, match="limit of 5 bytes for a pipe"):
        read_series("-")
