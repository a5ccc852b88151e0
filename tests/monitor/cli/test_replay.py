import json

import pytest

from monitor.cli.main import invoke
from monitor.config.loading import load_settings
from monitor.engine.engine import Engine
from monitor.messages.decoder import Decoder
from monitor.messages.encoding import encode_batch
from monitor.sources.files.stream import open_stream
from tests.support.feeds import Record, moments, stepped, table

TIMES, VALUES = moments(600), stepped(size=8)


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(content, *flags):
        (tmp_path / "feed.csv").write_text(content)
        assert invoke(["replay", str(tmp_path / "feed.csv"), *flags]) == 0
        return capsys.readouterr()

    return replay


def breaks(output):
    events = map(json.loads, output.out.splitlines())
    return [(event["series"], event["break"]) for event in events if event["kind"] == "break"]


def test_a_break_is_dated_in_the_files_own_spelling(replay):
    labels = [f"{time:%d %b %Y %H:%M}" for time in TIMES]
    ((_, found),) = breaks(replay(table(labels[::-1], VALUES[::-1]), "--json"))
    assert (found["index"], found["last_before"], found["first_after"]) == (300, *labels[299:301])


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000+02:00", "%s"])
def test_the_same_rows_as_messages_give_the_same_events(replay, tmp_path, spelling):
    cells = [*VALUES[:50], "NA", *VALUES[51:]]
    output = replay(table([time.strftime(spelling) for time in TIMES], cells), "--json")
    with open_stream(tmp_path / "feed.csv") as stream:
        records = [Record(v, k) for batch in stream.batches() for k, v in encode_batch(batch)]
    engine = Engine(settings := load_settings())
    events = engine.feed(Decoder(settings).decode(records)[0]) + engine.finish()
    assert [event.to_json() for event in events] == output.out.splitlines()
    assert breaks(output)[0][1]["index"] == 300
    assert "skipped 1 row, value is missing or infinite: index 50" in output.err


def test_each_column_is_a_series_and_names_stay_text(replay):
    content = table(TIMES, VALUES, stepped(at=400, size=8), header="time,[red]a\x1b,b")
    assert {name: each["index"] for name, each in breaks(replay(content, "--json"))} == {
        "[red]a\x1b": 300,
        "b": 400,
    }
    shown = replay(content).out
    assert "[red]a\\x1b" in shown and "\x1b" not in shown
    assert "2 breaks" in shown.splitlines()[-1]


def test_a_short_series_is_not_passed_off_as_quiet(replay):
    output = replay(table(TIMES[:3], VALUES[:3]), "--warmup", "50")
    assert "too little data" in output.err and "never left warm-up" in output.err
    assert "3 usable rows" in output.err and "at least 51" in output.err
    assert output.out == "3 rows: too little data.\n"
    assert "warm-up" in replay(table(TIMES[:50], VALUES[:50]), "--warmup", "50").err
    assert "warm-up" in replay(table(TIMES[:200], VALUES[:200]), "--period", "1d").err
    assert "warm-up" not in replay(table(TIMES[:90], VALUES[:90]), "--warmup", "50").err


def test_a_report_and_a_plot_leave_the_events_as_they_are(replay, tmp_path):
    content, page, plot = table(TIMES, VALUES), tmp_path / "a.html", tmp_path / "a.png"
    assert replay(content, "--report", str(page), "--plot", str(plot)).out == replay(content).out
    assert str(TIMES[300]) in page.read_text()
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_short_file_is_told_that_its_first_rows_were_not_judged(replay):
    assert "first 100 rows of" in replay(table(TIMES[:150], VALUES[:150])).err
    assert "only learnt from" not in replay(table(TIMES[:150], VALUES[:150]), "--warmup", "25").err
    assert "only learnt from" not in replay(table(TIMES[:50], VALUES[:50])).err


def test_a_remark_names_the_series_that_has_a_stray_time_or_a_huge_value(tmp_path, caplog):
    rows = [
        f"{name},{1_772_366_400 + 60 * (row + 480 * ((name, row) == ('b', 50)))},{value}"
        for row in range(200)
        for name, value in (("a", row % 7), ("b", row % 5), ("c", 1e308 if row > 189 else row % 3))
    ]
    (tmp_path / "feed.csv").write_text("\n".join(["series,time,value", *rows]))
    assert invoke(["replay", str(tmp_path / "feed.csv")]) == 0
    assert "1 row where the clock went back, for good or after a stray time, in b" in caplog.text
    assert "10 rows outside the domain of the model, in c" in caplog.text
