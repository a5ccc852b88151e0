import os
import shutil
import subprocess
import sys
from pathlib import Path

import detectors

CALLEE = "from detectors.numerics.compiled import kernel\n@kernel\ndef inner():\n    return {}\n"
CALLER = """
from detectors.callee import inner
from detectors.numerics.compiled import kernel
@kernel
def outer():
    return inner()
"""


def copy_package(folder):
    source = Path(detectors.__file__).parent
    shutil.copytree(source, folder / "detectors", ignore=shutil.ignore_patterns("__pycache__"))
    (folder / "detectors/caller.py").write_text(CALLER)


def result(folder, value, **environment):
    (folder / "detectors/callee.py").write_text(CALLEE.format(value))
    code = "from detectors.caller import outer as f; print(f(), sum(f.stats.cache_hits.values()))"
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
