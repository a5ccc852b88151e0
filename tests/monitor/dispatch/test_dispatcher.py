from dataclasses import replace

import numpy as np

from monitor.config.settings import Settings
from monitor.dispatch.dispatcher import Dispatcher
from monitor.dispatch.reports import Report
from monitor.engine.engine import Engine
from tests.support.web import batch_of

VALUES = np.random.default_rng(0).normal(100, 1, (5, 700))
VALUES[:, 300:310] += 20
LABELS = {name: {"team": "shop"} for name in "abcde"}


def play(dispatcher, engine, rows, run="first", size=1):
    notices = []
    for row in rows[::size]:
        end = min(row + size, rows.stop)
        batch = batch_of(dict(zip(LABELS, VALUES[:, row:end], strict=True)), row)
        engine.feed(replace(batch, series_labels=LABELS))
        notices += dispatcher.take(Report("a", run, row, end, "live", False, engine.take_signals()))
    return notices


def restarted(dispatcher, settings):
    dispatcher.note_state()
    dispatcher.table.seal()
    return Dispatcher(settings, [], dispatcher.table.sealed)


def new_engine(settings):
    return Engine(settings, incidents=settings.incidents, source="a")


def test_a_source_that_reads_its_input_again_changes_no_notice():
    settings = Settings()
    expected = play(Dispatcher(settings, []), new_engine(settings), range(400))
    assert (expected[0].state, expected[-1].state) == ("open", "resolved")
    dispatcher = Dispatcher(settings, [])
    notices = play(dispatcher, new_engine(settings), range(305))
    dispatcher, engine = restarted(dispatcher, settings), new_engine(settings)
    assert play(dispatcher, engine, range(300), "second", size=3) == []
    assert notices + play(dispatcher, engine, range(300, 400), "second") == expected


def test_an_incident_resolves_although_its_scope_has_gone_from_the_config():
    before, after = Settings(), Settings(incidents={"group_by": ["team"]})
    dispatcher, first, second = Dispatcher(before, []), new_engine(before), new_engine(after)
    opened, *_ = play(dispatcher, first, range(305))
    for name in LABELS:
        second.load(name, first.dump(name))
    later = play(restarted(dispatcher, after), second, range(305, 700), "second")
    assert (opened.id, "resolved") in {(notice.id, notice.state) for notice in later}
