"""``breakline run --stdin``, as a process."""

import json
import resource
import signal
import subprocess
from types import SimpleNamespace

import pytest

from detectors.errors import InputError
from monitor.cli.main import invoke
from monitor.sources.stdin.daemon import watch_stdin
from tests.support.daemon import COMMAND, breakline, environment
from tests.support.pipeline import as_lines, by_series, simulate, undisturbed_events
from tests.support.web import receiver

MESSAGES = simulate(series=4, length=800)


def run(stdin, *arguments, settings=None):
    arguments = ("run", "--stdin", "--listen", "127.0.0.1:0", *arguments)
    status, output, log = breakline(*arguments, stdin=stdin, settings=settings)
    return status, [json.loads(line) for line in output.splitlines()], log


@pytest.fixture(scope="module")
def expected():
    events = undisturbed_events(MESSAGES)
    assert {"alarm", "break"} <= {event["kind"] for event in events}
    return by_series(events)


def test_rubbish_between_the_lines_changes_no_event_and_floods_no_log(expected):
    lines = as_lines(MESSAGES).splitlines()
    mixed = b"\xef\xbb\xbf" + b"\r\n\n\xff not json\n".join(lines)
    status, events, log = run(mixed)
    assert status == 0
    assert by_series(events) == expected
    assert "rejected line 3 (malformed)" in log
    assert log.count("rejected line") == 3
    assert f"{len(lines) - 4} more messages rejected as malformed" in log


def test_a_feed_in_two_runs_gives_the_events_of_one(tmp_path, expected):
    alarm = next(event for event in expected["s0"] if event["kind"] == "alarm")
    cut = 4 * (alarm["index"] + 3)
    _, first, _ = run(as_lines(MESSAGES[:cut]), "--state", tmp_path / "new" / "folder")
    assert by_series(first)["s0"][-1] == alarm
    _, second, _ = run(as_lines(MESSAGES[cut:]), "--state", tmp_path / "new" / "folder")
    assert by_series(first + second) == expected


def has_saved(daemon, observations):
    series = json.loads(daemon.get("/api/v1/series")[1])["series"]
    if sum(each["observations"] for each in series) < observations:
        return False
    saved_at = daemon.metric("last_checkpoint_timestamp_seconds")
    return all(each["last_seen"] <= saved_at for each in series)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_state_outlives_a_signal(tmp_path, start_daemon, expected, how):
    is_abrupt = how == signal.SIGKILL
    settings = {"state.checkpoint_every": "1s" if is_abrupt else "1h"}
    daemon = start_daemon("--stdin", "--state", tmp_path, settings=settings)
    daemon.wait_until_ready()
    daemon.write(as_lines(MESSAGES[:900]))
    daemon.wait_for_metric("observations_total", 900)
    if is_abrupt:
        daemon.wait_until(lambda: has_saved(daemon, 900), "a checkpoint of every line")
    daemon.process.send_signal(how)
    assert daemon.wait() == (-how if is_abrupt else 0)
    _, rest, _ = run(as_lines(MESSAGES[900:]), "--state", tmp_path)
    assert by_series(daemon.events() + rest) == expected


def test_events_are_written_while_the_pipe_is_open(start_daemon, expected):
    daemon = start_daemon("--stdin")
    daemon.write(as_lines(MESSAGES))
    daemon.wait_until(lambda: by_series(daemon.events()) == expected, "the events")
    assert daemon.stop() == 0


def test_events_that_nobody_took_are_not_recorded_as_raised(tmp_path, expected):
    command = [*COMMAND, "run", "--stdin", "--listen", "127.0.0.1:0", "--state", tmp_path]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    settings = environment({"state.checkpoint_every": "1h"})
    with subprocess.Popen(command, env=settings, **pipes) as process:
        process.stdout.close()
        _, log = process.communicate(as_lines(MESSAGES))
    assert process.returncode == 1
    assert b"cannot write events to standard output" in log
    assert b"Traceback" not in log
    assert by_series(run(as_lines(MESSAGES), "--state", tmp_path)[1]) == expected


def test_input_that_never_fits_gets_a_suggestion():
    status, events, log = run(b'{"host": "a", "ts": 1767225600, "cpu": 0.5}\n')
    assert (status, events) == (0, [])
    assert 'value = "cpu"' in log


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "name a source"),
        (("--topic", "a"), "name a source"),
        (("--kafka", "127.0.0.1:1"), "--topic"),
        (("--kafka", "127.0.0.1:1", "--topic", "a b"), "not a topic name"),
        (("--kafka", "127.0.0.1:port", "--topic", "a"), "HOST:PORT"),
        (("--stdin", "--topic", "a"), "cannot be combined"),
    ],
)
def test_bad_usage_gets_one_line(capsys, arguments, cause):
    assert invoke(["run", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_webhooks_get_their_events_before_the_daemon_ends(expected):
    with receiver() as hook:
        webhooks = json.dumps([{"url": hook.url, "kinds": ["alarm", "break"], "timeout": 60}])
        _, events, _ = run(as_lines(MESSAGES), settings={"webhooks": webhooks})
    assert by_series(events) == expected
    wanted = [event for event in events if event["kind"] in ("alarm", "break")]
    assert [post.body for post in hook.posts] == wanted


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_alarms_go_on_while_checkpoints_fail(tmp_path, start_daemon, expected):
    daemon = start_daemon("--stdin", "--state", tmp_path, settings={"state.checkpoint_every": 0.2})
    daemon.wait_until_ready()
    daemon.write(as_lines(MESSAGES[:2_000]))
    daemon.wait_for_metric("observations_total", 2_000)
    daemon.wait_until(lambda: has_saved(daemon, 2_000), "a checkpoint of every line")
    # Room for the events and the log, but not for the state.
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (30_000, resource.RLIM_INFINITY))
    daemon.write(as_lines(MESSAGES[2_000:]))
    daemon.wait_for_metric("checkpoint_failures_total", 1)
    daemon.wait_until(lambda: by_series(daemon.events()) == expected, "the events")
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert daemon.stop() == 0
    assert "4 series restored" in run(b"", "--state", tmp_path)[2]


def test_windows_is_told_what_to_use_instead(monkeypatch):
    monkeypatch.setattr("monitor.sources.stdin.daemon.os", SimpleNamespace(name="nt"))
    with pytest.raises(InputError, match="does not work on Windows"):
        watch_stdin(None)
