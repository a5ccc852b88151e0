"""The compiled unpacking against the library's own."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from monitor.sources.kafka.unpacking import Record, WholeBatch, records_of

HEADER_BYTES = 61
payloads = st.none() | st.binary(max_size=300)
records = st.lists(
    st.tuples(
        st.integers(1, 100_000),  # Compaction leaves gaps between offsets.
        st.integers(0, 2**62),
        payloads,
        payloads,
        st.lists(st.tuples(st.text(max_size=5), payloads), max_size=2),
    ),
    min_size=1,
    max_size=30,
)


def build(contents, codec=0):
    builder = DefaultRecordBatchBuilder(2, codec, False, -1, -1, -1, 1 << 30)
    offset = -1
    for step, timestamp, key, value, headers in contents:
        offset += step
        builder.append(offset, timestamp, key, value, headers)
    batch = builder.build()
    batch[:8] = (2**40).to_bytes(8)  # the base offset, which the broker sets
    return batch


@given(records, st.integers(0, 4), st.booleans())
def test_every_batch_gives_what_the_library_gives(contents, codec, has_broker_time):
    batch = build(contents, codec)
    batch[22] |= DefaultRecordBatch.TIMESTAMP_TYPE_MASK * has_broker_time
    expected = [Record(r.offset, r.timestamp, r.key, r.value) for r in DefaultRecordBatch(batch)]
    assert len(expected) == len(contents)
    assert records_of(WholeBatch(batch), 0) == expected
    middle = len(expected) // 2
    assert records_of(WholeBatch(batch), expected[middle].offset) == expected[middle:]


@given(records, st.data())
def test_a_batch_that_is_cut_short_is_refused(contents, data):
    batch = build(contents)
    with pytest.raises(CorruptRecordError):
        WholeBatch(batch[: data.draw(st.integers(HEADER_BYTES, len(batch) - 1))]).unpack()


@given(records, st.data())
def test_a_damaged_batch_gives_no_more_than_it_holds(contents, data):
    batch = build(contents)
    place = data.draw(st.integers(HEADER_BYTES - 4, len(batch) - 1))
    batch[place : place + 4] = data.draw(st.binary(min_size=4, max_size=4))
    with suppress(CorruptRecordError):
        unpacked = WholeBatch(batch).unpack()
        assert sum(len(r.key or b"") + len(r.value or b"") for r in unpacked) < len(batch)
