"""Finds the observations in a parsed message."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Any, NamedTuple, Protocol

from monitor.config.messages import MessageFormat
from monitor.engine.batch import Label
from monitor.labels import Labels, as_labels
from monitor.messages.documents import ABSENT, field_at, leaves
from monitor.messages.rejections import Unusable
from monitor.state.records import Reading
from monitor.times.instants import LATEST
from monitor.times.parsing import parse_time

_SHOWN_LENGTH = 60


class Record(Protocol):
    """A message as kafka-python gives it. The timestamp is in milliseconds."""

    @property
    def key(self) -> bytes | None: ...
    @property
    def value(self) -> bytes | None: ...
    @property
    def timestamp(self) -> int | None: ...


class Observation(NamedTuple):
    series: str
    time: int
    spelling: Label
    value: float
    regressors: Mapping[str, float]
    labels: Labels
    reading: Reading | None = None  # in place of the value


class FieldMapping:
    """Applies one topic's ``series``, ``time`` and ``value`` to documents."""

    def __init__(
        self, form: MessageFormat, regressors: Sequence[str], max_name_length: int
    ) -> None:
        self._form = form
        self._regressors = regressors
        self._max_name_length = max_name_length
        # Influx and Telegraf metrics share one shape: name, tags, fields and timestamp.
        self._is_metric = form.format in ("influx", "telegraf")
        self._series = ("series",) if form.series is None else form.series
        self._time = form.time or ("timestamp" if self._is_metric else "time")
        self._values = form.value or (("fields.*",) if self._is_metric else ("value",))
        self._has_several = len(self._values) > 1 or "*" in self._values[0]
        # Then a metric with no such number is sound, and only not wanted.
        self._selects_fields = self._is_metric and all(
            path.startswith(("fields.", "*")) for path in self._values
        )

    def observations(self, document: Any, record: Record) -> Iterator[Observation | Unusable]:
        """One for each value, so that a bad value does not take its neighbours with it."""
        try:
            if not isinstance(document, dict):
                raise Unusable("malformed", f"expected an object, not {_shown(document)}")
            if not (values := self._find_values(document)):
                return
            base, tags = self._name(document, record)
            self._checked(base + tags)
            time_us, spelling = self._find_time(document, record)
            regressors = {name: _regressor(document, name) for name in self._regressors}
        except Unusable as problem:
            yield problem
            return
        labels = labels_in(document, self._form.labels)
        for path, value in values:
            field = path.removeprefix("fields.") if self._is_metric else path
            parts = (base, field) if self._has_several or self._is_metric else (base,)
            try:
                name = self._checked(self._form.prefix + ".".join(filter(None, parts)) + tags)
                yield Observation(name, time_us, spelling, _number(value, path), regressors, labels)
            except Unusable as problem:
                yield problem

    def inherit(self, envelope: Any, parts: list[Any]) -> list[Any]:
        """Give each part the envelope's name, time, labels and regressors, where it has none."""
        regressors = (path for name in self._regressors for path in (name, f"x.{name}"))
        for path in (*self._series, self._time, *self._form.labels, *regressors):
            if (shared := field_at(envelope, path)) is not ABSENT:
                for part in parts:
                    if isinstance(part, dict) and field_at(part, path) is ABSENT:
                        part[path] = shared
        return parts

    def _find_values(self, document: dict[str, Any]) -> list[tuple[str, Any]]:
        found: dict[str, Any] = {}
        for path in self._values:
            if "*" in path:
                found |= {
                    leaf: value
                    for leaf, value in leaves(document)
                    if type(value) in (int, float) and self._is_wanted(leaf, path)
                }
            elif (value := field_at(document, path)) is not ABSENT:
                found[path] = value
        if not found and not (self._selects_fields and isinstance(document.get("fields"), dict)):
            raise Unusable("no_value", f"no number at {' or '.join(self._values)}")
        return list(found.items())

    def _is_wanted(self, leaf: str, pattern: str) -> bool:
        is_taken = leaf == self._time or leaf in self._series
        return (
            not is_taken
            and leaf.removeprefix("x.") not in self._regressors
            and fnmatchcase(leaf, pattern)
        )

    def _name(self, document: dict[str, Any], record: Record) -> tuple[str, str]:
        """What comes before the field's name, and what comes after it."""
        if self._is_metric and self._form.series is None:
            tags = document.get("tags")
            pairs = sorted(tags.items()) if isinstance(tags, dict) else []
            suffix = "".join(f",{key}={value}" for key, value in pairs)
            return _name_part(document.get("name"), "name"), suffix
        parts = [field_at(document, path) for path in self._series]
        if not parts or (len(parts) == 1 and parts[0] in (ABSENT, None, "")):
            return self._name_without_fields(record), ""
        return ".".join(map(_name_part, parts, self._series)), ""

    def _name_without_fields(self, record: Record) -> str:
        if self._series and (key := record.key):
            try:
                return key.decode()
            except UnicodeDecodeError:
                raise Unusable("bad_series", "the record's key is not UTF-8 text") from None
        if self._form.prefix or self._has_several or self._is_metric:
            return ""
        raise Unusable("no_series", f"no field {''.join(self._series) or 'series'} and no key")

    def _checked(self, name: str) -> str:
        if len(name) > self._max_name_length:
            limit = f"limits.max_name_length ({self._max_name_length})"
            raise Unusable("name_too_long", f"a name of {len(name)} characters is over {limit}")
        return name

    def _find_time(self, document: dict[str, Any], record: Record) -> tuple[int, Label]:
        spelt = field_at(document, self._time)
        if spelt is ABSENT and self._form.time:
            raise Unusable("bad_time", f"no field {self._time}")
        if spelt is ABSENT or spelt is None:
            return record_time(record), None
        if type(spelt) in (str, int, float):
            form = self._form
            time_us = parse_time(spelt, date_order=form.date_order, time_format=form.time_format)
            if time_us is not None:
                # An example is only of use where its own spelling tells how to read it.
                return time_us, None if form.time_format else spelt
        raise Unusable("bad_time", f"{self._time} is {_shown(spelt)}, which is not a clear time")


