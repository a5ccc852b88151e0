"""Where a line of InfluxDB's protocol ends."""

import pytest

from monitor.messages.influx import parse_lines
from monitor.messages.rejections import Unusable


def read(text):
    return [
        None if isinstance(each, Unusable) else (each["name"], each["fields"].get("x"))
        for each in parse_lines(text.encode())
    ]


@pytest.mark.parametrize(
    ("text", "metrics"),
    [
        ('a note="one\ntwo",x=1\nb x=2', [("a", 1), ("b", 2)]),
        ('a note="\ninvented x=9\n",x=1 5\r\nb x=2\r\n', [("a", 1), ("b", 2)]),
        ('a note="say \\"\n# no comment\\\n",x=1', [("a", 1)]),
        ('a note="ends in \\\\",x=1\nb x=2', [("a", 1), ("b", 2)]),
        # A quote is plain text in a name, a tag or a comment.
        ('a"b,t="v x=1\n# c="\n\n  c x=2', [('a"b', 1), ("c", 2)]),
        ('a\\ b,t="v x=1\nc x=2', [("a b", 1), ("c", 2)]),
        ('a x=oops,note="\ninvented x=9\n"\nb x=2', [None, ("b", 2)]),
        ('a x=1\nb note="cut off\ninvented x=9', [("a", 1), None]),
    ],
)
def test_a_newline_ends_a_line_unless_a_field_quotes_it(text, metrics):
    assert read(text) == metrics
