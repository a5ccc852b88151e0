"""The fast way through a batch in which every message has the default shape."""

from collections.abc import Sequence
from operator import attrgetter

import msgspec
import numpy as np
from numpy.typing import NDArray

from monitor.config.limits import LimitSettings
from monitor.engine.batch import Batch, Label
from monitor.messages.mapping import Record, record_time
from monitor.times.instants import SECOND
from monitor.times.parsing import parse_iso_times, parse_time


class _Message(msgspec.Struct, gc=False):
    value: float | None
    series: str | None = None
    time: str | int | float | None = None
    x: dict[str, float | None] | None = None


class _ExactMessage(_Message, gc=False, forbid_unknown_fields=True):
    """With no other fields it cannot be nested too deeply, so that needs no check."""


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
    except (ValueError, TypeError):
        return None
    series: list[str] = names  # type: ignore[assignment]
    if not all(series) or max(map(len, series)) > limits.max_name_length:
        return None
    labels = [message.time for message in messages]
    times = _times(labels, records)
    if times is None:
        return None
    values = np.array([message.value for message in messages], np.float64)
    columns = {
        name: np.array([(message.x or {}).get(name) for message in messages], np.float64)
        for name in regressors
    }
    return Batch(series, times, values, labels, columns)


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


def _times(labels: Sequence[Label], records: Sequence[Record]) -> NDArray[np.int64] | None:
    if isinstance(labels[0], str) and (times := parse_iso_times(labels)) is not None:
        return times
    if isinstance(labels[0], int) and (numbers := np.array(labels)).dtype == np.int64:
        for least, beyond, factor in ((0, 10**11, SECOND), (10**11, 10**14, 1000)):
            if least <= numbers.min() and numbers.max() < beyond:
                return np.asarray(numbers * factor, np.int64)
    each = [
        record_time(record) if label is None else parse_time(label)
        for label, record in zip(labels, records, strict=True)
    ]
    return None if None in each else np.array(each, np.int64)