def labels_in(document: dict[str, Any], paths: Sequence[str]) -> Labels:
    """An object gives all its fields; any other field gives one label, named by its last part."""
    pairs: list[tuple[str, Any]] = []
    for path in paths:
        if isinstance(found := field_at(document, path), dict):
            pairs += found.items()
        elif found is not ABSENT and path not in ("tags", "labels"):
            pairs.append((path.rpartition(".")[2], found))
    return as_labels(pairs) if pairs else {}


def record_time(record: Record) -> int:
    """The record's timestamp, or the clock where it has none."""
    if record.timestamp is None or not 0 <= record.timestamp <= LATEST // 1000:
        return time.time_ns() // 1000
    return record.timestamp * 1000


def _number(value: Any, path: str) -> float:
    """A finite number, which may be sent as a string. Only null stands for a missing one."""
    if value is None:
        return math.nan
    with suppress(ValueError, OverflowError):
        if type(value) in (int, float, str) and math.isfinite(number := float(value)):
            return number
    raise Unusable("bad_value", f"{path} is {_shown(value)}, which is not a finite number")


def _regressor(document: dict[str, Any], name: str) -> float:
    for path in (f"x.{name}", name, f"fields.{name}"):
        if (value := field_at(document, path)) is not ABSENT:
            return float(value) if isinstance(value, bool) else _number(value, path)
    return math.nan


def _name_part(value: Any, path: str) -> str:
    if value in (ABSENT, None, ""):
        raise Unusable("no_series", f"no field {path}")
    if type(value) not in (str, int):
        raise Unusable("bad_series", f"{path} is {_shown(value)}, which is not a name")
    return str(value)


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "an array"
    text = repr(value)
    return text if len(text) <= _SHOWN_LENGTH else f"{text[:_SHOWN_LENGTH]}..."
