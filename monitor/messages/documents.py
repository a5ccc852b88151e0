"""Parsed messages, and the fields in them by path."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec

from monitor.messages.rejections import Unusable

ABSENT: Any = object()

# Every field below it repeats a path, so a long one would multiply the size of a message.
_MAX_PATH_LENGTH = 512
# Confluent's JSON Schema serializer puts a zero and the schema's id before the text.
_FRAME_BYTES = 5
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_decode = msgspec.json.Decoder().decode


def parse_json_message(payload: bytes, max_nesting: int) -> Any:
    """The document in a message, or a list of those on its lines."""
    if payload.startswith(b"\0") and payload.startswith((b"{", b"["), _FRAME_BYTES):
        payload = payload[_FRAME_BYTES:]
    try:
        return parse_json(payload, max_nesting)
    except Unusable:
        lines = [line for line in payload.split(b"\n") if line.strip()]
        if len(lines) > 1:
            with suppress(Unusable):
                return [parse_json(line, max_nesting) for line in lines]
        raise


def parse_json(payload: bytes, max_nesting: int) -> Any:
    """The document. A NaN, which Python's producers write, spoils only its own field."""
    if payload.count(b"{") + payload.count(b"[") > max_nesting:
        _check_nesting(payload, max_nesting)
    try:
        return _decode(payload)
    except ValueError as error:
        try:
            document = json.loads(payload.decode("utf-8-sig"))
            msgspec.json.encode(document)  # refuses half a surrogate pair, which json lets by
        except ValueError:
            cause = str(error).removeprefix("JSON is malformed: ")
            raise Unusable("malformed", f"not JSON: {cause}") from None
        return document


def _check_nesting(payload: bytes, limit: int) -> None:
    depth = 0
    for bracket in _STRING.sub(b"", payload).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > limit:
            raise Unusable("too_deep", f"nested deeper than the limit of {limit} levels")


def field_at(document: Any, path: str) -> Any:
    """The value at a dotted path, or ABSENT. A key may hold dots; a number indexes a list."""
    if isinstance(document, list):
        head, dot, rest = path.partition(".")
        if not (head.isdecimal() and len(head) < 10 and int(head) < len(document)):
            return ABSENT
        return field_at(document[int(head)], rest) if dot else document[int(head)]
    if not isinstance(document, dict):
        return ABSENT
    if path in document:
        return document[path]
    cut = path.find(".")
    while cut >= 0:
        if (found := field_at(document.get(path[:cut]), path[cut + 1 :])) is not ABSENT:
            return found
        cut = path.find(".", cut + 1)
    return ABSENT


def leaves(document: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every field that is not itself an object, with its dotted path."""
    if len(prefix) > _MAX_PATH_LENGTH:
        raise Unusable(
            "name_too_long", f"a path is over the limit of {_MAX_PATH_LENGTH} characters"
        )
    for key, value in document.items():
        if isinstance(value, dict):
            yield from leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
