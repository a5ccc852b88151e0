"""JSON: an object on each line, or a whole file that is one document."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from detectors.errors import InputError
from monitor.messages.documents import parse_json
from monitor.messages.rejections import Unusable
from monitor.sources.files import limits
from monitor.sources.files.formats.json_document import Record, as_record, table_in_document
from monitor.sources.files.formats.text import Text
from monitor.sources.files.rows.skips import Skips
from monitor.sources.files.tables.table import Chunk, Table, chunked, rows_per_chunk

_OBJECT = re.compile(r'\s*(\[\s*)?\{\s*["}]')
_ARRAY = re.compile(r'\s*\[\s*(?:\[|(?:-?\d[-+.\deE]*|null|NaN|"[^"]*")\s*,)')


def is_json(text: Text) -> bool:
    """Whether the text starts with an object or an array, or most of its lines start objects."""
    return bool(_OBJECT.match(text.head) or _ARRAY.match(text.head)) or _has_lines(text)


def read_json(text: Text) -> Table:
    """The table in the file. Nested fields are columns named ``outer.inner``."""
    first, _, rest = text.head.strip().partition("\n")
    if not (rest and _is_whole(first)):
        content = text.whole(limits.MAX_JSON_ARRAY_BYTES)
        try:
            if content is not None:
                return table_in_document(_parse(content), text.name)
            cause = (
                f"it is one JSON document over the limit of {limits.MAX_JSON_ARRAY_BYTES:,} "
                "bytes: save it as JSON Lines"
            )
        except Unusable as problem:
            cause = str(problem)
        # It may yet be JSON Lines whose first line is damaged.
        if text.head.lstrip().startswith("[") or not _has_lines(text):
            raise InputError(f"{text.name}: {cause}")
    return _read_lines(text)


def _has_lines(text: Text) -> bool:
    lines = text.head.strip().splitlines()[:20]
    return len(lines) > 1 and 2 * sum(map(bool, map(_OBJECT.match, lines))) > len(lines)


def _is_whole(line: str) -> bool:
    with suppress(Unusable):
        _parse(line.rstrip().removesuffix(","))
        return True
    return False


def _parse(content: str) -> Any:
    return parse_json(content.encode(errors="replace"), limits.MAX_NESTING)


def _read_lines(text: Text) -> Table:
    skips = Skips()
    names: dict[str, object] = {}
    for _, record in _records(text, skips):
        names |= record
        rows_per_chunk(len(names))
    if not names:
        raise InputError(f"{text.name} has no usable JSON object: {'; '.join(skips.lines())}")
    skips.report()

    def chunks() -> Iterator[Chunk]:
        records = _records(text, Skips())
        rows = ((line, [record.get(name, "") for name in names]) for line, record in records)
        return chunked(rows, len(names))

    return Table(list(names), chunks)


def _records(text: Text, skips: Skips) -> Iterator[tuple[int, Record]]:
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


def _objects(content: str) -> list[Record]:
    document = _parse(content)
    objects = document if isinstance(document, list) else [document]
    if not all(isinstance(each, dict) for each in objects):
        raise Unusable("malformed", "expected JSON objects")
    return list(map(as_record, objects))
