"""Finds the table inside a JSON document, such as the answer of an API or a saved data frame."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

from detectors.errors import InputError
from monitor.messages.documents import leaves
from monitor.sources.files import limits
from monitor.sources.files.columns.names import is_time_name
from monitor.sources.files.tables.cells import Cell, kind_of, quoted
from monitor.sources.files.tables.table import Layout, Table, chunked, rows_per_chunk

Record = dict[str, Cell]

# Fields whose own fields are a series' labels, and those that say what it measures.
_LABEL_SETS = ("metric", "labels", "tags")
_TITLES = ("__name__", "Label", "target", "name")
_NOT_LABELS = ("StatusCode", "status")
# Stands for a column that has a position but no name.
_UNNAMED = "\0"


@dataclass(frozen=True)
class _Frame:
    """Rows that share their labels."""

    rows: list[Record]
    labels: Record = field(default_factory=dict)


def table_in_document(document: Any, name: str) -> Table:
    """The largest table in the document. Several of one shape are series, with their labels."""
    _refuse_failed_query(document, name)
    frames = _frames(document)
    if not frames and isinstance(document, dict):
        frames = [_Frame([as_record(document)])]
    columns = _union(row for frame in frames for row in frame.rows)
    if not columns:
        raise InputError(f"{name} is JSON with no table in it")
    labels = _union(frame.labels for frame in frames)
    labels.sort(key=lambda label: label not in _TITLES)
    names = columns + [f"labels.{each}" if each in columns else each for each in labels]
    if sum(len(frame.rows) for frame in frames) * len(names) > limits.MAX_CELLS:
        raise InputError(f"{name} has more than the limit of {limits.MAX_CELLS:,} cells")

    def rows() -> Iterator[list[Cell]]:
        for frame in frames:
            shared = [frame.labels.get(label, "") for label in labels]
            yield from ([row.get(each, "") for each in columns] + shared for row in frame.rows)

    naming = tuple(range(len(columns), len(names)))
    layout = Layout(naming=naming, title=naming[0] if labels and labels[0] in _TITLES else None)
    shown = ["" if each.startswith(_UNNAMED) else each for each in names]
    return Table(shown, lambda: chunked(enumerate(rows(), start=1), len(names)), layout=layout)


def as_record(node: dict[str, Any]) -> Record:
    """An object as a row."""
    return {path: _cell(value) for path, value in leaves(node)}


def _refuse_failed_query(document: Any, name: str) -> None:
    """Prometheus' answers that hold no series."""
    if isinstance(document, dict):
        if document.get("status") == "error":
            raise InputError(f"{name} is an error: {quoted(_cell(document.get('error')))}")
        data = document.get("data")
        if isinstance(data, dict) and data.get("resultType") in ("vector", "scalar"):
            raise InputError(f"{name} answers an instant query: save that of a range query")
        if isinstance(data, dict) and data.get("result") == []:
            raise InputError(f"{name} answers a query that matched no series")


def _frames(node: Any) -> list[_Frame]:
    if isinstance(node, list):
        return _in_array(node) if node else []
    if not isinstance(node, dict):
        return []
    if own := _split(node) or _keyed(node) or _parallel(node):
        frames = [_Frame(own)]
    else:
        parts = {key: _frames(value) for key, value in node.items() if key not in _LABEL_SETS}
        frames = _largest({key: part for key, part in parts.items() if part})
    title = {key: node[key] for key in _TITLES if isinstance(node.get(key), str)}
    return _labelled(frames, title)


def _in_array(items: list[Any]) -> list[_Frame]:
    if _is_column(items):
        return [_Frame([{_UNNAMED: _cell(item)} for item in items])]
    if all(map(_is_column, items)):
        return [_Frame([_positional(item) for item in items])]
    if not all(isinstance(item, dict) for item in items):
        return max(map(_frames, items), key=_size)
    # Objects with a time of their own are rows, whatever else they hold.
    if not any(is_time_name(key) and _is_scalar(value) for key, value in items[0].items()):
        frames = [
            frame
            for item in items
            if _holds_array(item)
            for frame in _labelled(_frames(item), _labels(item))
        ]
        if any(len(frame.rows) > 1 and len(frame.rows[0]) > 1 for frame in frames):
            return frames
    return [_Frame(list(map(as_record, items)))]


