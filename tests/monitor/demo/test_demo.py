import io
import signal
import subprocess
import sys
import threading
from itertools import islice

import pytest
from rich.console import Console

from monitor.cli.main import invoke
from monitor.demo import player
from monitor.demo.player import as_batch
from monitor.demo.playlist import DETECTION, NILE, ticks
from monitor.demo.simulated import FEEDS, HISTORY_ROWS
from monitor.engine.engine import Engine
from monitor.metrics.telemetry import Telemetry
from tests.support.programs import running
from tests.support.web import get, samples, serving


@pytest.fixture(scope="module")
def events():
    readings = [reading for tick in islice(ticks(), 1_100) for reading in tick]
    return Engine(DETECTION).feed(as_batch(readings))


def breaks_of(events, name):
    return [event.change for event in events if event.series == name and event.kind == "break"]


@pytest.mark.parametrize("feed", FEEDS, ids=lambda feed: feed.name)
def test_each_lasting_change_is_found_once_and_nothing_else_is_a_break(events, feed):
    lasting = feed.change and feed.lasts >= DETECTION.lasting_after
    first = HISTORY_ROWS + feed.starts
    planted = [first, first + feed.lasts] if lasting else []
    found = [change.index for change in breaks_of(events, feed.name)]
    assert found == pytest.approx(planted, abs=5)


def test_the_burst_is_a_transient(events):
    assert "simulated.queue.depth" in {e.series for e in events if e.kind == "transient"}


def test_the_spreading_fault_is_one_incident_with_its_cause_first(monkeypatch):
    monkeypatch.setattr(player, "ticks", lambda: islice(ticks(), 170))
    for pause in ("OPENING_TICK_SECONDS", "FAULT_TICK_SECONDS"):
        monkeypatch.setattr(player, pause, 0)
    telemetry, printed = Telemetry(), io.StringIO()
    player.play(telemetry, Console(file=printed), seconds=None, stop=threading.Event())
    (shown,) = [each for each in telemetry.incidents.incidents() if each.current.scope]
    services = [each.labels["service"] for each in shown.current.series]
    assert (services[0], sorted(services)) == ("storage", ["gateway", "orders", "storage", "web"])
    assert shown.current.outcome == "recovered"
    assert shown.notices[0].summary in printed.getvalue()


def test_the_nile_breaks_where_the_literature_says(events):
    (change,) = breaks_of(events, NILE)
    assert (change.index, change.last_before, change.first_after) == (28, "1898", "1899")


def test_the_command_prints_breaks_as_they_happen_serves_them_and_stops_cleanly(tmp_path):
    command = [sys.executable, "-m", "monitor.cli.main", "demo", "--listen", "127.0.0.1:0"]
    with running(*command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        url = next(line for line in demo.stdout if line.startswith("Metrics")).split()[1]
        series = next(line for line in demo.stdout if line.startswith("break ")).split()[1]
        assert (series,) in samples(get(url).body.decode(), "last_break_timestamp_seconds")
        demo.send_signal(signal.SIGINT)
        assert demo.wait(120) == 0


def test_it_ends_by_itself_and_says_what_is_simulated(capsys):
    assert invoke(["demo", "--listen", "127.0.0.1:0", "--seconds", "0.2"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "are simulated" in printed
    assert "public domain" in printed


def test_an_address_that_was_asked_for_is_never_swapped_for_another(capsys):
    with serving(Telemetry()) as url:
        assert invoke(["demo", "--listen", url.removeprefix("http://"), "--seconds", "0"]) == 2
    assert "already in use" in capsys.readouterr().err
