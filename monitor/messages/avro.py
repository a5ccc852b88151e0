"""Avro in Confluent's wire format.

A schema is named by a zero byte and its id in four, or by a one and its GUID in sixteen. That comes
before the datum, or else is the value of a header.
"""

import io
import json
import time
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, cast
from uuid import UUID

from detectors.errors import InputError
from monitor.config.limits import LimitSettings
from monitor.config.messages import MessageFormat
from monitor.messages.documents import leaves
from monitor.messages.mapping import Record
from monitor.messages.registry import Registry
from monitor.messages.rejections import Unusable

try:
    import fastavro
except ImportError:
    raise InputError('format "avro" needs fastavro: install breakline[avro]') from None

_ID_BYTES = {b"\0": 4, b"\1": 16}
_REMEMBERED_SCHEMAS = 1_000
# A schema that the registry lacks or withholds may be there a moment later.
ASK_AGAIN_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class _Schema:
    """fastavro keeps named types only in a schema that is an object, so others go in a record."""

    parsed: Any
    is_wrapped: bool = False
    refers_to_others: bool = False


class AvroReader:
    """Reads messages into what their JSON would be."""

    def __init__(self, form: MessageFormat, limits: LimitSettings) -> None:
        self._limits = limits
        self._schemas: dict[int | UUID, _Schema | tuple[str, float]] = {}
        self._source = _read_schema(form.schema_file) if form.schema_file else Registry(form)
        paths = (*(form.series or ()), *(form.value or ()), form.time or "", form.records or "")
        self._maps_into_value = any(path.startswith("value.") for path in paths)

    def read(self, record: Record) -> Any:
        """The value. Raises Unusable, or SchemaUnavailable if the registry gives no answer."""
        framed = _unframed(record.value or b"", _header(record, "__value_schema_id"))
        if framed is None:
            raise Unusable("malformed", "not Avro in Confluent's wire format")
        schema = self._schema(framed[0])
        datum = self._datum(schema, framed[1])
        # A union of records, which is how a topic has several types, reads as the one at hand.
        # One that is spelt out in place may also be mapped as ``value.FIELD``.
        is_union = schema.is_wrapped and isinstance(schema.parsed["fields"][0]["type"], list)
        is_bare = schema.refers_to_others or not self._maps_into_value
        return (
            datum["value"] if is_union and is_bare and isinstance(datum["value"], dict) else datum
        )

    def with_key_as_text(self, record: Record) -> Record:
        return _KeyAsText(record, self)

    def key(self, record: Record) -> bytes | None:
        """As text, if it is Avro. The fields of a record are joined with dots."""
        header = _header(record, "__key_schema_id")
        if not record.key or (framed := _unframed(record.key, header)) is None:
            return record.key
        # The one schema in a file is that of the values.
        schema = self._schema(framed[0]) if isinstance(self._source, Registry) else _STRING
        try:
            parts = [part for _, part in leaves({"key": self._datum(schema, framed[1])})]
        except Unusable as problem:
            raise Unusable("bad_series", f"the record's Avro key {problem}") from None
        if not all(type(part) in (str, int) for part in parts if part is not None):
            raise Unusable("bad_series", "the record's Avro key is not made of text and integers")
        return ".".join(str(part) for part in parts if part is not None).encode()

    def _datum(self, schema: _Schema, body: bytes) -> Any:
        stream = _Exact(body)
        try:
            datum = fastavro.schemaless_reader(cast(IO[bytes], stream), schema.parsed)
        except Exception as error:  # fastavro lets through whatever bad bytes lead to
            raise Unusable("malformed", f"does not fit its Avro schema: {error!r:.80}") from None
        # With another version's schema, the bytes may well parse, but seldom to their very end.
        if not stream.is_finished():
            raise Unusable("malformed", "is longer than its Avro schema allows")
        return self._as_json(datum, depth=1)

    def _schema(self, schema_id: int | UUID) -> _Schema:
        if isinstance(self._source, _Schema):
            return self._source
        known = self._schemas.get(schema_id)
        if known is None or (isinstance(known, tuple) and time.monotonic() >= known[1]):
            if len(self._schemas) >= _REMEMBERED_SCHEMAS:
                del self._schemas[next(iter(self._schemas))]
            try:
                known = _parse(self._source.schemas(schema_id))
            except Unusable as problem:
                known = (str(problem), time.monotonic() + ASK_AGAIN_SECONDS)
            self._schemas[schema_id] = known
        if isinstance(known, tuple):
            raise Unusable("unknown_schema", f"schema {schema_id}: {known[0]}")
        return known

    def _as_json(self, datum: Any, depth: int) -> Any:
        if isinstance(datum, dict | list) and depth > self._limits.max_nesting:
            raise Unusable("too_deep", f"nested deeper than the limit of {depth - 1} levels")
        match datum:
            case dict():
                return {key: self._as_json(value, depth + 1) for key, value in datum.items()}
            case list():
                return [self._as_json(value, depth + 1) for value in datum]
            case date():
                return datum.isoformat().replace("+00:00", "Z")
            case Decimal():
                return float(datum)
            case UUID():
                return str(datum)
        return datum


