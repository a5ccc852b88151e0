"""The progress bar that commands show on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from offline.core.wording import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_shown: "list[Progress]" = []


@contextmanager
def progress(description: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, and nothing elsewhere. Yields a function of the share done."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(printable(description), total=None)
        _shown.append(bar)
        try:
            yield lambda share: bar.update(task, total=1, completed=share)
        finally:
            _shown.remove(bar)


@contextmanager
def interlude() -> Iterator[Callable[[str], None]]:
    """Borrow the bar that is shown, or show one. Yields a function that sets its description."""
    with ExitStack() as stack:
        if not _shown:
            stack.enter_context(progress(""))
        if not _shown:
            yield lambda description: None
            return
        bar, task = _shown[-1], _shown[-1].tasks[0]
        stack.callback(bar.update, task.id, description=task.description)
        yield lambda description: bar.update(task.id, description=description)
