"""How a result's ``plot()`` reaches its picture.

The plots import the results that they draw, so a result holds only the name of its plot. That
also leaves matplotlib unloaded until a picture is wanted.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from detectors.errors import InputError
from offline.core.errors import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def draw(plot: str, result: object, ax: "Axes | None") -> "Figure":
    """Call the function that ``plot`` names, as ``module:function``."""
    if ax is not None and not hasattr(ax, "get_xaxis_transform"):
        raise InputError(f"ax must be one matplotlib Axes, not {shown(ax)}")
    figure: Figure = resolve_name(plot)(result, ax)
    return figure
