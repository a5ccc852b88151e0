"""Lets a caller show that a long computation is under way. Nothing is shown from here."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

# Takes the share of the present step that is done.
Advance = Callable[[float], None]
Display = Callable[[str], AbstractContextManager[Advance]]

_advance: ContextVar[Advance | None] = ContextVar("advance", default=None)
_displays: list[Display] = []


def set_display(display: Display) -> None:
    """Open this, with a description, around each computation that nobody else follows."""
    _displays[:] = [display]


@contextmanager
def followed_by(advance: Advance) -> Iterator[None]:
    """Send the progress of what is computed inside to ``advance``."""
    token = _advance.set(advance)
    try:
        yield
    finally:
        _advance.reset(token)


@contextmanager
def working(description: str) -> Iterator[None]:
    """Marks a public function's work."""
    if not _displays or _advance.get():
        yield
        return
    with _displays[0](description) as advance, followed_by(advance):
        yield


def report(share: float) -> None:
    """Say how much of a long step is done."""
    if advance := _advance.get():
        advance(share)
