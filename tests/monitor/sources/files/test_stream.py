import tracemalloc
from datetime import timedelta

import numpy as np
import pytest

from monitor.sources.files import stream as streaming
from monitor.sources.files.reader import read_series
from monitor.sources.files.stream import open_stream
from tests.support.feeds import moments, stepped, table

ROWS = 45_000  # several chunks
LABELS = np.array([f"{t:%Y-%m-%dT%H:%M:%S}Z" for t in moments(ROWS, timedelta(seconds=40))])
VALUES = stepped(ROWS)
ORDERS = {
    "oldest first": np.arange(ROWS),
    "newest first": np.arange(ROWS)[::-1],
    "shuffled": np.random.default_rng(0).permutation(ROWS),
}


@pytest.mark.parametrize("order", ORDERS)
def test_batches_are_the_whole_series_in_time_order(save, monkeypatch, order):
    monkeypatch.setattr(streaming, "_SORTED_AT_ONCE", 10_000)
    path = save(table(LABELS[ORDERS[order]], VALUES[ORDERS[order]]))
    with open_stream(path) as stream:
        batches = list(stream.batches())
    assert len(batches) > 1
    assert [label for batch in batches for label in batch.spellings] == LABELS.tolist()
    np.testing.assert_array_equal(np.concatenate([batch.values for batch in batches]), VALUES)
    np.testing.assert_array_equal(read_series(path)[0].values, VALUES)


def test_a_stray_row_reaches_the_engine_as_it_would_live(save):
    times = [*range(50), 20, *range(50, 100)]
    with open_stream(save(table(times, times))) as stream:
        assert next(stream.batches()).values.tolist() == times


def test_each_series_is_spelt_as_its_own_rows_were(save):
    content = "time,series,value\n3 Feb 2024,a,1\n2024-02-03,b,2\n4 February 2024,a,3\n"
    with open_stream(save(content)) as stream:
        batch = next(stream.batches())
        spelt = [
            stream.format_time(s, 0, t, None)
            for s, t in zip(batch.series, batch.times, strict=True)
        ]
    assert spelt == ["3 Feb 2024", "2024-02-03", "4 February 2024"]


def test_memory_does_not_grow_with_the_file(save, monkeypatch):
    monkeypatch.setattr("monitor.sources.files.tables.table._CHUNK_CELLS", 2_000)

    def peak(rows):
        path = save(table(range(rows), [1.5] * rows))
        tracemalloc.start()
        try:
            with open_stream(path) as stream:
                assert sum(map(len, stream.batches())) == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Keeping so much as one float a row would add 320 kB.
    assert peak(80_000) < peak(40_000) + 150_000
