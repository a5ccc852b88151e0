"""Programs that tests run for real: finding them and starting them."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest


def program(*names):
    """The path of the first of these on PATH. Without one a test skips, but in CI it fails."""
    for name in names:
        if path := shutil.which(name):
            return path
    reason = f"{names[0]} is not on PATH; .ci/run shows which package has it"
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def succeed(*command, **options):
    """Run a command that must exit 0, and return all that it printed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.kill()
