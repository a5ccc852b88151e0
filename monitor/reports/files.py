"""Write a page or a picture, and refuse in one line where that cannot be done."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from detectors.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAGE_SUFFIXES, _PLOT_SUFFIXES = (".html", ".htm"), (".png", ".svg", ".pdf")
_DOTS_PER_INCH = 150
# Text is left to the viewer's fonts, which know more scripts; the salt makes the bytes repeatable.
_SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "breakline"}


def check_targets(*, report: Path | None = None, plot: Path | None = None) -> None:
    """Call before a long job, so that a mistyped name does not waste it."""
    for path, suffixes in ((report, _PAGE_SUFFIXES), (plot, _PLOT_SUFFIXES)):
        if path is None:
            continue
        if path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path}: its name must end in {' or '.join(suffixes)}")
        if not os.path.isdir(path.parent):
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")


def picture(figure: "Figure", kind: str) -> bytes:
    """The figure as ``png``, ``svg`` or ``pdf``."""
    import matplotlib

    content = io.BytesIO()
    with matplotlib.rc_context(_SVG_SETTINGS), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(content, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)
    return content.getvalue()


def save_figure(figure: "Figure", path: Path) -> None:
    """Write a PNG, an SVG or a PDF, as the suffix says."""
    check_targets(plot=path)
    _write(picture(figure, path.suffix.lower()[1:]), path)


def save_page(html: str, path: Path) -> None:
    check_targets(report=path)
    _write(html.encode(errors="backslashreplace"), path)


def _write(content: bytes, path: Path) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
