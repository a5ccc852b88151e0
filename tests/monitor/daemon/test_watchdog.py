import threading

from monitor.daemon.watchdog import CHECK_SECONDS, STUCK_SECONDS, Watchdog
from monitor.metrics.telemetry import Telemetry
from tests.support.web import get, serving

CHECKS = STUCK_SECONDS // CHECK_SECONDS


def test_a_stuck_thread_fails_both_probes_and_is_named_once_until_it_ends(caplog):
    telemetry = Telemetry()
    telemetry.set_ready()
    watchdog = Watchdog(telemetry)
    has_beaten, release = threading.Event(), threading.Event()

    def write_to_a_full_pipe():
        watchdog.beat()
        has_beaten.set()
        release.wait()

    def probes_after(checks):
        for _ in range(checks):
            watchdog.beat()
            watchdog.check()
        return [get(f"{url}/-/{probe}").status for probe in ("healthy", "ready")]

    thread = threading.Thread(target=write_to_a_full_pipe, name="feeds/3", daemon=True)
    thread.start()
    has_beaten.wait()
    with serving(telemetry) as url:
        assert probes_after(CHECKS - 1) == [200, 200]
        assert probes_after(1) == probes_after(CHECKS) == [503, 503]
        release.set()
        thread.join()
        assert probes_after(1) == [200, 200]
    (line,) = [message for message in caplog.messages if "has been stuck" in message]
    assert line.startswith("feeds/3 ")
    assert "write_to_a_full_pipe" in line
