"""Tables as Markdown, LaTeX and CSV. Users' text stays text in each."""

import re
from collections.abc import Sequence
from typing import Any

from offline.core.tables import Table
from offline.core.wording import printable

_LATEX = {
    **{each: "\\" + each for each in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_FIGURES = re.compile(r"[-+<(]?\d[-+\d.,e%() *]*|-?")
# A spreadsheet runs a cell that starts with one of these.
_FORMULA = re.compile(r"\s*[=+\-@]")


def markdown(top: Sequence[str], tables: Sequence[Table], notes: Sequence[str]) -> str:
    """In GitHub's dialect."""
    parts = [f"**{_markdown(line)}**" for line in top]
    for table in tables:
        rule = ["--:" if is_figures else "---" for is_figures in _figure_columns(table)]
        cells = [[*map(_markdown, row)] for row in (table.header, *table.rows)]
        lines = ["| " + " | ".join(row) + " |" for row in (cells[0], rule, *cells[1:])]
        parts += [_markdown(table.title), "\n".join(lines)]
    return "\n\n".join(filter(None, [*parts, *map(_markdown, notes)])) + "\n"


def _markdown(text: str) -> str:
    text = printable(text).strip().replace(" -> ", " → ")
    return re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?=//)|(?<=www)\.", r"\\\g<0>", text)


def latex(top: Sequence[str], tables: Sequence[Table], notes: Sequence[str]) -> str:
    """A float for each table, with the rules of the package booktabs. The last has the notes."""
    parts = []
    for table in tables:
        alignment = "".join("lr"[is_figures] for is_figures in _figure_columns(table))
        head, *body = (" & ".join(map(_latex, row)) + r" \\" for row in (table.header, *table.rows))
        lines = [r"\begin{table}[htbp]", r"\centering\small"]
        lines.append(rf"\caption{{{_latex(table.title or '. '.join(top))}}}")
        lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", head, r"\midrule", *body]
        lines += [r"\bottomrule", r"\end{tabular}"]
        if notes and table is tables[-1]:
            lines.append(rf"\par\smallskip\footnotesize {_latex(' '.join(notes))}")
        parts.append("\n".join([*lines, r"\end{table}"]))
    return "\n\n".join(parts or map(_latex, [*top, *notes])) + "\n"


def _latex(text: str) -> str:
    parts = (printable(part).translate(str.maketrans(_LATEX)) for part in text.split(" -> "))
    return re.sub(r"(?<![\w.])-(?=\d)", "$-$", r" $\to$ ".join(parts))


def _figure_columns(table: Table) -> list[bool]:
    columns = range(len(table.header))
    return [all(_FIGURES.fullmatch(row[i]) for row in table.rows) for i in columns]


def csv(frame: Any) -> str:
    """With every digit. An index that says nothing is left out."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    is_counting = frame.index.name is None and frame.index.tolist() == [*range(len(frame))]
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, each)) for each in frame.columns], axis=1)
    names = [name or "row" for name in frame.index.names]
    frame = frame if is_counting else frame.rename_axis(names).reset_index(allow_duplicates=True)
    return str(frame.map(inert).rename(columns=inert).to_csv(index=False, lineterminator="\n"))
