"""Avro in Confluent's wire format: a zero byte, the schema's id in four bytes, then the datum."""

import io
import json
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, cast
from uuid import UUID

from detectors.errors import InputError
from monitor.config.limits import LimitSettings
from monitor.config.messages import MessageFormat
from monitor.messages.registry import Registry
from monitor.messages.rejections import Unusable

try:
    import fastavro
except ImportError:
    raise InputError('format "avro" needs fastavro: install breakline[avro]') from None

_HEADER_BYTES = 5
_REMEMBERED_SCHEMAS = 1_000


class AvroReader:
    """Reads messages into what their JSON would be."""

    def __init__(self, form: MessageFormat, limits: LimitSettings) -> None:
        self._limits = limits
        self._schemas: dict[int, Any] = {}
        self._registry = Registry(form) if form.registry_url else None
        self._only_schema = _read_schema(form.schema_file) if form.schema_file else None

    def read(self, payload: bytes) -> Any:
        """The datum. Raises Unusable, or SchemaUnavailable if the registry gives no answer."""
        if len(payload) < _HEADER_BYTES or payload[0] != 0:
            raise Unusable("malformed", "not Avro in Confluent's wire format")
        schema = self._schema(int.from_bytes(payload[1:_HEADER_BYTES]))
        stream = _Exact(payload[_HEADER_BYTES:])
        try:
            datum = fastavro.schemaless_reader(cast(IO[bytes], stream), schema)
        except Exception as error:  # fastavro lets through whatever bad bytes lead to
            raise Unusable("malformed", f"does not fit its Avro schema: {error!r:.80}") from None
        # With another version's schema, the bytes may well parse, but seldom to their very end.
        if not stream.is_finished():
            raise Unusable("malformed", "is longer than its Avro schema allows")
        return self._as_json(datum, depth=1)

    def _schema(self, schema_id: int) -> Any:
        if self._registry is None:
            return self._only_schema
        if schema_id not in self._schemas:
            if len(self._schemas) >= _REMEMBERED_SCHEMAS:
                del self._schemas[next(iter(self._schemas))]
            try:
                self._schemas[schema_id] = _parse(self._registry.schemas(schema_id))
            except Unusable as problem:
                self._schemas[schema_id] = str(problem)
        if isinstance(self._schemas[schema_id], str):
            raise Unusable("unknown_schema", f"schema {schema_id}: {self._schemas[schema_id]}")
        return self._schemas[schema_id]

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


def _read_schema(path: Path) -> Any:
    try:
        return _parse([path.read_bytes()])
    except OSError as error:
        raise InputError(f"cannot read the schema {path}: {error.strerror}") from None
    except Unusable as problem:
        raise InputError(f"{path}: {problem}") from None


def _parse(texts: list[str] | list[bytes]) -> Any:
    """The last of the schemas, which may name the types of those before it."""
    named: dict[str, Any] = {}
    try:
        schema = [fastavro.parse_schema(json.loads(text), named) for text in texts][-1]
        is_unbounded = _has_endless_array(schema, named) or _has_endless_array(
            list(named.values()), named
        )
    except Exception as error:  # as above
        raise Unusable("unknown_schema", f"not an Avro schema: {error!r:.80}") from None
    if is_unbounded:
        raise Unusable("unknown_schema", "an array of items that take no bytes is not supported")
    if isinstance(schema, dict):
        return {**schema, "__named_schemas": named}
    return {"type": "record", "name": "Value", "fields": [{"name": "value", "type": schema}]}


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
