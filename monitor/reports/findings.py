"""The breaks of a dating in plain sentences."""

import numpy as np

from monitor.reports.page import MOST_FINDINGS
from offline.core.describe import largest_first
from offline.core.results import Break, Dating
from offline.core.tables import change
from offline.core.wording import counted


def sentences(dating: Dating) -> list[str]:
    """One for each of the largest breaks, the largest first, and one for the rest."""
    largest = largest_first(dating.breaks)[:MOST_FINDINGS]
    lines = [_sentence(dating, each) for each in largest]
    if more := len(dating.breaks) - len(largest):
        lines.append(f"The table below has {counted(more, 'smaller break')} as well.")
    return lines


def _sentence(dating: Dating, found: Break) -> str:
    span, sizes = found.interval, _listed(_sizes(dating, found)).replace("->", "to")
    is_sure = span.from_index == span.to_index
    when = "that row alone" if is_sure else f"{span.from_time} to {span.to_time}"
    what = f"{_listed([*found.changed])} changed" + (f": {sizes}" if sizes else "")
    return f"At {found.first_after}, {what} ({100 * span.level:g}% interval: {when})."


def _sizes(dating: Dating, found: Break) -> list[str]:
    """How far each thing that changed moved. On a slope, a regime's mean and sd would mislead."""
    before = dating.indices.index(found.index)
    sides = dating.regimes[before : before + 2]
    slopes = [each.coefficients.get("trend", 0.0) for each in sides]
    has_trend = "trend" in found.changed or (dating.sample.trend_degree and any(slopes))
    if not has_trend:
        moments = {
            "level": f"the mean went from {change(found.before.mean, found.after.mean, 4)}",
            "variance": f"the sd went from {change(found.before.sd, found.after.sd, 3)}",
        }
        return [words for kind, words in moments.items() if kind in found.changed]
    if len(sides) != 2 or dating.fitted is None or dating.sample.x_kinds != ("level", "trend"):
        return []
    row = int(np.searchsorted(dating.sample.index, found.index))
    lines = {
        "level": f"the line went from {change(dating.fitted[row - 1], dating.fitted[row], 4)}",
        "trend": f"the slope went from {change(slopes[0], slopes[1], 3)} a row",
        "variance": f"the sd went from {change(sides[0].residual_sd, sides[1].residual_sd, 3)}",
    }
    return [words for kind, words in lines.items() if kind in found.changed]


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
