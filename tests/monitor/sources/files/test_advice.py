"""The flags that a refusal advises lead to the right answer."""

import ast
import io
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from detectors.errors import InputError
from monitor.sources import files
from tests.support import exports
from tests.support.feeds import stepped, table

DAYS = pd.date_range("2021-01-01", periods=60)
A, B = (np.round(stepped(60, 30) + level, 4).tolist() for level in (10, 30))
DATES = list(DAYS.date)
CLEAN = table(DATES, A)
STACKED = CLEAN + "\n# New users\n" + table(DATES, B, header="time,new")
WHOLE = [1120, 963] * 30
SWAPPED = np.where(DAYS.day > 12, DAYS.strftime("%d/%m/%Y"), DAYS.strftime("%Y-%m-%d"))
FISCAL = ",".join(["Year", *exports.MONTH_NAMES[6:], *exports.MONTH_NAMES[:6]])
COUNTS = [round(10 * value) for value in A]


def long(header, *keys):
    rows = [(day, *key, COUNTS[row], A[row]) for key in keys for row, day in enumerate(DATES)]
    return table(*zip(*rows, strict=True), header=f"date,{header},visits,y")


def two_sheets():
    with pd.ExcelWriter(content := io.BytesIO()) as writer:
        for title, values in (("north", A), ("south", B)):
            pd.DataFrame({"y": values}).to_excel(writer, sheet_name=title, index=False)
    return content.getvalue()


# The content, the flags that were given, the advice to take, and the last series' values.
# Where the advice leaves a value to the user, that follows in braces.
CASES = [
    (long("Shop name", "a", "b"), "", "--series 'Shop name'", A),
    (long("store", [1], [2]), "", "--series store", A),
    (long("geo,code,sex", "aAf", "aAm", "bBf", "bBm"), "", "--series geo,sex", A),
    (long("geo,age", ["a", 1], ["a", 2], ["b", 1], ["b", 2]), "", "--series geo,age", A),
    (long("series,host", "ma", "mb", "na", "nb"), "", "--series series,host", A),
    (long('"a,b",c', "ma", "mb", "na", "nb"), "", "--series 2,c", A),
    (
        table(
            [*range(0, 120, 2), *range(1, 120, 2)], "a" * 60 + "b" * 60, B + A, header="t,host,y"
        ),
        "",
        "--series host",
        A,
    ),
    (table(np.repeat(DATES[:30], 2), "ab" * 30, A, header="date,run,y"), "", "--series none", A),
    (table(np.arange(60) % 12 + 1, A, header="month,y"), "", "--time none", A),
    (table(DATES[:30] * 2, A[::2] + A[1::2]), "", "--series none", A),
    (table(A, B, header="time,memory"), "", "--y time", A),
    (table(A, B, header="time,memory"), "", "--time time", sorted(B)),
    (table(DATES, B, DATES[::-1], A[::-1], header="date,b,date,a"), "", "--time 3{ --y a}", A),
    (table(DATES, B, A, header="date,y,y"), "--y y", "3{}", A),
    (table(["2026-01-01"] * 60, A), "--time time", "--time none", A),
    (table(DAYS.strftime("day %j"), A), "", "--time-format{ 'day %j'}", A),
    (table(DAYS.strftime("day %j"), A), "", "--time none", A),
    (table(DAYS.strftime("%b %d"), A), "", "--time-format{ '%b %d'}", A),
    (table(DAYS.strftime("%b %d"), A), "", "--time none", A),
    (table(SWAPPED, A), "", "--date-order{ dmy}", A),
    (table(["02/01/2024", "01/02/2024"], [1, 2]), "", "--date-order dmy", [1, 2]),
    (table(["02/01/2024", "01/02/2024"], [1, 2]), "", "--date-order mdy", [2, 1]),
    (table(DATES, ["1.120", "963"] * 30, delimiter=";"), "", "--decimal comma", WHOLE),
    (table(DATES, ["1,120", "963"] * 30, delimiter=";"), "", "--decimal point", WHOLE),
    ("1,5\n2,25\n0,5\n", "", "--decimal comma", [1.5, 2.25, 0.5]),
    ("1,5\n2,25\n0,5\n", "", "--delimiter comma", [5, 25, 5]),
    ("1,500\n2,250\n1,100\n", "", "--decimal point", [1500, 2250, 1100]),
    (CLEAN, "--decimal comma", "leave out --decimal", A),
    (CLEAN.replace(",", "!"), "", "--delimiter{ !}", A),
    (table(DATES, ["yes", "no"] * 30), "", "--y{ value}", [1, 0] * 30),
    ("a,b\n" + table(DATES, B, A, header="t,b,a"), "--header-row 1", "--header-row{ 2}", A),
    (f"Débit\n{CLEAN}".encode("cp1252"), "--encoding utf-8", "--encoding{ cp1252}", A),
    (STACKED, "", "--header-row 1", A),
    (STACKED, "", "--header-row 64", B),
    (table(DATES, ["0:01:30", "1:00:00.5"] * 30), "", "--y{ value}", [90, 3600.5] * 30),
    (two_sheets(), "", "--sheet{ north}", A),
    (exports.zipped({"my a.csv": CLEAN, "b.csv": "1\n2"}), "", "--sheet 'my a.csv'", A),
    (table(range(2010, 2015), *np.reshape(A, (5, 12)).T, header=FISCAL), "", "--y Jul", A[::12]),
]
# These only say which flag was mistyped.
NO_ADVICE = ("--delimiter takes", "--encoding ", "--time-format: ")


def keywords(flags):
    words = shlex.split(flags)
    given = {flag[2:].replace("-", "_"): v for flag, v in zip(words[::2], words[1::2], strict=True)}
    if "y" in given:
        given["values"] = (given.pop("y"),)
    return given | ({"header_row": int(given["header_row"])} if "header_row" in given else {})


def refusal(read, content, flags):
    with pytest.raises(InputError) as raised:
        read(content, **keywords(flags))
    return str(raised.value)


@pytest.mark.parametrize(("content", "flags", "advice", "right"), CASES, ids=[c[2] for c in CASES])
def test_the_advice_leads_to_the_right_values(read, content, flags, advice, right):
    advised, _, chosen = advice.removesuffix("}").partition("{")
    assert advised in refusal(read, content, flags)
    if advised.startswith("leave out"):
        flags = ""
    elif advised.startswith("--"):
        flags = f"{flags} {advised}{chosen}"
    else:
        flags = f"{flags.split()[0]} {advised}"
    assert read(content, **keywords(flags))[-1].values.tolist() == right


def test_every_refusal_that_advises_a_flag_has_a_case(read):
    said = "\n".join(refusal(read, content, flags) for content, flags, _, _ in CASES)
    refusals = [
        [part.value for part in ast.walk(node) if isinstance(getattr(part, "value", None), str)]
        for path in Path(files.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError"
    ]
    advising = [
        parts
        for parts in refusals
        if any("--" in part or "give " in part for part in parts)
        if not parts[0].startswith(NO_ADVICE)
    ]
    assert len(advising) > 15
    assert [parts for parts in advising if not all(part in said for part in parts)] == []