def _split(node: dict[str, Any]) -> list[Record]:
    """Names apart from rows: pandas' "split", and InfluxDB 1. Prometheus leaves the names out."""
    body = next((node[key] for key in ("data", "values", "rows") if key in node), None)
    names: Any = node.get("columns", ["time", "value"] if "metric" in node else None)
    if not (isinstance(body, list) and _is_column(names) and all(map(_is_column, body))):
        return []
    rows = [dict(zip(map(str, names), map(_cell, row), strict=False)) for row in body]
    index = node.get("index")
    if isinstance(index, list) and len(index) == len(rows):
        return [{_UNNAMED: _cell(key)} | row for key, row in zip(index, rows, strict=True)]
    return rows


def _keyed(node: dict[str, Any]) -> list[Record]:
    """Rows under their times or numbers: pandas' "index" and "columns", and a saved Series."""
    values = list(node.values())
    if all(map(_is_scalar, values)):
        is_series = len(node) > 1 and _are_row_keys(node)
        return [{_UNNAMED: key, "value": _cell(node[key])} for key in node] if is_series else []
    if not all(isinstance(each, dict) and all(map(_is_scalar, each.values())) for each in values):
        return []
    inner = max(values, key=len)
    if _are_row_keys(node) and not (_are_row_keys(inner) and len(inner) > len(node)):
        return [{_UNNAMED: key} | as_record(node[key]) for key in node]
    if not _are_row_keys(inner):
        return []
    rows: dict[str, Record] = {}
    for name, column in node.items():
        for key, value in column.items():
            rows.setdefault(key, {_UNNAMED: key})[name] = _cell(value)
    return list(rows.values())


def _parallel(node: dict[str, Any]) -> list[Record]:
    """An array for each column, as CloudWatch gives its Timestamps and Values."""
    arrays = {key: value for key, value in node.items() if isinstance(value, list)}
    length = max(map(len, arrays.values()), default=0)
    columns = {key: each for key, each in arrays.items() if len(each) == length}
    if not all(map(_is_column, columns.values())):
        return []
    # A short list of words beside a table is not the table.
    if len(columns) == 1 and any(isinstance(value, dict) for value in node.values()):
        return []
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(_cell, row), strict=True)) for row in rows]


def _largest(parts: dict[str, list[_Frame]]) -> list[_Frame]:
    """The largest of an object's tables, and those of the same columns, labelled by their keys."""
    largest = max(parts.values(), key=_size, default=[])
    alike = [key for key in parts if parts[key][0].rows[0].keys() == largest[0].rows[0].keys()]
    if len(alike) < 2:
        return largest
    return [frame for key in alike for frame in _labelled(parts[key], {"key": key})]


def _labels(item: dict[str, Any]) -> Record:
    labels: Record = {}
    for key, value in item.items():
        if key in _LABEL_SETS and isinstance(value, dict):
            labels |= as_record(value)
        elif _is_scalar(value) and key not in _NOT_LABELS:
            labels[key] = _cell(value)
    return labels


def _labelled(frames: list[_Frame], labels: Record) -> list[_Frame]:
    if len(labels) * len(frames) > limits.MAX_CELLS // 10:
        raise InputError(f"the file has more than the limit of {limits.MAX_CELLS // 10:,} labels")
    return [replace(each, labels=labels | each.labels) for each in frames] if labels else frames


def _union(records: Iterable[Record]) -> list[str]:
    names: Record = {}
    for record in records:
        names |= record
    rows_per_chunk(len(names))
    return list(names)


def _size(frames: list[_Frame]) -> int:
    return sum(len(frame.rows) for frame in frames)


def _positional(values: list[Any]) -> Record:
    return {f"{_UNNAMED}{place}": _cell(value) for place, value in enumerate(values)}


def _are_row_keys(keys: Iterable[str]) -> bool:
    return {kind_of(key) for key in islice(keys, 20)} in ({"number"}, {"time"})


def _holds_array(item: dict[str, Any]) -> bool:
    return any(isinstance(value, list) for _, value in leaves(item))


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_scalar, value))


def _cell(value: object) -> Cell:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else json.dumps(value)
