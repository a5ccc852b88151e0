"""The code of the earlier releases, taken from the clone's history, to run beside today's."""

import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.broker import cache_folder

# By their state formats.
COMMITS = {1: "89e1272", 2: "60c659a"}
ROOT = Path(__file__).parents[2]
PACKAGES = ("detectors", "monitor", "offline")


def is_in_clone(commit):
    if not (ROOT / ".git").exists():
        return False
    find = ["git", "cat-file", "-e", f"{commit}^{{commit}}"]
    return subprocess.run(find, cwd=ROOT, capture_output=True, check=False).returncode == 0


def command(commit):
    """Starts the release's ``breakline``. Its folder is kept, so its kernels compile only once."""
    folder = cache_folder().parent / f"release-{commit}"
    if not folder.is_dir():
        _extract(commit, folder)
    # Without optimisation its kernels compile in a fraction of the time, and they get few rows.
    variables = (f"PYTHONPATH={folder}", "NUMBA_OPT=0")
    # -P keeps the working directory, which has today's packages, off the path.
    return ("env", *variables, sys.executable, "-P", "-m", "monitor.cli.main")


def _extract(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        partial = Path(temporary) / "partial"
        partial.mkdir()
        subprocess.run(["tar", "-x"], input=archive, cwd=partial, check=True)
        try:
            partial.rename(folder)
        except OSError:
            if not folder.is_dir():  # Otherwise a parallel run was first.
                raise
