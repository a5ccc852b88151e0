import time

import pytest

from monitor.config.settings import Settings
from monitor.dispatch.catching_up import CatchUp
from monitor.dispatch.held_events import HeldEvents
from monitor.engine.engine import Engine
from tests.support.playing import batch_of
from tests.support.web import noise

NOW, HOUR, DAY = 1_800_000_000, 3_600, 86_400


@pytest.mark.parametrize(
    ("behind", "speed", "phase"),
    [
        (7 * DAY, 6_000, "backfill"),
        (0, 1, "live"),
        (2 * HOUR, 1, "live"),  # stamped in the wrong zone
        (300 * DAY, 600, "live"),  # a simulation
        (NOW, 5_000, "live"),  # times that count messages
    ],
)
def test_only_a_feed_that_races_towards_the_clock_is_a_backfill(behind, speed, phase):
    clock = [NOW]
    catch_up = CatchUp(lambda: clock[0])
    assert not catch_up.is_over(has_backlog=True)
    assert catch_up.is_over(has_backlog=False)
    catch_up.end()
    for tenth in range(50):
        clock[0] = NOW + tenth / 10
        stamp = round((NOW - behind + speed * tenth / 10) * 1e6)
        catch_up.note_rows(stamp, stamp)
    assert (catch_up.phase, catch_up.is_over(has_backlog=False)) == (phase, False)


def test_an_event_is_as_old_as_its_own_series_says():
    now = time.time() // 60 * 60
    settings = Settings(webhooks=[{"url": "http://127.0.0.1:1", "kinds": ["alarm", "break"]}])
    engine = Engine(settings)
    held = HeldEvents(settings, None, engine)
    for name, rows, late, step in [
        ("recent", 350, 0, 60),
        ("old", 600, 0, 60),
        ("running late", 350, 5 * HOUR, 60),
        ("ended", 350, 3 * DAY, 60),
        ("in alarm", 320, 0, HOUR),
    ]:
        seconds = [now - late - step * (rows - 1 - row) for row in range(rows)]
        held.hold(engine.feed(batch_of(noise(rows, step_at=300), seconds=seconds, name=name)))
    assert [(event.series, event.kind) for event in held.release(now)] == [
        ("recent", "alarm"),
        ("recent", "break"),
        ("running late", "alarm"),
        ("running late", "break"),
        ("in alarm", "alarm"),
    ]
    table = engine.table()
    ages = dict(zip(table.names, (time.time() - table.last_break) / HOUR, strict=True))
    assert (ages["recent"] < 0.5, 4 < ages["old"] < 5, ages["ended"] > 72) == (True, True, True)
