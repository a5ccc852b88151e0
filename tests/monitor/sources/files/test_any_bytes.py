"""No content makes the reader fail with anything but its own error, and limits are named."""

import gzip
import io
import zipfile

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.reader import read_series
from monitor.sources.files.stream import open_stream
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
CELLS = [
    *("", " ", "time", "series", "year", "month", "a", "NA", '"', "\0", "²", "٣", "1", "2", "-3.5"),
    *("1,5", "1.120", "1e999", "9" * 30, "9" * 5000, "45000", "20240131", "1700000000000", "$(1)"),
    *("2024-01-31", "0001-01-01", "9999-12-31T23:59:59-23:00", "01/02/03", "13/01/2024", "1984:9"),
    *("1984Q1", "Jan-69", "Dec-68", "23:59", "0:00", ".", "{}", '{"a":1}', '{"a":[{"b":1e999}]}'),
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
    path.write_bytes(content)
    try:
        every = read_series(path)
    except InputError as error:
        assert str(error) and "\n" not in str(error)
        return
    assert all(len(each.values) == len(each.labels) == len(each.seconds) > 0 for each in every)
    with open_stream(path) as stream:
        assert sum(map(len, stream.batches())) == sum(len(each.values) for each in every)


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
        ("MAX_JSON_ARRAY_BYTES", '[{"value": 1}, {"value": 2}]'),
        ("MAX_SERIES", "series,value\n" + "".join(f"s{row},1\n" for row in range(6))),
    ],
    ids=["values", "workbook", "array", "series"],
)
def test_a_large_limit_is_named(read, monkeypatch, name, content):
    monkeypatch.setattr(limits, name, 5)
    with pytest.raises(InputError, match="limit of 5 "):
        read(content)


def test_an_archive_that_is_no_workbook_is_refused(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", "1\n2\n")
    with pytest.raises(InputError, match="zip archive, not xlsx"):
        read(content.getvalue())


def test_a_pipe_has_a_limit(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PIPED_BYTES", 5)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(SOUND[0])))
    with pytest.raises(InputError, match="limit of 5 bytes for a pipe"):
        read_series("-")
