"""The compiled unpacking against the library's own."""

from contextlib import suppress
from unittest.mock import patch

import pytest
from crc32c import crc32c
from hypothesis import given, settings
from hypothesis import strategies as st
from kafka.errors import CorruptRecordError
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from monitor.sources.kafka import unpacking
from monitor.sources.kafka.fetching import Place, sift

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


def sealed(batch):
    """With the length and the checksum that fit what it now holds."""
    batch[8:12] = (len(batch) - 12).to_bytes(4)
    batch[17:21] = crc32c(batch[21:]).to_bytes(4)
    return bytes(batch)


def unpacked(data, start=0, *, is_streamed=False):
    batches = sift(data, [], Place(start)).batches
    with patch.object(unpacking, "PIECE_BYTES", 1 if is_streamed else unpacking.PIECE_BYTES):
        return [record for piece in unpacking.unpack(batches, start, 1_000) for record in piece]


def fields(records):
    return [(r.offset, r.timestamp, r.key, r.value, r.headers) for r in records]


@settings(deadline=None)
@given(records, st.integers(0, 4), st.booleans(), st.booleans())
def test_every_batch_gives_what_the_library_gives(contents, codec, has_broker_time, is_streamed):
    batch = build(contents, codec)
    batch[22] |= DefaultRecordBatch.TIMESTAMP_TYPE_MASK * has_broker_time
    expected = fields(DefaultRecordBatch(batch))
    assert len(expected) == len(contents)
    data = sealed(batch)
    assert fields(unpacked(data * 2 + data[:-1], is_streamed=is_streamed)) == expected * 2
    middle = len(expected) // 2
    assert fields(unpacked(data, expected[middle][0], is_streamed=is_streamed)) == expected[middle:]


@settings(deadline=None)
@given(records, st.data(), st.booleans())
def test_a_batch_that_is_cut_short_is_refused(contents, data, is_streamed):
    batch = build(contents)
    cut = batch[: data.draw(st.integers(HEADER_BYTES, len(batch) - 1))]
    with pytest.raises(CorruptRecordError):
        unpacked(sealed(cut), is_streamed=is_streamed)


@settings(deadline=None)
@given(records, st.data(), st.booleans())
def test_a_damaged_batch_gives_no_more_than_it_holds(contents, data, is_streamed):
    batch = build(contents)
    place = data.draw(st.integers(HEADER_BYTES - 4, len(batch) - 1))
    batch[place : place + 4] = data.draw(st.binary(min_size=4, max_size=4))
    with suppress(CorruptRecordError):
        found = unpacked(sealed(batch), is_streamed=is_streamed)
        assert sum(len(r.key or b"") + len(r.value or b"") for r in found) < len(batch)


def test_a_flipped_bit_fails_the_checksum():
    batch = build([(1, 0, b"key", b"value", [])])
    batch[-3] ^= 1
    with pytest.raises(CorruptRecordError, match="checksum"):
        unpacked(bytes(batch))
