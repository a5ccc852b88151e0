"""Explains why a topic's messages do not fit the mapping, and suggests one that they do fit."""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from monitor.config.messages import MessageSettings
from monitor.config.settings import Settings
from monitor.messages.decoder import Decoder
from monitor.messages.documents import field_at, leaves
from monitor.messages.mapping import Record
from monitor.messages.rejections import Unusable
from monitor.times.parsing import NUMBER, parse_time

_SAMPLE = 50
_FIELDS_SHOWN = 20
_TIME_NAME = re.compile(r"(?i:time|date|epoch|(?:^|[._])(?:ts|t|at)$)|At$")
_IDENTITY = re.compile(r"(?i:(?:^|[._])id$)|Id$")
_SERIES_NAME = re.compile(
    r"series|name|metric|host|sensor|device|service|symbol|key|instance", re.I
)
_GENERAL_ADVICE = "Set format, series, time and value under [messages]."
_ADVICE = {
    "malformed": "Set format under [messages]: json, number, influx, telegraf, avro, otlp or "
    "prometheus-json.",
    "bad_time": "Set time_format or date_order under [messages], or name another field as time.",
    "bad_value": "Send the value as a plain number, or name another field as value.",
    "too_large": "Raise limits.max_message_bytes.",
    "too_deep": "Raise limits.max_nesting.",
    "name_too_long": "Raise limits.max_name_length, or name other fields as series.",
}
_PROTOBUF_ADVICE = (
    "They look like Protobuf, of which only OpenTelemetry's metrics can be read (format otlp). "
    "Have the producer write those, or JSON."
)
# What Confluent's serializer puts before the first message type of a Protobuf schema.
_PROTOBUF_FRAME = re.compile(rb"\A\x00.{4}\x00", re.DOTALL)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_STDIN_ADVICE = "Standard input takes one message a line. For a file, use breakline replay."

Keys = dict[str, Any]
Fields = dict[str, list[Any]]


def diagnose(settings: Settings, topic: str | None, records: Sequence[Record]) -> str:
    """Several lines: the cause, the fields seen and a config. What came in a message is escaped."""
    records = records[:_SAMPLE]
    decoder = Decoder(settings, topic)
    rejections = decoder.decode(records)[1]
    commonest = Counter((each.reason, each.detail) for each in rejections).most_common(1)
    reason, detail = commonest[0][0] if commonest else ("", "none gave an observation")
    lines = [f"The messages on {source_words(topic)} do not fit the mapping: {detail}."]
    is_avro = settings.messages.for_topic(topic).format == "avro"
    documents = _documents(decoder if is_avro else _trial(settings, {}), records)
    if fields := _fields(documents):
        shown = [f"{path!r:.60} = {values[0]!r:.40}" for path, values in fields.items()]
        more = ", ..." * (len(shown) > _FIELDS_SHOWN)
        lines.append(f"Fields seen: {', '.join(shown[:_FIELDS_SHOWN])}{more}")
    elif first := next((record.value for record in records if record.value), None):
        lines.append(f"The first one starts with {first[:80]!r}")
    keys = _metrics_format(settings, topic, records)
    if keys is None and not (documents or is_avro) and all(map(_is_protobuf, records)):
        return "\n".join([*lines, _PROTOBUF_ADVICE])
    keys = keys or _suggestion(settings, records, documents, is_avro=is_avro)
    if keys is None and reason == "malformed" and topic is None:
        return "\n".join([*lines, _STDIN_ADVICE])
    if keys is None:
        return "\n".join([*lines, _ADVICE.get(reason, _GENERAL_ADVICE)])
    has_own = settings.messages.topics and topic
    heading = ["[[messages.topics]]", f"match = {json.dumps(topic)}"] if has_own else ["[messages]"]
    config = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items()]
    return "\n".join([*lines, "Try this in a file given to --config:", *heading, *config])


def overlooked_time(settings: Settings, topic: str | None, records: Sequence[Record]) -> str | None:
    """The field that looks like the time, in messages that lack the one which the mapping reads."""
    form = settings.messages.for_topic(topic)
    if form.time or form.format != "json":
        return None
    fields = _fields(_documents(Decoder(settings, topic), records[:_SAMPLE]))
    times = (p for p, values in fields.items() if _TIME_NAME.search(p) and _is_time(p, values[0]))
    return None if "time" in fields else next(times, None)


def source_words(topic: str | None) -> str:
    return f"topic {topic}" if topic else "standard input"


def _trial(settings: Settings, keys: Keys) -> Decoder:
    return Decoder(settings.model_copy(update={"messages": MessageSettings(**keys)}))


