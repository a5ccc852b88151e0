"""Wraps every stored record: a mark, a version, a checksum, then compressed MessagePack."""

import struct
import zlib
from typing import TypeVar

import msgspec
import zstandard

from detectors.errors import InputError

# Raise it with any change that an earlier release would misread, or would take for damage.
VERSION = 3

_MARK = b"BRKL"
_HEADER = struct.Struct(">4sHI")

Content = TypeVar("Content")


class DamagedState(InputError):
    """Stored state that is not what was written."""


class NewerState(InputError):
    """Stored state from a later release. It is never discarded: that release can still use it."""


def seal(content: msgspec.Struct) -> bytes:
    """The bytes to store."""
    body = zstandard.compress(msgspec.msgpack.encode(content), level=1)
    return _HEADER.pack(_MARK, VERSION, _checksum(VERSION, body)) + body


def unseal(stored: object, kind: type[Content], what: str) -> Content:
    """Read back what ``seal`` wrote. ``what`` names the record in an error."""
    if not isinstance(stored, bytes) or len(stored) < _HEADER.size or stored[:4] != _MARK:
        raise DamagedState(f"{what} is damaged: it is not Breakline state")
    _, version, checksum = _HEADER.unpack_from(stored)
    body = memoryview(stored)[_HEADER.size :]
    if checksum != _checksum(version, body):
        raise DamagedState(f"{what} is damaged: its checksum does not match")
    if version > VERSION:
        raise NewerState(
            f"{what} has format version {version}, newer than the {VERSION} that this release "
            "reads: upgrade Breakline"
        )
    try:
        return msgspec.msgpack.decode(zstandard.decompress(body), type=kind)
    except (zstandard.ZstdError, msgspec.DecodeError) as error:
        raise DamagedState(f"{what} is damaged: {error}") from None


def _checksum(version: int, body: bytes | memoryview) -> int:
    # It covers the version, so that a flipped bit there reads as damage and not as an upgrade.
    return zlib.crc32(body, zlib.crc32(version.to_bytes(2, "big")))
