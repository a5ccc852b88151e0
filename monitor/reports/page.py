"""The one layout of every report. All text passes through the template's escaping."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Literal

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from monitor.reports.files import picture
from offline.core.tables import Table
from offline.core.wording import printable

MOST_PLOTS, MOST_FINDINGS, MOST_ROWS = 12, 6, 500


@dataclass(frozen=True)
class Section:
    """One series. ``findings`` are sentences; ``plot`` is what ``embedded`` returns."""

    name: str
    verdict: str
    tone: Literal["changed", "quiet", "unknown"]
    findings: Sequence[str]
    plot: str | None
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    keeps_case: bool = False  # for findings that begin with a series' name


def embedded(figure: Figure) -> str:
    """The figure as an address for ``<img>``, inside which nothing can run or be fetched."""
    return "data:image/svg+xml;base64," + base64.b64encode(picture(figure, "svg")).decode()


def render(title: str, lead: str, sections: Sequence[Section], method: Sequence[str]) -> str:
    """The whole page; ``method`` holds the paragraphs that say how to read it."""
    templates = Environment(
        loader=PackageLoader("monitor.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["text"] = printable
    return templates.get_template("report.html").render(
        title=title,
        lead=lead,
        sections=[replace(each, tables=[*map(_shortened, each.tables)]) for each in sections],
        method=method,
        version=version("breakline"),
    )


def _shortened(table: Table) -> Table:
    if len(table.rows) <= MOST_ROWS:
        return table
    title = f"{table.title}: the first {MOST_ROWS} of {len(table.rows):,}; --json has them all"
    return replace(table, title=title, rows=table.rows[:MOST_ROWS])
