"""How every result shows itself: as text, as HTML in a notebook, and for documents."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from offline.core import markup
from offline.core.tables import Table
from offline.core.wording import printable

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60


class Displayed:
    """A result with lines at the top, tables and notes."""

    def _parts(self) -> tuple[Sequence[str], Sequence[Table], Sequence[str]]:
        raise NotImplementedError

    def summary(self) -> str:
        """The result as text, as the command prints it."""
        top, tables, notes = self._parts()
        first, last = ("\n".join(map(printable, lines)) for lines in (top, notes))
        return "\n\n".join(filter(None, [first, *map(str, tables), last]))

    def _document(self) -> tuple[Sequence[str], Sequence[Table], Sequence[str]]:
        return self._parts()

    def to_frame(self) -> "pd.DataFrame":
        raise NotImplementedError

    def to_markdown(self) -> str:
        """The tables and notes as Markdown."""
        return markup.markdown(*self._document())

    def to_latex(self) -> str:
        """The tables as LaTeX, which needs the package booktabs."""
        return markup.latex(*self._document())

    def to_csv(self, *part: str) -> str:
        """``to_frame`` as CSV, in which no name can act as a spreadsheet's formula."""
        return markup.csv(self.to_frame(*part))

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        top, tables, notes = self._parts()
        parts = [f"<p><strong>{_text(line)}</strong></p>" for line in top]
        parts += [*map(_html_table, tables), *(f"<p>{_text(note)}</p>" for note in notes)]
        # The classes keep a notebook from reading a name with dollar signs as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def _text(text: str) -> str:
    return escape(printable(text))


def _html_table(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        shown = (_text(cell).replace(" -&gt; ", " → ") for cell in cells)
        return "".join(f'<{tag} style="text-align:left">{cell}</{tag}>' for cell in shown)

    title = table.title
    if len(table.rows) > _MOST_ROWS:
        title = f"{title} (the first {_MOST_ROWS} of {len(table.rows):,} rows)".strip()
    caption = f'<caption style="caption-side:top;text-align:left">{_text(title)}</caption>'
    body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in table.rows[:_MOST_ROWS])
    head = f"<thead><tr>{row(table.header, 'th')}</tr></thead>"
    return f"<table>{caption if title else ''}{head}<tbody>{body}</tbody></table>"
