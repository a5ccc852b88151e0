"""A file as people save it gives what the clean file gives."""

import bz2
import gzip
import io
import json
import lzma
import sys
from datetime import timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from detectors.errors import InputError
from monitor.sources.files.reader import read_series
from tests.support.feeds import moments, stepped, table

DAYS = moments(60, timedelta(days=1))
DATES = [str(day.date()) for day in DAYS]
VALUES = np.round(900 * stepped(60, 30), 2)
CLEAN = table(DATES, VALUES)
FRAME = pd.DataFrame({"time": DATES, "value": VALUES})
RECORDS = FRAME.to_dict("records")


def european(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def numbers(spell, delimiter=","):
    return table(DATES, [f'"{spell(value)}"' for value in VALUES], delimiter=delimiter)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


SHEET = [["time", "value"], *zip([day.date() for day in DAYS], VALUES.tolist(), strict=True)]
TITLED = "Débit à Assouan\n" + CLEAN
FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": TITLED.encode("utf-16"),
    "utf-16 without a mark": TITLED.encode("utf-16-be"),
    "windows-1252": TITLED.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last ending": CLEAN.rstrip(),
    "semicolons": table(DATES, VALUES, delimiter=";"),
    "tabs": table(DATES, VALUES, delimiter="\t"),
    "bars": table(DATES, VALUES, delimiter="|"),
    "aligned with spaces": table(DATES, VALUES, delimiter="   "),
    "declared delimiter": "sep=;\n" + table(DATES, VALUES, delimiter=";"),
    "spaces around cells": table(DATES, VALUES, delimiter=" , "),
    "decimal commas": table(DATES, map(european, VALUES), delimiter=";"),
    "quoted decimal commas": numbers(european),
    "thousands": numbers("{:,.2f}".format),
    "thousands by spaces": numbers(lambda v: european(v).replace(".", "\u202f"), ";"),
    "thousands by apostrophes": numbers(lambda v: f"{v:,.2f}".replace(",", "'")),
    "percent": numbers("{}%".format),
    "dollars": numbers(lambda v: f"{'-' * int(v < 0)}${abs(v):,.2f}"),
    "euros": numbers(lambda v: european(v) + " €", ";").encode("cp1252"),
    "accounting": numbers(lambda v: f"$({-v})" if v < 0 else f"${v}"),
    "typeset minus": numbers(lambda v: str(v).replace("-", "\u2212")),
    "full-width digits": numbers(lambda v: "".join(chr(ord(c) + 0xFEE0) for c in str(v))),
    "exponents": numbers("{:.8E}".format),
    "title": "Flow, by day\nSource: a gauge\n\n" + CLEAN,
    "title with data in it": "Exported,2026-04-01\n2026-04-01\nRows,60\n" + CLEAN,
    "units under the header": CLEAN.replace("\n", "\n(UTC),(m3/s)\n", 1),
    "comments": "# made by a logger\n# " + CLEAN,
    "no header": table(DATES, VALUES, header=None),
    "title and no header": "Flow\n" + table(DATES, VALUES, header=None),
    "blank rows": "\n,\n" + CLEAN.replace("\n", "\n\n,\n", 9) + " \n",
    "blank columns": "".join(f",{line.replace(',', ',,')},\n" for line in CLEAN.splitlines()),
    "note at the foot": CLEAN + "\nSource: a gauge, read daily, by hand\n",
    "total at the foot": CLEAN + "Total,12345.6\n",
    "repeated header": CLEAN.replace("\n2026-02-01", "\ntime,value\n2026-02-01"),
    "a column of notes": table(
        DATES, VALUES, ['"two\nlines, ""quoted"""', "ok"] * 30, header="time,value,note"
    ),
    "pandas index": FRAME.to_csv(),
    "row names without a heading": table(range(1, 61), DATES, VALUES),
    "value first": table(VALUES, DATES, header="value,time"),
    "newest first": table(DATES[::-1], VALUES[::-1]),
    "shuffled": FRAME.sample(frac=1, random_state=0).to_csv(index=False),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json lines in gzip": gzip.compress("\n".join(map(json.dumps, RECORDS)).encode()),
    "json lines of strings": FRAME.astype(str).to_json(orient="records", lines=True),
    "json array": json.dumps(RECORDS, indent=2),
    "parquet": FRAME.to_parquet(),
    "parquet with dates": FRAME.assign(time=[day.date() for day in DAYS]).to_parquet(),
    "parquet of float32": FRAME.astype({"value": "float32"}).set_index("time").to_parquet(),
    "xlsx": workbook(data=SHEET),
    "xlsx with a cover": workbook(cover=[["Version", 2]], data=[["Flow"], [], *SHEET, ["A note"]]),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_reads_as_the_clean_file(read, form):
    (clean,), (series,) = read(CLEAN), read(FORMS[form])
    assert (series.name, series.labels) == ("value", DATES)
    assert series.values.tolist() == clean.values.tolist() == VALUES.tolist()
    assert series.seconds.tolist() == clean.seconds.tolist()


@pytest.mark.parametrize("form", ["crlf", "gzip", "parquet", "xlsx"])
def test_standard_input(monkeypatch, form):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert read_series("-")[0].values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("row", [0, 7, 59])
@pytest.mark.parametrize("gap", ["", ".", "NA", "n/a", "NaN", "null", "#N/A", "-", "inf", "oops"])
def test_a_missing_value_keeps_its_row_and_is_reported(read, caplog, gap, row):
    cells, expected = VALUES.tolist(), VALUES.copy()
    cells[row], expected[row] = gap, np.nan
    np.testing.assert_array_equal(read(table(DATES, cells))[0].values, expected)
    assert f"index {row} (line {row + 2}" in caplog.text


def test_a_short_row_is_a_missing_value(read):
    values = read("time,value\n2026-01-01,1\n2026-01-02\n2026-01-03,3\n")[0].values
    np.testing.assert_array_equal(values, [1, np.nan, 3])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1.5\n2.25\n0.5\n", [1.5, 2.25, 0.5]),
        ("flow\n1,5\n2,25\n0,5\n", [1.5, 2.25, 0.5]),
        ('flow\n""\n1\nNA\n3\nSource: a gauge\n', [np.nan, 1, np.nan, 3]),
        ("time\n41\n39\n44\n", [41, 39, 44]),
    ],
)
def test_a_single_column_is_timed_by_its_rows(read, content, expected):
    (series,) = read(content)
    np.testing.assert_array_equal(series.values, expected)
    assert series.labels == [str(row) for row in range(len(expected))]


