"""Observations between the merge and the engine: a record each, keyed by series."""

from collections.abc import Sequence

import msgspec
import numpy as np

from monitor.config.settings import Settings
from monitor.engine.batch import Batch, Label
from monitor.messages.counters import BatchWithReadings, readings_in
from monitor.messages.mapping import Record
from monitor.messages.rejections import Rejection
from monitor.state.records import Reading


class _Observation(msgspec.Struct, array_like=True, gc=False):
    """A MessagePack array. A field may be added at the end, with a default."""

    time: int  # microseconds since 1970
    value: float
    spelling: Label
    regressors: dict[str, float] | None
    labels: dict[str, str] | None
    reading: Reading | None = None


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(_Observation).decode


def encode_rows(batch: Batch) -> list[bytes]:
    """The value of each row's record."""
    regressors: Sequence[dict[str, float] | None] = [None] * len(batch)
    if batch.regressors:
        rows = zip(*(column.tolist() for column in batch.regressors.values()), strict=True)
        regressors = [dict(zip(batch.regressors, row, strict=True)) for row in rows]
    known = {name: dict(labels) for name, labels in batch.series_labels.items()}
    columns = (batch.times.tolist(), batch.values.tolist(), batch.spellings, regressors)
    labels, readings = map(known.get, batch.series), map(readings_in(batch).get, range(len(batch)))
    return list(map(_encode, map(_Observation, *columns, labels, readings)))


class ForwardedDecoder:
    """Takes the place of a ``Decoder``."""

    def __init__(self, settings: Settings) -> None:
        self._regressors = settings.regressors_in_use()
        self.positions: Sequence[int] = ()

    def decode(self, records: Sequence[Record]) -> tuple[Batch, list[Rejection]]:
        names, rows, positions, rejections = [], [], [], []
        for position, record in enumerate(records):
            try:
                name, row = (record.key or b"").decode(), _decode(record.value or b"")
            except ValueError:
                rejections.append(Rejection(position, "malformed", "Breakline did not write it"))
            else:
                names.append(name)
                rows.append(row)
                positions.append(position)
        self.positions = positions if rejections else range(len(records))
        batch = BatchWithReadings(
            names,
            np.array([row.time for row in rows], np.int64),
            np.array([row.value for row in rows], np.float64),
            [row.spelling for row in rows],
            {
                name: np.array([(row.regressors or {}).get(name) for row in rows], np.float64)
                for name in self._regressors
            },
            {name: row.labels for name, row in zip(names, rows, strict=True) if row.labels},
            {place: row.reading for place, row in enumerate(rows) if row.reading},
        )
        return batch, rejections
