"""Ready means compiled, and one signal is one signal."""

import signal
import subprocess
import sys
import threading

import numba
import pytest

from monitor.config.settings import Settings
from monitor.daemon import rehearsal
from monitor.metrics.telemetry import Telemetry
from tests.support.daemon import wait_until

SIGNALLED_TWICE = """
import os, signal, sys, time
from monitor.daemon.stopping import stopping_on_signals
with stopping_on_signals(60):
    for pause in (float(sys.argv[1]), 0):
        signal.raise_signal(signal.SIGTERM)
        time.sleep(pause)
"""

FIRST_BREAK = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from monitor.config.settings import Settings
from monitor.daemon.rehearsal import _rehearse
from tests.support.pipeline import simulate, undisturbed_events
_rehearse(Settings())
compile_for_arguments, compiled = Dispatcher._compile_for_args, []
def note(self, *arguments):
    compiled.append(self.py_func.__name__)
    return compile_for_arguments(self, *arguments)
Dispatcher._compile_for_args = note
print(len(undisturbed_events(simulate(series=1, length=400, shift_every=150))) > 0, compiled)
"""


@pytest.mark.parametrize(("pause", "status"), [(0, 0), (1.2, 128 + signal.SIGTERM)])
def test_only_a_later_second_signal_ends_the_process_at_once(pause, status):
    assert subprocess.run([sys.executable, "-c", SIGNALLED_TWICE, str(pause)]).returncode == status


def test_it_is_not_ready_until_the_rehearsal_is_over(monkeypatch):
    start, over, telemetry = threading.Event(), threading.Event(), Telemetry()
    start.set()
    monkeypatch.setattr(rehearsal, "_rehearse", lambda _: over.wait())
    with rehearsal.rehearsing(Settings(), telemetry, start):
        telemetry.set_ready()
        reason = telemetry.unready_because
        over.set()
        wait_until(lambda: telemetry.unready_because is None, "readiness", every=0.01)
    assert reason == "compiling"


def test_the_rehearsal_leaves_nothing_to_compile_for_a_first_break():
    done = subprocess.run([sys.executable, "-c", FIRST_BREAK], capture_output=True, text=True)
    assert done.stdout == "True []\n", done.stderr


def test_a_stop_does_not_wait_for_the_compiler(monkeypatch):
    start, compiling = threading.Event(), threading.Event()

    def compile_for_ever(_):
        compiling.set()
        while True:
            numba.njit(lambda x: x + 1)(1)

    monkeypatch.setattr(rehearsal, "_rehearse", compile_for_ever)
    telemetry = Telemetry()
    with rehearsal.rehearsing(Settings(), telemetry, start):
        start.set()
        compiling.wait()
    assert not telemetry.is_compiling
