import os
import subprocess
import sys

import pytest

from monitor.cli.main import COMMANDS, invoke
from offline.core.wording import printable


def python(code, **environment):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )


def test_help_lists_every_command_and_loads_nothing_heavy():
    done = python(
        "import sys; from monitor.cli.main import invoke; invoke(['--help']);"
        "sys.exit(sorted({'numba', 'statsmodels', 'pandas', 'scipy'} & set(sys.modules)) or 0)"
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert all(name in done.stdout for name in COMMANDS)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["dates"], "No such command"),
        (["replay"], "FILE"),
        (["replay", "a.csv", "--warmpu", "5"], "--warmup"),
        (["replay", "a.csv", "--lags", "two"], "--lags"),
        (["replay", "a.csv", "--period", "often"], "period"),
        (["replay", "no\nsuch.csv"], "cannot read no\\nsuch.csv: No such file"),
        (["send", "a.csv"], "--kafka"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(capsys, arguments, cause):
    assert invoke(arguments) == 2
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert cause in line
    assert output.out == ""


def test_control_characters_are_escaped_and_letters_are_not():
    assert printable("Zürich\x1b[2J\r\u202e") == "Zürich\\x1b[2J\\r\\u202e"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_one_line():
    command = [sys.executable, "-m", "monitor.cli.main", "--version"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (1, "breakline: [Errno 28] No space left on device\n")


def test_closed_standard_input_is_refused(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", None)
    assert invoke(["date", "-"]) == 2
    assert "nothing is piped" in capsys.readouterr().err