def test_whole_numbers_without_a_header_are_two_columns(read):
    (series,) = read("1871,1120\n1872,1160\n1873,963\n")
    assert (series.labels[0], series.values.tolist()) == ("1871", [1120, 1160, 963])


def test_the_decimal_mark_is_decided_by_a_cell_far_down(read):
    cells = ["1.120", "963"] * 15_000 + ["12,5"]
    values = read(table(range(len(cells)), cells, delimiter=";"))[0].values
    assert values[[0, 1, -1]].tolist() == [1120, 963, 12.5]


def test_an_ambiguous_mark_names_its_flag_and_the_flag_settles_it(read):
    content = "year;flow\n1871;1.120\n1872;963\n"
    with pytest.raises(InputError, match=r"1\.120 in flow may be 1\.12 or 1120: give --decimal"):
        read(content)
    assert read(content, decimal="comma")[0].values.tolist() == [1120, 963]
    assert read(content, decimal="point")[0].values.tolist() == [1.12, 963]


def test_several_sheets_need_a_choice(read):
    content = workbook(north=SHEET, south=SHEET[:31])
    with pytest.raises(InputError, match=r"north, south.*--sheet"):
        read(content)
    assert len(read(content, sheet="South")[0].values) == 30


def test_flags_settle_the_encoding_the_delimiter_and_the_header(read):
    content = "a!b\nrok!przepływ\n1871!5\n1872!7\n".encode("cp1250")
    (series,) = read(content, encoding="cp1250", delimiter="!", header_row=2)
    assert (series.name, series.values.tolist()) == ("przepływ", [5, 7])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,value\n", "no rows of data"),
        ("year,flow\n1871,\n1872,\n", "flow holds no numbers"),
        (numbers(lambda v: v if v < 1000 else "high"), "cells of value are not numbers"),
        ("year,flow,\n1871,963,\n1872,981,\n1873,1,120,\n", "line 4 has 3 cells"),
        ("1,5\n2,25\n0,5\n", "one number or two cells"),
        (CLEAN + "2026-04-01,1,234.5\n", "line 62 has 3 cells"),
        (CLEAN + '2026-04-01,"1,5"\n', "line 62: '1,5' does not fit the decimal mark"),
        (CLEAN.replace("2026-01-09,", '2026-01-09,"'), "line 10 opens a quote"),
        (gzip.compress(CLEAN.encode())[:-30], "cut short"),
        (FORMS["xlsx"][:-30], "not a readable xlsx"),
        (FORMS["parquet"][:-30], "not a readable Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "not a readable xls workbook"),
        (bytes(range(256)), "is not CSV"),
    ],
    ids=lambda value: value if len(value) < 50 and isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_trusted_is_refused_by_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)
