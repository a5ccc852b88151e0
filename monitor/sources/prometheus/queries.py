"""A query as the user gave it: what to ask the server, and what to call its series."""

import re
from collections.abc import Mapping

from monitor.messages.metric_names import series_name, shortened

# No PromQL starts with a name and a lone equals sign.
_NAMED = re.compile(r"\s*([A-Za-z_][\w.:-]*)\s*=(?![=~])(.*)", re.DOTALL)
_STRING = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)"""
_MATCHERS = rf"""\{{(?:{_STRING}|\#.*+|[^{{}}"'`])*+\}}"""
_SELECTOR = re.compile(rf"(?!(?i:inf|nan)$)(?:[A-Za-z_:][\w:]*+)?\s*+(?:{_MATCHERS})?")
_GAP = r"(?:\s|\#.*+)*+"
_RANGE = r"\[[^]]*+\]"
# Everything in an expression that could be taken for a selector, and last a selector.
_TOKEN = re.compile(
    rf"""{_STRING} | \#.*+ | {_RANGE} | [\d.][\w.]*+
    | (?i:by|without|on|ignoring|group_left|group_right) {_GAP} \((?:{_STRING}|[^)])*+\)
    | (?i:and|or|unless|atan2|bool|offset|group_left|group_right|inf|nan) (?![\w:])
    | \w++ (?={_GAP} (?:\(|(?i:by|without)\b))
    | (?P<selector> [A-Za-z_:][\w:.]*+ (?:{_GAP}{_MATCHERS})? | {_MATCHERS})
      (?P<shift> {_GAP} (?:{_RANGE}{_GAP})? (?:@|(?i:offset)\b))?
    """,
    re.VERBOSE,
)
_LONGEST_STEM = 120


class Query:
    """``EXPR``, or ``NAME=EXPR`` to name its series."""

    def __init__(self, text: str) -> None:
        named = _NAMED.fullmatch(text)
        self.text = text
        self._name = named[1] if named else None
        self.expression = (named[2] if named else text).strip()
        self.is_selector = bool(self.expression and _SELECTOR.fullmatch(self.expression))

    def at_step(self, step_ms: int) -> str:
        """Asked for a plain selector, the server would repeat a sample for five minutes of a gap.

        The window is a millisecond short, because Prometheus 2 includes both of its ends.
        """
        if self.is_selector:
            return f"last_over_time({self.expression}[{step_ms - 1}ms])"
        return self.expression

    def selectors(self) -> list[str]:
        """Those that read up to the time of the step: all that have no ``offset`` or ``@``.

        >>> Query('sum by (job) (rate(hits{code="200"}[5m])) / (hits offset 1d)').selectors()
        ['hits{code="200"}']
        """
        tokens = (each for each in _TOKEN.finditer(self.expression) if not each["shift"])
        return list(dict.fromkeys(each["selector"] for each in tokens if each["selector"]))

    def series_name(self, labels: Mapping[str, str], max_length: int) -> str:
        """It depends on no other series or query, so that stored state always finds its series."""
        stem = self._name or labels.get("__name__") or " ".join(self.expression.split())
        return series_name(shortened(stem, _LONGEST_STEM), labels, max_length)