def _documents(decoder: Decoder, records: Sequence[Record]) -> list[dict[str, Any]]:
    documents = []
    for record in records:
        with suppress(Unusable):
            documents += decoder.documents(record)[:_SAMPLE]
    return [document for document in documents if isinstance(document, dict)]


def _fields(documents: list[dict[str, Any]]) -> Fields:
    fields: Fields = {}
    for document in documents:
        with suppress(Unusable):
            for path, value in leaves(document):
                if value is not None and path:
                    fields.setdefault(path, []).append(value)
    return fields


def _metrics_format(
    settings: Settings, topic: str | None, records: Sequence[Record]
) -> Keys | None:
    """The formats that say of themselves what they are, unless the topic has it already."""
    for name in ("otlp", "prometheus-json"):
        keys: Keys = {"format": name}
        if name != settings.messages.for_topic(topic).format and _fits(settings, keys, records):
            return keys
    return None


def _fits(settings: Settings, keys: Keys, records: Sequence[Record]) -> bool:
    return 2 * len(_trial(settings, keys).decode(records)[1]) < len(records)


def _is_protobuf(record: Record) -> bool:
    from google.protobuf.empty_pb2 import Empty
    from google.protobuf.message import DecodeError

    payload = record.value or b""
    body = _PROTOBUF_FRAME.sub(b"", payload)
    try:
        Empty.FromString(body)
    except DecodeError:
        return False
    # Short text is often sound Protobuf by chance.
    return bool(body and _BINARY.search(payload))


def _suggestion(
    settings: Settings, records: Sequence[Record], documents: list[dict[str, Any]], *, is_avro: bool
) -> Keys | None:
    """The first candidate that decodes most of the sample. Avro cannot be tried blind."""
    if is_avro:
        return _mapping(documents, records) if documents else None
    if not documents and all((record.value or b"").startswith(b"\0") for record in records):
        return {"format": "avro", "registry_url": "http://localhost:8081"}
    for keys in _candidates(documents, records):
        if keys and _fits(settings, keys, records):
            return keys
    return None


def _candidates(
    documents: list[dict[str, Any]], records: Sequence[Record]
) -> Iterator[Keys | None]:
    yield {"format": "influx"}
    yield {"format": "telegraf"}
    yield {"format": "number"}
    yield {"format": "number", "prefix": "value"}
    for path, values in _fields(documents).items():
        if isinstance(values[0], list):
            parts = [
                {key: value for key, value in document.items() if key != path} | part
                for document in documents
                if isinstance(inner := field_at(document, path), list)
                for part in inner[:_SAMPLE]
                if isinstance(part, dict)
            ]
            if parts and (keys := _mapping(parts, records)):
                yield {"records": path} | keys
    yield _mapping(documents, records)


def _mapping(documents: list[dict[str, Any]], records: Sequence[Record]) -> Keys | None:
    fields = _fields(documents)
    times = [path for path, values in fields.items() if _is_time(path, values[0])]
    times.sort(key=lambda path: not _TIME_NAME.search(path))
    others = {path: values for path, values in fields.items() if path not in times}
    numeric = [
        p for p, values in others.items() if _is_number(values[0]) and not _IDENTITY.search(p)
    ]
    if not numeric:
        return None
    keys: Keys = {}
    names = [p for p, values in others.items() if p not in numeric and _names_series(p, values)]
    names = [p for p in names if _SERIES_NAME.search(p) or _IDENTITY.search(p)] or names
    if names:
        keys["series"] = _one_or_list(names[:3])
    elif len(numeric) == 1 and not all(record.key for record in records):
        keys["prefix"] = numeric[0]
    if times:
        keys["time"] = times[0]
        if parse_time(fields[times[0]][0]) is None:
            is_day_first = all(parse_time(str(t), date_order="dmy") for t in fields[times[0]])
            keys["date_order"] = "dmy" if is_day_first else "mdy"
    keys["value"] = "value" if "value" in numeric else _one_or_list(numeric[:_FIELDS_SHOWN])
    return keys


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and bool(NUMBER.fullmatch(value)))


def _is_time(path: str, value: Any) -> bool:
    if _is_number(value):
        return bool(_TIME_NAME.search(path)) and (parse_time(value) or 0) > 10**14
    orders = ("dmy", "mdy") if isinstance(value, str) else ()
    return any(parse_time(value, date_order=order) is not None for order in orders)


def _names_series(path: str, values: list[Any]) -> bool:
    """An id that is new in every message names the message, and not a series."""
    if not all(type(value) in (str, int) for value in values):
        return False
    return bool(_SERIES_NAME.search(path)) or len(values) < 10 or len(set(values)) < len(values)


def _one_or_list(paths: list[str]) -> str | list[str]:
    return paths[0] if len(paths) == 1 else paths
