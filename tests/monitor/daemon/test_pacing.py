from monitor.daemon.schedule import REPLAY_RECORDS, CheckpointSchedule
from monitor.daemon.throttle import ThrottledLog


class Clock:
    now = 0.0

    def __call__(self):
        return self.now


def test_a_flood_of_one_subject_is_summed_up_and_hides_no_other(caplog):
    clock = Clock()
    log = ThrottledLog(burst=2, interval=60, clock=clock)
    for number in range(1_000):
        log.warn("floods", "flood %d", number)
        log.summarise()
    log.warn("drips", "a drip")
    clock.now = 60
    log.summarise()
    log.warn("floods", "again")
    assert caplog.messages == [
        *("flood 0", "flood 1", "a drip"),
        *("998 more floods in the last 60 s", "again"),
    ]


def test_a_checkpoint_is_due_for_age_or_volume_but_never_for_nothing():
    clock = Clock()
    schedule = CheckpointSchedule(every=300, clock=clock)
    clock.now = 299
    assert not schedule.is_due(REPLAY_RECORDS - 1)
    assert schedule.is_due(REPLAY_RECORDS)
    clock.now = 300
    assert schedule.is_due(1)
    assert not schedule.is_due(0)


def test_slow_checkpoints_take_a_tenth_of_the_time():
    clock = Clock()
    schedule = CheckpointSchedule(every=1, clock=clock)
    schedule.note_checkpoint(took=5)
    clock.now = 44
    assert not schedule.is_due(REPLAY_RECORDS)
    clock.now = 45
    assert schedule.is_due(1)
