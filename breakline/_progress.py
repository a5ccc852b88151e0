"""A line on a terminal while a call takes long."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

PATIENCE, _REFRESH = 2.0, 0.25


@contextmanager
def on_terminal(description: str) -> Iterator[Callable[[float], None]]:
    """Yields a function of the share done. The line is wiped at the end."""
    stream, shares = sys.stderr, [0.0]
    if not (stream and not stream.closed and stream.isatty()):
        yield lambda share: None
        return
    finished, start = threading.Event(), time.monotonic()

    def show() -> None:
        width, pause = 0, PATIENCE
        while not finished.wait(pause):
            done = f", {shares[0]:.0%} of this step" if shares[0] else ""
            line = f"{description}: {time.monotonic() - start:.0f} s{done}"
            print(f"\r{line:{width}}", end="", file=stream, flush=True)
            width, pause = max(width, len(line)), _REFRESH
        if width:
            print(f"\r{'':{width}}\r", end="", file=stream, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield lambda share: shares.__setitem__(0, share)
    finally:
        finished.set()
        thread.join()
