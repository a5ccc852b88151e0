"""Programs that tests run for real: finding them and starting them."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest


def skip_or_fail(reason):
    """A missing program skips a test on a developer's machine, and fails it in CI."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def program(*names):
    """The path of the first of these on PATH."""
    path = next(filter(None, map(shutil.which, names)), None)
    return path or skip_or_fail(f"{names[0]} is not on PATH; .ci/run shows which package has it")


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
