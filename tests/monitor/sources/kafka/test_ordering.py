"""Whatever order partitions are read in, each series comes out in order."""

import numpy as np
import pytest

from monitor.sources.kafka.ordering import ROW, Waiting, choose_cut

SERIES, STEPS, PARTITIONS, AHEAD = 10, 400, 5, 120


def sent(how, random):
    """Each partition's rows, for a way in which unkeyed input comes about."""
    rows = np.zeros(SERIES * STEPS, ROW)
    rows["time"], rows["series"] = np.divmod(np.arange(len(rows)), SERIES)
    if how == "one series after another":
        rows.sort(order=["series", "time"])
    if how == "each series with its own delay":
        rows["time"] -= 37 * rows["series"]
    # A producer stays with a partition for a batch, and sends several records a millisecond.
    places = np.repeat(random.integers(PARTITIONS, size=len(rows) // 25), 25)
    if how == "one partition after another":
        order = np.argsort(places, kind="stable")
        rows, places = rows[order], places[order]
    rows["stamp"] = 0 if how == "all at once" else np.arange(len(rows)) // 40
    if how == "with stray times":
        strays = random.choice(len(rows), 20)
        rows["series"][strays], rows["time"][strays] = -1, random.choice([-(10**9), 10**9], 20)
    rows["offset"] = np.arange(len(rows))
    return [rows[places == number] for number in range(PARTITIONS)]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "how",
    [
        "in order",
        "all at once",
        "one series after another",
        "one partition after another",
        "each series with its own delay",
        "with stray times",
    ],
)
def test_a_backlog_far_longer_than_what_is_held(how, seed):
    random = np.random.default_rng(seed)
    logs = sent(how, random)
    starts, ends, released = np.zeros(PARTITIONS, int), np.zeros(PARTITIONS, int), []
    while sum(starts) < SERIES * STEPS:
        ends = np.maximum(ends, starts + random.integers(AHEAD, 3 * AHEAD, PARTITIONS))
        held = [log[start:end] for log, start, end in zip(logs, starts, ends, strict=True)]
        cut = choose_cut(
            [
                Waiting(rows, len(rows), end < len(log), log[:end][-1])
                for rows, log, end in zip(held, logs, ends, strict=True)
            ]
        )
        assert any(cut)
        going = np.concatenate([rows[:count] for rows, count in zip(held, cut, strict=True)])
        released.append(going[np.argsort(going["time"], kind="stable")])
        starts += cut
    rows = np.concatenate(released)
    for series in range(SERIES):
        assert (np.diff(rows["time"][rows["series"] == series]) > 0).all()


def rows_at(*times, offsets=None):
    return np.array([(o, t, t, 0) for o, t in zip(offsets or times, times, strict=True)], ROW)


def test_a_row_goes_once_it_has_waited_and_takes_older_ones_along():
    def cut(ripe):
        return choose_cut(
            [Waiting(rows_at(2, 5), ripe, False, None), Waiting(rows_at(1, 3, 6), 0, False, None)]
        )

    assert [cut(0), cut(1), cut(2)] == [[0, 0], [1, 1], [2, 2]]


def test_the_rows_of_one_message_stay_together():
    message = Waiting(rows_at(1, 9, 10, offsets=(0, 0, 1)), 0, False, None)
    assert choose_cut([Waiting(rows_at(5), 1, False, None), message]) == [1, 2]
