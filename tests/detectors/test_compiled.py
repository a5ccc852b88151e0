import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import detectors

CALLEE = "from detectors.numerics.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
from detectors.callee import inner
from detectors.numerics.compiled import kernel
@kernel
def outer():
    return inner()
"""
FAMILY = """
from numba.core import event
from detectors.numerics.compiled import composed, inlined, kernel, lean
@lean
def factorial(n):
    if n < 0:
        raise ValueError("negative")
    return 1 if n == 0 else n * factorial(n - 1)
@inlined
def twice(n):
    return 2 * factorial(n)
@kernel
def first(n):
    return twice(n) + twice(2) + twice(n=3)
@kernel
def second(n):
    return twice(n) + 1
def compiled_by(function, *arguments):
    with event.install_recorder("numba:compile") as recorder:
        print(function(*arguments))
    print(*(e.data["dispatcher"].__name__ for _, e in recorder.buffer if e.is_start))
def adding(k):
    return composed(lambda n: n + k)
add_1, add_10 = adding(1), adding(10)
@lean
def one(n):
    return add_1(n)
@lean
def ten(n):
    return add_10(n)
@kernel
def via_one(n):
    return one(n)
@kernel
def via_ten(n):
    return ten(n)
@kernel
def both(n):
    return one(n) * ten(n)
"""


def copy_package(folder):
    source = Path(detectors.__file__).parent
    shutil.copytree(source, folder / "detectors", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "detectors/caller.py").write_text(CALLER)
    (folder / "detectors/family.py").write_text(FAMILY)


def result(folder, value, **environment):
    (folder / "detectors/callee.py").write_text(CALLEE.format(value))
    code = "from detectors.caller import outer as f; print(f(), sum(f.stats.cache_hits.values()))"
    return output(folder, code, **environment)


def output(folder, code, **environment):
    inherited = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "PYTHONPATH")}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(
        command, cwd=folder, env=inherited | environment, text=True
    ).split()


def test_a_cached_kernel_is_reused_until_a_callee_in_another_module_changes(tmp_path):
    copy_package(tmp_path)
    assert [result(tmp_path, value) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    copy_package(tmp_path)
    # Files in the folders' places refuse even the superuser, whom permissions would not stop.
    blocked = tmp_path / "detectors/__pycache__"
    blocked.touch()
    nowhere = {"HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}
    assert [result(tmp_path, 1, **nowhere) for _ in range(2)] == [["1", "0"], ["1", "0"]]


def family(folder, code, before=""):
    return output(folder, f"{before}\nfrom detectors.family import *\n{code}")


def test_a_callee_is_compiled_once_for_all_callers_and_gets_no_machine_code(tmp_path):
    copy_package(tmp_path)
    code = """
compiled_by(first, 4)
print(len(twice.signatures), twice(1))
try:
    first(-1)
except ValueError as error:
    print(error)
"""
    assert family(tmp_path, code) == ["64", "first", "twice", "factorial", "0", "2", "negative"]
    assert family(tmp_path, "compiled_by(second, 4)") == ["49", "second"]


def test_closures_that_different_processes_compiled_are_not_confused(tmp_path):
    copy_package(tmp_path)
    calls = ("via_one", "via_ten", "both")
    assert [family(tmp_path, f"print({name}(1))") for name in calls] == [["2"], ["11"], ["22"]]


@pytest.mark.parametrize(
    "change",
    [
        "import sys; sys.modules['detectors.numerics.linking'] = None",
        "import llvmlite.binding as llvm; del llvm.PipelineTuningOptions",
    ],
)
def test_kernels_work_where_numba_lacks_what_the_short_cut_needs(tmp_path, change):
    copy_package(tmp_path)
    assert family(tmp_path, "print(second(4), len(twice.signatures))", change) == ["49", "1"]
