"""What a command does when it must compile: say so, show progress, and share the work."""

import logging
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

from monitor.cli.progress import interlude

log = logging.getLogger(__name__)

# The first kernels that an engine calls. If one of them is not in the cache, little else is.
FIRST_KERNELS = ("attend", "ingest")
WORKER = [sys.executable, "-P", "-m", "monitor.cli.compile_ahead"]
PARTS = ("detectors", "verdict")
# The run and each worker take about 300 MB while they compile.
_LEAST_MEMORY = 1_500_000_000
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _memory() -> int:
    """The machine's bytes, or the limit of the container or service if that is less."""
    sizes, files = [], [_GROUPS / "memory.max", _GROUPS / "memory/memory.limit_in_bytes"]
    with suppress(AttributeError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        own = re.findall(r"^0::/(.*)", _OWN_GROUPS.read_text(), re.M)
        files += [_GROUPS / group / "memory.max" for group in own]
    for file in files:
        with suppress(OSError, ValueError):
            sizes.append(int(file.read_text()))
    return min(sizes, default=_LEAST_MEMORY)


class _Attendant(event.Listener):  # type: ignore[misc]
    """Numba's lock has it called by one thread at a time, for callees within their callers."""

    def __init__(self, cleanup: ExitStack, shows_progress: bool) -> None:
        self._cleanup, self._shows_progress = cleanup, shows_progress
        self._started = self._depth = 0
        self._is_shared = False
        self._bar = ExitStack()
        self._describe: Callable[[str], None] = lambda description: None

    def on_start(self, compilation: Any) -> None:
        if not self._started:
            log.info("Compiling the statistics for this machine; later runs reuse the result.")
        if not self._depth and self._shows_progress:
            self._describe = self._bar.enter_context(interlude())
        self._started += 1
        self._depth += 1
        self._describe(f"Compiling function {self._started}")
        kernel = compilation.data["dispatcher"]
        if not self._is_shared and kernel.__name__ in FIRST_KERNELS and kernel.stats.cache_path:
            self._is_shared = True
            if _processors() > 1 and _memory() >= _LEAST_MEMORY:
                for part in PARTS:
                    self._start_worker(part)

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._bar.close()

    def _start_worker(self, part: str) -> None:
        with suppress(OSError):
            process = subprocess.Popen(
                [*WORKER, part],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                # The same modules as here, and none from the working folder.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
            # A daemon would keep it as a zombie.
            threading.Thread(target=process.wait, daemon=True).start()
            self._cleanup.callback(process.wait)
            # Numba renames each file of its cache into place, so none is left half written.
            self._cleanup.callback(process.kill)


@contextmanager
def attending_compiler(*, shows_progress: bool) -> Iterator[None]:
    """For the length of a command. No process that it starts outlives it."""
    with (
        ExitStack() as cleanup,
        event.install_listener("numba:compile", _Attendant(cleanup, shows_progress)),
    ):
        yield
