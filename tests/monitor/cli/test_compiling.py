"""What a first run shows, and the workers that compile for it."""

import logging
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest
from numba.core import event

from monitor.cli import compiling
from monitor.cli.progress import progress
from monitor.engine.score.attendance import attend
from monitor.engine.watch.ingest import ingest
from tests.support.daemon import wait_until

AHEAD_THEN_ENGINE = """
from numba.core.dispatcher import Dispatcher
compile_for_arguments, loaded = Dispatcher._compile_for_args, []
def note(self, *arguments):
    loaded.append(self.__name__)
    return compile_for_arguments(self, *arguments)
Dispatcher._compile_for_args = note
from monitor.cli.compile_ahead import PARTS
from monitor.cli.compiling import PARTS as STARTED
from monitor.config.settings import Settings
from monitor.daemon.rehearsal import _rehearse
for part in STARTED:
    PARTS[part]()
print(*loaded)
loaded.clear()
_rehearse(Settings())
print(*loaded)
"""


def compilation(kernel):
    """What Numba tells its listeners, without the wait."""
    return event.trigger_event("numba:compile", data={"dispatcher": kernel})


def named(name, cache_path="cache"):
    return SimpleNamespace(__name__=name, stats=SimpleNamespace(cache_path=cache_path))


@pytest.fixture(autouse=True)
def roomy_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "_GROUPS", tmp_path)
    monkeypatch.setattr(compiling, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(compiling, "_processors", lambda: 2)


@pytest.fixture
def starts(monkeypatch, tmp_path):
    """The file in which each worker notes its part and id, before it sleeps."""
    path = tmp_path / "starts"
    path.touch()
    command = ["sh", "-c", 'echo $1 $$ >> "$0"; exec sleep 600', path]
    monkeypatch.setattr(compiling, "WORKER", command)
    return path


def test_compilation_is_announced_once_and_draws_nothing_off_a_terminal(caplog, capsys):
    caplog.set_level(logging.INFO, compiling.log.name)
    with compiling.attending_compiler(shows_progress=True):
        for _ in range(2):
            with compilation(named("outer")), compilation(named("inner")):
                pass
    assert caplog.text.count("Compiling the statistics") == 1
    assert "function" not in capsys.readouterr().err


def test_a_terminal_counts_the_functions_and_then_gets_its_bar_back(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    shown = []

    def shows(text):
        shown.append(capsys.readouterr().err)
        return text in "".join(shown)

    with compiling.attending_compiler(shows_progress=True):
        with compilation(named("outer")), compilation(named("inner")):
            wait_until(lambda: shows("Compiling function 2"), "a bar of its own", every=0.01)
        with progress("Replaying"):
            with compilation(named("later")):
                wait_until(lambda: shows("Compiling function 3"), "the borrowed bar", every=0.01)
            shown.clear()
            wait_until(lambda: shows("Replaying"), "the old description", every=0.01)


def test_a_worker_is_started_for_each_part_and_ends_with_the_command(starts):
    assert (attend.__name__, ingest.__name__) == compiling.FIRST_KERNELS
    with compiling.attending_compiler(shows_progress=False):
        for kernel in (attend, ingest):
            with compilation(kernel):
                wait_until(lambda: starts.read_text().count("\n") >= 2, "the workers", every=0.01)
    workers = sorted(line.split() for line in starts.read_text().splitlines())
    assert [part for part, _ in workers] == ["detectors", "verdict"]
    for _, process in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(int(process), 0)


@pytest.mark.parametrize(
    "file", ["memory.max", "a.service/memory.max", "memory/memory.limit_in_bytes"]
)
def test_no_worker_is_started_under_a_small_memory_limit(monkeypatch, tmp_path, file):
    (tmp_path / "own").write_text("0::/a.service\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(f"{512 * 2**20}\n")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("it was started"))
    with compiling.attending_compiler(shows_progress=False), compilation(ingest):
        pass


@pytest.mark.parametrize(
    ("kernel", "processors"), [(named("sweep"), 2), (named("ingest", None), 2), (ingest, 1)]
)
def test_no_worker_is_started_where_it_could_not_help(monkeypatch, kernel, processors):
    monkeypatch.setattr(compiling, "_processors", lambda: processors)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("it was started"))
    with compiling.attending_compiler(shows_progress=False), compilation(kernel):
        pass


def test_a_run_goes_on_if_a_worker_cannot_start(monkeypatch, tmp_path):
    monkeypatch.setattr(compiling, "WORKER", [tmp_path / "absent"])
    with compiling.attending_compiler(shows_progress=False), compilation(ingest):
        pass


def test_the_workers_compile_the_very_signatures_that_an_engine_needs():
    done = subprocess.run([sys.executable, "-c", AHEAD_THEN_ENGINE], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ahead, left = (set(line.split()) for line in done.stdout.splitlines())
    assert {"_replay", "_score_rows", "choose_model", "sweep"} <= ahead
    assert "ingest" in left
    assert not ahead & left
