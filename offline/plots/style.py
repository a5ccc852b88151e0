"""The look that all plots share."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine

from offline.core.wording import printable

INK, MUTED, GRID = "#172033", "#626d80", "#e3e6ec"
SERIES, FIT, BREAK, ALARM, TRANSIENT = "#8a95a8", "#2f62d8", "#cf2445", "#d98a00", "#0a7b8f"
WIDTH = 10.0


class _Picture(Figure):
    """A notebook shows a plain figure only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def figure_of(axes: Axes) -> Figure:
    """The whole figure that holds the user's axes."""
    return axes.figure.figure


def new_figure(height: float) -> Figure:
    """A figure of the usual width, with a margin."""
    return _Picture(figsize=(WIDTH, height), layout=ConstrainedLayoutEngine(h_pad=0.08, w_pad=0.1))


def literal(text: str, longest: int = 110) -> str:
    """Users' text, cut to fit, in a form that matplotlib does not read as mathematics."""
    text = printable(text)
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def dress(axes: Axes) -> None:
    """Quiet frames and a faint grid."""
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(MUTED)
    axes.tick_params(colors=MUTED, labelsize=9)
    axes.tick_params(axis="y", length=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_offset_text().set(color=MUTED, size=9)
    axes.grid(axis="y", color=GRID, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.ticklabel_format(axis="y", scilimits=(-4, 7))


def entitle(axes: Axes, title: str, subtitle: str) -> None:
    """A bold title over a line of explanation, with room below for the breaks' labels."""
    axes.set_title(literal(title, 80), loc="left", pad=36, color=INK, size=13, weight="bold")
    axes.annotate(
        literal(subtitle),
        (0, 1),
        (0, 21),
        xycoords="axes fraction",
        textcoords="offset points",
        color=MUTED,
        size=9.5,
    )


def caption(axes: Axes, text: str) -> None:
    """The quiet title of a lesser panel."""
    axes.set_title(literal(text), loc="left", color=MUTED, size=9)


def add_legend(figure: FigureBase, axes: Axes) -> None:
    """One entry for each kind of mark, under the plot."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if len(entries) > 1:
        figure.legend(
            entries.values(),
            entries,
            loc="outside lower left",
            ncols=len(entries),
            frameon=False,
            fontsize=9,
            labelcolor=MUTED,
        )
