"""Units, bounds and flags are read, and what is still skipped shows in the result."""

import json

import numpy as np
import pytest

from monitor.cli.main import invoke
from monitor.sources.files.stream import open_stream
from tests.support.feeds import stepped, table

NAN = np.nan


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        ("200 ms|1.3 s|950 µs|2 mins|210 ms|0", [200, 1300, 0.95, 120_000, 210, 0]),
        ("45s|1m30s|2m|1h 5m", [45, 90, 120, 3900]),
        ("800|1.22 K|3.5 Mil|2 Bil", [800, 1220, 3.5e6, 2e9]),
        ("950K|1.2M|1.1B", [950e3, 1.2e6, 1.1e9]),
        ("$900k|$1.2m|-$3bn", [9e5, 1.2e6, -3e9]),
        ("512 MiB|3 GiB|900 MiB|1048576 B", [512, 3072, 900, 1]),
        ("900 kB/s|1.5 MB/s|800 kB/s", [900, 1500, 800]),
        ("850 req/s|1.2K req/s|900 req/s", [850, 1200, 900]),
        ("900 m|1.2 km|800 m", [900, 1200, 800]),
        ("21.5 °C|22 °C|-3 °C", [21.5, 22, -3]),
        ("3 s|4 s|5 s", [3, 4, 5]),
        ("1,5 s|900 ms|2,25 s", [1.5, 0.9, 2.25]),
        ("<1|< 0.5|>100|~7|3", [0.5, 0.25, 100, 7, 3]),
        ("<1 ms|4 ms|2 s", [0.5, 4, 2000]),
        ("5.1 p|5.2|5.3 b|5.4 s|5.5 ep|5.6 d|: c", [5.1, 5.2, 5.3, 5.4, 5.5, 5.6, NAN]),
        ("5.1(P)|5.2*|5.3 [r]|5.4 E|5.5", [5.1, 5.2, 5.3, 5.4, 5.5]),
        ("200 ms|3 kg|210 ms|7|190 ms", [200, NAN, 210, NAN, 190]),
        ("800|1.2 lakh|900", [800, NAN, 900]),
    ],
)
def test_cells_come_to_one_scale(read, cells, numbers):
    cells = cells.split("|")
    (series,) = read(table(range(2001, 2001 + len(cells)), cells, delimiter=";"))
    np.testing.assert_array_equal(series.values, numbers)


def test_the_unit_is_decided_by_the_whole_column(read, monkeypatch):
    monkeypatch.setattr("monitor.sources.files.tables.table._CHUNK_CELLS", 200)
    (series,) = read(table(range(500), ["1.5 s"] * 200 + ["900 ms"] * 300))
    assert (series.values[0], series.values[-1]) == (1500, 900)
    assert series.notes == ("value: converted to ms",)


def test_the_series_of_a_long_file_may_differ_in_unit(read):
    content = "t,series,value\n1,a,2 ms\n1,b,3 GiB\n2,a,1 s\n2,b,4 GiB\n3,a,3 ms\n"
    assert [each.values.tolist() for each in read(content)] == [[2, 1000, 3], [3, 4]]


def test_headings_that_look_like_quantities_stay_headings(read):
    assert [each.name for each in read("1m,5m\n0.5,0.7\n0.9,0.6\n0.4,0.8\n")] == ["1m", "5m"]


def test_a_run_is_counted_within_its_series_and_across_chunks(read, save, monkeypatch):
    monkeypatch.setattr("monitor.sources.files.tables.table._CHUNK_CELLS", 200)
    rows = [(t, s, "" if s == "b" and 40 <= t < 70 else 1.5) for t in range(120) for s in "ab"]
    content = table(*zip(*rows[::-1], strict=True), header="t,series,value")
    notes = {each.name: each.notes for each in read(content)}
    assert notes["a"] == () and "30 rows in a run (index 40 to 69)" in notes["b"][0]
    with open_stream(save(content)) as stream:
        assert stream.notes() == [f"b: {notes['b'][0]}"]


def run(capsys, command, path, *flags):
    assert invoke([command, str(path), *flags]) == 0
    return capsys.readouterr().out


def test_the_result_itself_tells_of_a_run_of_skipped_cells(save, capsys):
    path = save(table(range(300), [*stepped(275), *["over range"] * 25]))
    for command in ("date", "replay"):
        assert "skipped 25 rows in a run (index 275 to 299)" in run(capsys, command, path)
    notes = json.loads(run(capsys, "date", path, "--json"))["notes"]
    assert any("25 cells of text, first at line 277 'over range'" in note for note in notes)
