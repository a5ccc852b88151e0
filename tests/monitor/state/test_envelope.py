import struct
import zlib

import msgspec
import pytest
import zstandard

from monitor.state.envelope import VERSION, DamagedState, NewerState, seal, unseal
from monitor.state.records import Manifest, SeriesRecord

RECORD = SeriesRecord("débit", 3, {"array": b"\x00\x01", "nested": [1.5, None, {"n": -(2**63)}]})


def as_documented(content, version):
    """The envelope as docs/state.md describes it."""
    body = zstandard.compress(msgspec.msgpack.encode(content))
    number = struct.pack(">H", version)
    return b"BRKL" + number + struct.pack(">I", zlib.crc32(number + body)) + body


def test_round_trip():
    assert unseal(seal(RECORD), SeriesRecord, "it") == RECORD


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_the_documented_layout_opens_and_a_later_field_is_ignored(version):
    content = {"series": 2, "round": 7, "round_began": None, "added_later": 1}
    assert unseal(as_documented(content, version), Manifest, "it") == Manifest(2, 7, None)


def test_every_flipped_bit_and_every_truncation_is_damage():
    sealed = seal(RECORD)
    number = int.from_bytes(sealed)
    flipped = [(number ^ 1 << bit).to_bytes(len(sealed)) for bit in range(8 * len(sealed))]
    for damaged in [*flipped, *(sealed[:end] for end in range(len(sealed))), None, "text"]:
        with pytest.raises(DamagedState, match=r"^series a is damaged"):
            unseal(damaged, SeriesRecord, "series a")


def test_a_sound_envelope_with_the_wrong_content_is_damage():
    with pytest.raises(DamagedState, match="name"):
        unseal(seal(Manifest()), SeriesRecord, "it")


def test_a_newer_version_is_told_from_damage():
    with pytest.raises(NewerState, match=f"series a has format version {VERSION + 1}"):
        unseal(as_documented({}, version=VERSION + 1), Manifest, "series a")
