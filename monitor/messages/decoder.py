"""Turns the records of one topic into a batch for the engine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from monitor.config.messages import MessageFormat
from monitor.config.settings import Settings
from monitor.engine.batch import Batch
from monitor.labels import MAX_LABELS, limited
from monitor.messages.counters import BatchWithReadings
from monitor.messages.documents import ABSENT, field_at, parse_json_message
from monitor.messages.influx import parse_lines
from monitor.messages.mapping import FieldMapping, Observation, Record
from monitor.messages.metric_points import Point, PointMapping
from monitor.messages.plain import decode_plain
from monitor.messages.prometheus_json import read_samples
from monitor.messages.rejections import Rejection, Unusable

_RUN = 64


class Decoder:
    """No message makes it fail: one that cannot be used comes back as a rejection.

    ``positions`` gives, for each row of the latest batch, the record that it came from.
    """

    def __init__(self, settings: Settings, topic: str | None = None) -> None:
        self._form = form = settings.messages.for_topic(topic)
        self._limits = settings.limits
        self._regressors = settings.regressors_in_use()
        self._needed_labels = settings.labels_in_use()
        self._mapping = FieldMapping(form, self._regressors, self._limits.max_name_length)
        self._points = PointMapping(form, self._regressors, self._limits)
        self._is_plain = all(
            getattr(form, key) == field.default for key, field in MessageFormat.model_fields.items()
        )
        if form.format == "avro":
            from monitor.messages.avro import AvroReader

            self._avro = AvroReader(form, self._limits)
        self.positions: Sequence[int] = ()

    def decode(self, records: Sequence[Record]) -> tuple[Batch, list[Rejection]]:
        """The usable observations in order, and at most one rejection for each record.

        Raises SchemaUnavailable if an Avro registry cannot be reached.
        """
        batch, rejections = self._decode(records)
        if max(map(len, batch.series_labels.values()), default=0) > MAX_LABELS:
            kept = {n: limited(own, self._needed_labels) for n, own in batch.series_labels.items()}
            batch = replace(batch, series_labels=kept)
        return batch, rejections

    def _decode(self, records: Sequence[Record]) -> tuple[Batch, list[Rejection]]:
        if batch := self._plainly(records):
            self.positions = range(len(records))
            return batch, []
        # In runs, so that one odd message does not slow down all the others.
        batches: list[Batch] = []
        positions: list[int] = []
        rejections: list[Rejection] = []
        length = _RUN if self._is_plain else len(records) + 1
        for start in range(0, len(records) or 1, length):
            run = records[start : start + length]
            if batch := self._plainly(run):
                positions += range(start, start + len(run))
            else:
                batch = self._one_by_one(run, start, positions, rejections)
            batches.append(batch)
        self.positions = positions
        return batches[0] if len(batches) == 1 else _joined(batches), rejections

    def documents(self, record: Record) -> list[Any]:
        """The parts of a message before any mapping. Raises Unusable."""
        payload = record.value
        if payload is not None and len(payload) > self._limits.max_message_bytes:
            limit = f"limits.max_message_bytes ({self._limits.max_message_bytes})"
            raise Unusable("too_large", f"the message is over {limit}")
        if not payload or (payload.isspace() and self._form.format != "avro"):
            raise Unusable("empty", "the message has no content")
        match self._form.format:
            case "number":
                text = payload.decode(errors="replace").strip().strip('"')
                return [{"value": None if text == "null" else text}]
            case "influx":
                return parse_lines(payload)
            case "avro":
                return self._unwrapped(self._avro.read(record))
            case "otlp":
                from monitor.messages.otlp import read_points  # loads Protobuf

                return read_points(payload, self._limits.max_nesting)
            case "prometheus-json":
                return read_samples(parse_json_message(payload, self._limits.max_nesting))
            case _:
                return self._unwrapped(parse_json_message(payload, self._limits.max_nesting))

    def _plainly(self, records: Sequence[Record]) -> Batch | None:
        return decode_plain(records, self._regressors, self._limits) if self._is_plain else None

    def _one_by_one(
        self, run: Sequence[Record], start: int, positions: list[int], rejections: list[Rejection]
    ) -> Batch:
        rows = []
        for position, record in enumerate(run, start):
            for outcome in self._outcomes(record):
                if not isinstance(outcome, Unusable):
                    rows.append(outcome)
                    positions.append(position)
                elif not rejections or rejections[-1].position != position:
                    rejections.append(Rejection(position, outcome.reason, str(outcome)))
        return self._batch(rows)

    def _unwrapped(self, document: Any) -> list[Any]:
        is_batch = self._form.format == "telegraf" and field_at(document, "metrics") is not ABSENT
        if path := self._form.records or ("metrics" if is_batch else None):
            inner = field_at(document, path)
            if not isinstance(inner, list):
                raise Unusable("no_value", f"no array at {path}")
            return self._mapping.inherit(document, inner)
        return document if isinstance(document, list) else [document]

    def _outcomes(self, record: Record) -> Iterator[Observation | Unusable]:
        try:
            documents = self.documents(record)
        except Unusable as problem:
            documents = [problem]
        if self._form.format == "avro":
            record = self._avro.with_key_as_text(record)
        for document in documents or [Unusable("empty", "the message has no observations")]:
            if isinstance(document, Unusable):
                yield document
            elif isinstance(document, Point):
                yield from self._points.observations(document, record)
            else:
                yield from self._mapping.observations(document, record)

    def _batch(self, rows: list[Observation]) -> Batch:
        return BatchWithReadings(
            series=[row.series for row in rows],
            times=np.array([row.time for row in rows], np.int64),
            values=np.array([row.value for row in rows], np.float64),
            spellings=[row.spelling for row in rows],
            regressors={
                name: np.array([row.regressors[name] for row in rows], np.float64)
                for name in self._regressors
            },
            series_labels={row.series: row.labels for row in rows if row.labels},
            readings={place: row.reading for place, row in enumerate(rows) if row.reading},
        )


def _joined(batches: list[Batch]) -> Batch:
    return Batch(
        series=[name for batch in batches for name in batch.series],
        times=np.concatenate([batch.times for batch in batches]),
        values=np.concatenate([batch.values for batch in batches]),
        spellings=[spelling for batch in batches for spelling in batch.spellings],
        regressors={
            name: np.concatenate([batch.regressors[name] for batch in batches])
            for name in batches[0].regressors
        },
        series_labels={n: each for batch in batches for n, each in batch.series_labels.items()},
    )
