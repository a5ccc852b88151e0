"""Text for people. The command line imports this at start-up, so it loads no library."""

import re
from collections.abc import Sequence

# Fixed spaces and joiners belong to ordinary text, although Python does not call them printable.
_HARMLESS = "\u00a0\u2009\u202f\u3000\u200c\u200d"


def printable(text: str) -> str:
    """Text with its control characters spelt out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in _HARMLESS else ascii(c)[1:-1] for c in text)


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first names, and a count of the rest.

    >>> listed(["a", "b", "c"], 2)
    'a, b and 1 more'
    """
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def short_time(label: str) -> str:
    """A time for people: a number loses the digits that only its arithmetic put there.

    >>> short_time("1958.58333333334"), short_time("0.30000000000000004"), short_time("1.250")
    ('1958.583', '0.3', '1.250')
    """
    if len(label) < 14 or not re.fullmatch(r"-?\d{1,4}\.\d{10,}", label):
        return label
    time = float(label)
    return f"{time:.7g}" if 1000 <= time < 3000 else f"{time:.9g}"
