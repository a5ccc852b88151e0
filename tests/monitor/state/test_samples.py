"""State that any release has written must open in this one, and go on from where it was."""

import shutil

import numpy as np
import pytest

import breakline
from monitor.config.incidents import IncidentSettings
from monitor.incidents.grouper import Grouper
from monitor.state.envelope import unseal
from monitor.state.records import Head, JournalEntry
from tests.support import state_sample as sample
from tests.support.services import feed, processor_in

# The first is named, so that its loss fails the tests and does not empty them.
FOLDERS = sorted({sample.SAMPLES / "version-1", *sample.SAMPLES.glob("version-*")})
each_version = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@each_version
def test_stored_series_find_a_break_sooner_than_a_warm_up_would_end(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "state")
    with processor_in(tmp_path / "state", **sample.SETTINGS) as processor:
        assert processor.count_unsaved() == 0, "a series was learnt again"
        (open_alarm,) = processor.engine.detail("alarmed").events[-1:]
        rows = range(sample.STORED_ROWS, sample.STORED_ROWS + 90)
        events, _ = feed(processor, sample.messages(rows))
    breaks = {event["series"]: event for event in events if event["kind"] == "break"}
    assert {name: event["break"]["index"] for name, event in breaks.items()} == sample.SHIFTS
    assert breaks["alarmed"]["alarm_id"] == open_alarm.id


@each_version
def test_stored_series_page_from_their_first_rows(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "state")
    with processor_in(tmp_path / "state", "stdin", **sample.SETTINGS) as processor:
        messages = list(sample.messages(range(sample.STORED_ROWS, sample.STORED_ROWS + 8)))
        for message in messages[4 * len(sample.SHIFTS) :]:
            message["value"] += 60 * (message["series"] in ("plain", "cyclic"))
        feed(processor, messages)
        signals = processor.engine.take_signals()
    grouper = Grouper(IncidentSettings())
    (page, *_) = grouper.feed(signals) + grouper.finish()
    assert page.time_us <= messages[5 * len(sample.SHIFTS)]["time"] * 10**6
    assert page.time_us >= messages[4 * len(sample.SHIFTS)]["time"] * 10**6
    assert {series.name for series in page.series[:2]} == {"plain", "cyclic"}


def test_a_monitor_of_format_2_resolves_its_open_incident_and_pages_again():
    """It was saved at row 306 of three series near 100, of which ``a`` had doubled at row 300."""
    monitor = breakline.Monitor.load(sample.SAMPLES / "version-2" / "monitor.bin")
    (stored,) = monitor.open_incidents()
    told, noise = [], np.random.default_rng(1).normal(100, 1, (100, 3))
    for row, (a, b, c) in enumerate(noise, 306):
        values = {"a": a * (2 if row < 312 else 1), "b": b * (2 if row >= 400 else 1), "c": c}
        told += monitor.update(values, 300 * row).notices
    assert [(n.id == stored.id, n.outcome or n.state, n.time_us // 300_000_000) for n in told] == [
        (True, "recovered", 325),
        (False, "open", 400),
    ]


@each_version
def test_the_records_of_a_state_topic_open(folder):
    assert unseal((folder / "head.bin").read_bytes(), Head, "head") == sample.HEAD
    assert unseal((folder / "journal.bin").read_bytes(), JournalEntry, "journal") == sample.JOURNAL
