"""How a result's ``plot()`` reaches its picture.

The plots import the results that they draw, so a result holds only the name of its plot. That
also leaves matplotlib unloaded until a picture is wanted.
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(plot: str, result: object) -> "Figure":
    """Call the function that ``plot`` names, as ``module:function``."""
    figure: Figure = resolve_name(plot)(result)
    return figure
