"""``breakline run`` as a process of its own, observed from outside."""

import io
import json
import logging
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from unittest.mock import patch

from prometheus_client.parser import text_string_to_metric_families

COMMAND = (sys.executable, "-m", "monitor.cli.main")
# A cold start compiles the kernels, on a machine that other tests keep busy.
PATIENCE_SECONDS = 300
# The daemon's own deadlines are for a machine that is not so busy.
PATIENT = {"state.stop_timeout": PATIENCE_SECONDS, "kafka.connect_timeout": 60}


def environment(settings):
    """Settings such as ``{"kafka.group": "a"}`` as variables, in place of the caller's own."""
    kept = {name: text for name, text in os.environ.items() if not name.startswith("BREAKLINE_")}
    return kept | {
        f"BREAKLINE_{key.upper().replace('.', '__')}": str(value)
        for key, value in (PATIENT | (settings or {})).items()
    }


def breakline(*arguments, stdin=b"", settings=None):
    """Run a command to its end. Returns the exit status, stdout and stderr."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env=environment(settings),
        timeout=PATIENCE_SECONDS,
        check=False,
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def refused_in_process(*arguments, settings=None):
    """As ``breakline``, for a command that ends at its start. It saves a process's imports."""
    from monitor.cli.main import invoke

    stdout, stderr, root = io.StringIO(), io.StringIO(), logging.getLogger()
    with ExitStack() as stack:
        stack.enter_context(patch.dict(os.environ, environment(settings), clear=True))
        stack.enter_context(patch.object(root, "handlers", []))
        stack.callback(root.setLevel, root.level)
        stack.enter_context(patch("monitor.daemon.lifecycle.tune_interpreter"))
        stack.enter_context(redirect_stdout(stdout))
        stack.enter_context(redirect_stderr(stderr))
        status = invoke(list(map(str, arguments)))
    return status, stdout.getvalue(), stderr.getvalue()


def wait_until(condition, what, *, seconds=PATIENCE_SECONDS, every=0.1):
    """Return the first true value of ``condition``."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(every)
    return value


class Daemon:
    """Listens on a free port, and writes its output to files in ``folder``."""

    def __init__(self, folder, arguments, *, settings=None, command=COMMAND):
        name = uuid.uuid4().hex[:8]
        self._stdout, self._stderr = folder / f"{name}.out", folder / f"{name}.log"
        with open(self._stdout, "wb") as stdout, open(self._stderr, "wb") as stderr:
            self.process = subprocess.Popen(
                [*command, "run", "--listen", "127.0.0.1:0", *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=stdout,
                stderr=stderr,
                env=environment(settings),
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def log(self):
        return self._stderr.read_text(errors="replace")

    def events(self):
        """The complete lines on stdout so far."""
        return [json.loads(line) for line in self._stdout.read_bytes().split(b"\n")[:-1]]

    def wait_until(self, condition, what, **options):
        """As the function, but fail at once if the daemon ends."""

        def check():
            has_ended = self.process.poll() is not None
            value = condition()
            assert value or not has_ended, f"the daemon ended before {what}:\n{self.log()}"
            return value

        return wait_until(check, what, **options)

    def wait_for_log(self, pattern, **options):
        return self.wait_until(lambda: re.search(pattern, self.log()), pattern, **options)

    def wait_until_ready(self):
        self.wait_until(lambda: self.get("/-/ready")[0] == 200, "readiness")

    @property
    def url(self):
        return self.wait_for_log(r"dashboard at (\S+)/,")[1]

    def get(self, path):
        """The status and the body."""
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with direct.open(self.url + path, timeout=60) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def samples(self, name, **labels):
        """The samples of ``breakline_<name>`` that have these labels."""
        name = f"breakline_{name}"
        lines = [line for line in self.get("/metrics")[1].split("\n") if line.startswith(name)]
        return [
            sample
            for family in text_string_to_metric_families("\n".join(lines))
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        ]

    def metric(self, name, **labels):
        return sum(sample.value for sample in self.samples(name, **labels))

    def wait_for_metric(self, name, at_least, **labels):
        self.wait_until(lambda: self.metric(name, **labels) >= at_least, f"{name} >= {at_least}")

    def wait_for_more(self, name, amount, **labels):
        self.wait_for_metric(name, self.metric(name, **labels) + amount, **labels)

    def lags(self):
        """One number for each partition that the daemon has restored."""
        return [sample.value for sample in self.samples("consumer_lag_records")]

    def write(self, data):
        self.process.stdin.write(data)
        self.process.stdin.flush()

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.process.send_signal(signal.SIGTERM)
        return self.wait()

    def wait(self):
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdin.close()