@dataclass(frozen=True, slots=True)
class _KeyAsText:
    """A record whose key is decoded only if a series is named by it."""

    record: Record
    reader: AvroReader

    @property
    def key(self) -> bytes | None:
        return self.reader.key(self.record)

    @property
    def value(self) -> bytes | None:
        return self.record.value

    @property
    def timestamp(self) -> int | None:
        return self.record.timestamp


def _header(record: Record, name: str) -> bytes | None:
    """The last of that name. A line of standard input has none."""
    return dict(getattr(record, "headers", ())).get(name)


def _unframed(payload: bytes, header: bytes | None) -> tuple[int | UUID, bytes] | None:
    """The schema's id and the datum."""
    frame = payload if header is None else header
    size = _ID_BYTES.get(frame[:1])
    if size is None or len(frame) <= size:
        return None
    number = int.from_bytes(frame[1 : 1 + size])
    return number if size == 4 else UUID(int=number), payload[0 if header else 1 + size :]


class _Exact:
    """A stream that refuses a length which the message cannot hold, before it is allocated."""

    def __init__(self, content: bytes) -> None:
        self._stream = io.BytesIO(content)
        self._size = len(content)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= self._size - self._stream.tell():
            raise EOFError("the message ends early")
        return self._stream.read(size)

    def is_finished(self) -> bool:
        return self._stream.tell() == self._size


def _read_schema(path: Path) -> _Schema:
    try:
        return _parse([path.read_bytes()])
    except OSError as error:
        raise InputError(f"cannot read the schema {path}: {error.strerror}") from None
    except Unusable as problem:
        raise InputError(f"{path}: {problem}") from None


def _parse(texts: list[str] | list[bytes]) -> _Schema:
    """The last of the schemas, which may name the types of those before it."""
    named: dict[str, Any] = {}
    try:
        loaded = [json.loads(text, object_hook=_without_default) for text in texts]
        schema = [fastavro.parse_schema(each, named) for each in loaded][-1]
        is_unbounded = _has_endless_array(schema, named) or _has_endless_array(
            list(named.values()), named
        )
    except Exception as error:  # as above
        raise Unusable("unknown_schema", f"not an Avro schema: {error!r:.80}") from None
    if is_unbounded:
        raise Unusable("unknown_schema", "an array of items that take no bytes is not supported")
    marks = {"__fastavro_parsed": True, "__named_schemas": named}
    if isinstance(schema, dict):
        return _Schema(schema | marks)
    wrapper = {"type": "record", "name": "Value", "fields": [{"name": "value", "type": schema}]}
    return _Schema(wrapper | marks, is_wrapped=True, refers_to_others=len(texts) > 1)


def _without_default(part: dict[str, Any]) -> dict[str, Any]:
    """Reading never uses one, and registries hold schemas whose defaults do not fit their types."""
    return {key: value for key, value in part.items() if key != "default"}


def _has_endless_array(schema: Any, named: dict[str, Any]) -> bool:
    """A few bytes could claim billions of such items."""
    if isinstance(schema, list):
        return any(_has_endless_array(each, named) for each in schema)
    if not isinstance(schema, dict):
        return False
    if schema["type"] == "array" and _takes_no_bytes(schema["items"], named):
        return True
    inner = [schema.get(key) for key in ("type", "items", "values", "fields")]
    return _has_endless_array(inner, named)


def _takes_no_bytes(schema: Any, named: dict[str, Any]) -> bool:
    schema = named.get(schema, schema) if isinstance(schema, str) else schema
    if not isinstance(schema, dict):
        return bool(schema == "null")
    if schema["type"] == "record":
        return all(_takes_no_bytes(field["type"], named) for field in schema["fields"])
    return bool(schema["type"] == "null" or schema.get("size") == 0)


_STRING = _parse(['"string"'])
