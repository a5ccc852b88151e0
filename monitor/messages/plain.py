"""The fast way through a batch in which every message has the default shape."""

from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.config.limits import LimitSettings
from monitor.engine.batch import Batch, Label
from monitor.labels import Labels
from monitor.messages.documents import parse_json
from monitor.messages.mapping import Record, labels_in, record_time
from monitor.messages.rejections import Unusable
from monitor.times.instants import SECOND
from monitor.times.parsing import parse_iso_times, parse_time

_ABSENT = msgspec.Raw()
_LONGEST_CACHED = 2_048


class _Message(msgspec.Struct, gc=False):
    value: float | None
    series: str | None = None
    time: str | int | float | None = None
    x: dict[str, float | None] | None = None
    # Left as text, which seldom changes, so that each different one is parsed only once.
    tags: msgspec.Raw = _ABSENT
    labels: msgspec.Raw = _ABSENT


class _ExactMessage(_Message, gc=False, forbid_unknown_fields=True):
    """With no other fields, only its labels can be nested too deeply."""


_decode_exact = msgspec.json.Decoder(_ExactMessage).decode
_decode_loose = msgspec.json.Decoder(_Message).decode


def decode_plain(
    records: Sequence[Record], regressors: Sequence[str], limits: LimitSettings
) -> Batch | None:
    """The batch that the general way would give, or None if any message needs that way."""
    try:
        messages = _messages(records, limits, allows_other_fields=not regressors)
        if not messages:
            return None
        names = [message.series for message in messages]
        if not all(names):
            names = [n or (r.key or b"").decode() for n, r in zip(names, records, strict=True)]
        series: list[str] = names  # type: ignore[assignment]
        labels = _series_labels(series, messages, limits.max_nesting)
    except (ValueError, TypeError, RecursionError, Unusable):
        return None
    if not all(series) or max(map(len, series)) > limits.max_name_length:
        return None
    spellings = [message.time for message in messages]
    times = _times(spellings, records)
    if times is None:
        return None
    values = np.array([message.value for message in messages], np.float64)
    columns = {
        name: np.array([(message.x or {}).get(name) for message in messages], np.float64)
        for name in regressors
    }
    return Batch(series, times, values, spellings, columns, labels)


def _series_labels(
    series: Sequence[str], messages: Sequence[_Message], max_nesting: int
) -> dict[str, Labels]:
    found = {}
    for row in [row for row, message in enumerate(messages) if message.labels or message.tags]:
        tags, own = bytes(messages[row].tags), bytes(messages[row].labels)
        is_short = len(tags) + len(own) <= _LONGEST_CACHED
        if labels := (_cached_labels if is_short else _labels)(tags, own, max_nesting):
            found[series[row]] = labels
    return found


def _labels(tags: bytes, labels: bytes, max_nesting: int) -> Labels:
    text = b'{"tags":%b,"labels":%b}' % (tags or b"null", labels or b"null")
    return labels_in(parse_json(text, max_nesting), ("tags", "labels"))


_cached_labels = lru_cache(maxsize=32_768)(_labels)


def _messages(
    records: Sequence[Record], limits: LimitSettings, *, allows_other_fields: bool
) -> Sequence[_Message]:
    payloads: list[bytes] = list(map(attrgetter("value"), records))
    if max(map(len, payloads)) > limits.max_message_bytes:
        return ()
    try:
        return list(map(_decode_exact, payloads))
    except msgspec.ValidationError:
        brackets = (payload.count(b"{") + payload.count(b"[") for payload in payloads)
        if not allows_other_fields or max(brackets) > limits.max_nesting:
            return ()
        # msgspec does not check the text of the fields that it skips.
        b"\n".join(payloads).decode()
        return list(map(_decode_loose, payloads))


def _times(spellings: Sequence[Label], records: Sequence[Record]) -> NDArray[np.int64] | None:
    if isinstance(spellings[0], str) and (times := parse_iso_times(spellings)) is not None:
        return times
    if isinstance(spellings[0], int) and (numbers := np.array(spellings)).dtype == np.int64:
        for least, beyond, factor in ((0, 10**11, SECOND), (10**11, 10**14, 1000)):
            if least <= numbers.min() and numbers.max() < beyond:
                return np.asarray(numbers * factor, np.int64)
    each = [
        record_time(record) if spelling is None else parse_time(spelling)
        for spelling, record in zip(spellings, records, strict=True)
    ]
    return None if None in each else np.array(each, np.int64)
