"""JSON Lines, and files that are one JSON array of objects."""

import json
import re
from collections.abc import Iterator
from itertools import islice

from detectors.errors import InputError
from monitor.messages.documents import leaves, parse_json
from monitor.messages.rejections import Unusable
from monitor.sources.files import limits
from monitor.sources.files.formats.text import Text
from monitor.sources.files.rows.skips import Skips
from monitor.sources.files.tables.cells import Cell
from monitor.sources.files.tables.table import Chunk, Table, rows_per_chunk

_START = re.compile(r'\s*(\[\s*)?\{\s*["}]')
_ANOTHER_ARRAY = re.compile(r"\]\s*\n\s*\[")

Record = dict[str, Cell]


def is_json(text: Text) -> bool:
    """Whether the text starts with an object or an array of them, or most of its lines do."""
    lines = text.head.split("\n")[:20]
    return bool(_START.match(text.head)) or 2 * sum(map(bool, map(_START.match, lines))) > len(
        lines
    )


def read_json_lines(text: Text) -> Table:
    """One row an object. Nested fields are columns named ``outer.inner``."""
    skips = Skips()
    names: dict[str, object] = {}
    count = 0
    for _, record in _records(text, skips):
        count += 1
        names |= record
        rows_per_chunk(len(names))
    if not names:
        raise InputError(f"{text.name} has no usable JSON object: {'; '.join(skips.lines())}")
    if count == 1 and (len(names) > 20 or any(str(cell)[:1] == "[" for cell in names.values())):
        raise InputError(f"{text.name} is a single JSON object: save it with one object a row")
    skips.report()

    def chunks() -> Iterator[Chunk]:
        records = _records(text, Skips())
        while taken := list(islice(records, rows_per_chunk(len(names)))):
            columns = [[record.get(name, "") for _, record in taken] for name in names]
            yield Chunk([number for number, _ in taken], columns)

    return Table(list(names), chunks)


def _records(text: Text, skips: Skips) -> Iterator[tuple[int, Record]]:
    if text.head.lstrip().startswith("[") and not _ANOTHER_ARRAY.search(text.head):
        yield from enumerate(_objects_of_array(text), start=1)
        return
    with text.lines() as lines:
        for number, line in enumerate(lines, start=1):
            try:
                records = _objects(line.rstrip().removesuffix(",")) if line.strip() else []
            except Unusable as problem:
                if problem.reason == "too_deep":
                    raise InputError(f"line {number}: {problem}") from None
                skips.add("not a JSON object", number, line)
            else:
                yield from ((number, record) for record in records)


def _objects_of_array(text: Text) -> list[Record]:
    content = text.whole(limits.MAX_JSON_ARRAY_BYTES)
    if content is None:
        raise InputError(
            f"{text.name} is one JSON array over the limit of "
            f"{limits.MAX_JSON_ARRAY_BYTES:,} bytes: save it as JSON Lines"
        )
    try:
        return _objects(content)
    except Unusable as problem:
        raise InputError(f"{text.name}: {problem}") from None


def _objects(content: str) -> list[Record]:
    document = parse_json(content.encode(errors="replace"), limits.MAX_NESTING)
    objects = document if isinstance(document, list) else [document]
    if not all(isinstance(each, dict) for each in objects):
        raise Unusable("malformed", "expected JSON objects")
    return [{path: _cell(value) for path, value in leaves(each)} for each in objects]


def _cell(value: object) -> Cell:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    return "" if value is None else json.dumps(value)
