"""InfluxDB's line protocol, read into the shape of Telegraf's JSON."""

import re
from typing import Any

from monitor.messages.rejections import Unusable

_NAME = r"(?:[^\\,= ]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\(?s:.))*+"|[^", ]++'
_LINE = re.compile(
    rf"(?P<name>(?:[^\\, ]|\\.)++)(?P<tags>(?:,{_NAME}=(?:[^\\, ]|\\.)++)*+)"
    rf" +(?P<fields>{_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)"
    r"(?: +(?P<time>-?[0-9]{1,19}))?"
)
_TAG = re.compile(rf",({_NAME})=((?:[^\\, ]|\\.)++)")
_FIELD = re.compile(rf"({_NAME})=({_VALUE})")
# A line ends at a newline, unless that is inside a field's quoted value, as in InfluxDB's parser.
_WHOLE_LINE = re.compile(
    r'\s*+(?:#[^\n]*+|((?:\\[^\n]|[^ \n])++(?:="(?:[^"\\]|\\.)*+"?|\\[^\n]|[^\n])*+)|\Z)', re.DOTALL
)
_ESCAPE = re.compile(r"\\([,= \\])")
_TRUTHS = {"t": True, "true": True, "f": False, "false": False}


def parse_lines(payload: bytes) -> list[dict[str, Any] | Unusable]:
    """One metric a line, or the reason why that line is not one."""
    try:
        lines = _WHOLE_LINE.findall(payload.decode())
    except UnicodeDecodeError:
        raise Unusable("malformed", "not UTF-8 text") from None
    return [_metric(line.rstrip()) for line in lines if line]


def _metric(line: str) -> dict[str, Any] | Unusable:
    if found := _LINE.fullmatch(line):
        try:
            return {
                "name": _plain(found["name"]),
                "tags": {_plain(key): _plain(tag) for key, tag in _TAG.findall(found["tags"])},
                "fields": {_plain(k): _value(text) for k, text in _FIELD.findall(found["fields"])},
                "timestamp": found["time"] and int(found["time"]),
            }
        except ValueError:
            pass
    return Unusable("malformed", f"not line protocol: {line!r:.60}")


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> str | bool | int | float:
    if text.startswith('"'):
        return text[1:-1]
    if text.lower() in _TRUTHS:
        return _TRUTHS[text.lower()]
    return int(text[:-1]) if text.endswith(("i", "u")) else float(text)
