"""The breaks of a dating in plain sentences."""

from monitor.reports.page import MOST_FINDINGS
from offline.core.describe import largest_first
from offline.core.results import Break, Dating, span_in_words
from offline.core.sizes import Size, percent_in_words
from offline.core.wording import counted, short_time


def sentences(dating: Dating) -> list[str]:
    """One for each of the largest breaks, the largest first, and one for the rest."""
    largest = largest_first(dating.breaks)[:MOST_FINDINGS]
    lines = [_sentence(dating, each) for each in largest]
    if more := len(dating.breaks) - len(largest):
        lines.append(f"The table below has {counted(more, 'smaller break')} as well.")
    return lines


def _sentence(dating: Dating, found: Break) -> str:
    span, sizes = found.interval, dating.sizes[dating.indices.index(found.index)]
    when = "that row alone" if span.from_index == span.to_index else span_in_words(span)
    what = f"{_listed([*found.changed])} changed"
    what += f": {_listed([*map(_movement, sizes)])}" if sizes else ""
    return f"At {short_time(found.first_after)}, {what} ({100 * span.level:g}% interval: {when})."


def _movement(size: Size) -> str:
    percent = percent_in_words(size)
    words = f"the {size.quantity} went from {size.figures().replace('->', 'to')}"
    return f"{words} ({percent})" if percent else words


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
