"""State that any release has written must open in this one, and go on from where it was."""

import shutil

import pytest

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
def test_the_records_of_a_state_topic_open(folder):
    assert unseal((folder / "head.bin").read_bytes(), Head, "head") == sample.HEAD
    assert unseal((folder / "journal.bin").read_bytes(), JournalEntry, "journal") == sample.JOURNAL
