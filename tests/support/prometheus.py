"""Real Prometheus and VictoriaMetrics on loopback, with history."""

import json
import struct
import urllib.request
from contextlib import contextmanager, suppress

import snappy

from tests.support.daemon import wait_until
from tests.support.ports import reserve_port
from tests.support.programs import program, running, succeed

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def fetch(url, data=None):
    """The body, or None if there is no good answer."""
    with suppress(OSError), _direct.open(url, data, timeout=60) as response:
        return response.read() or b" "


def load_history(folder, series):
    """``series`` maps a name in PromQL's notation to its times in seconds and its values."""
    folder.mkdir(exist_ok=True)
    with open(folder / "history.om", "w") as file:
        for name, (times, values) in series.items():
            file.writelines(f"{name} {v} {t}\n" for t, v in zip(times, values, strict=True))
        file.write("# EOF\n")
    # promtool reads the whole file again for each block.
    blocks = ["create-blocks-from", "openmetrics", "--max-block-duration=2000h"]
    succeed(program("promtool"), "tsdb", *blocks, folder / "history.om", folder / "data")


@contextmanager
def prometheus(folder, *flags, config=None, port=None):
    """Yields its address once it is ready."""
    address = f"127.0.0.1:{port or reserve_port()}"
    folder.mkdir(exist_ok=True)
    (folder / "prometheus.yml").write_text(json.dumps(config or {}))
    log = folder / "prometheus.log"
    with (
        open(log, "w") as stderr,
        running(
            program("prometheus"),
            f"--config.file={folder}/prometheus.yml",
            f"--storage.tsdb.path={folder}/data",
            "--storage.tsdb.retention.time=100y",
            f"--web.listen-address={address}",
            *flags,
            stderr=stderr,
        ) as process,
    ):
        wait_until(lambda: "ready to receive" in log.read_text() or process.poll(), "Prometheus")
        assert process.poll() is None, log.read_text()
        yield f"http://{address}"


@contextmanager
def victoria_metrics(folder, *flags):
    address = f"127.0.0.1:{reserve_port()}"
    flags += (f"-storageDataPath={folder}", f"-httpListenAddr={address}", "-retentionPeriod=1200")
    with running(program("victoria-metrics"), *flags, "-loggerLevel=ERROR"):
        wait_until(lambda: fetch(f"http://{address}/health"), "VictoriaMetrics")
        yield f"http://{address}"


def import_history(url, series):
    """Into VictoriaMetrics, which shows new series a moment later."""
    lines = (
        f"{name} {value} {time * 1000}\n"
        for name, (times, values) in series.items()
        for time, value in zip(times, values, strict=True)
    )
    assert fetch(f"{url}/api/v1/import/prometheus", "".join(lines).encode())
    fetch(f"{url}/internal/force_flush")


def remote_write(url, series):
    """``series`` maps a metric and a host to times and values. None marks a series as stale."""

    def field(number, content):
        size, length = len(content), b""
        while size > 127:
            size, length = size >> 7, length + bytes([size & 127 | 128])
        return bytes([number << 3 | 2]) + length + bytes([size]) + content

    def label(name, value):
        return field(1, field(1, name.encode()) + field(2, value.encode()))

    def sample(time, value):
        bits = struct.pack("<Q", 0x7FF0000000000002) if value is None else struct.pack("<d", value)
        ms = int(time * 1000)
        varint = bytes(ms >> shift & 127 | 128 * (shift < 42) for shift in range(0, 49, 7))
        return field(2, b"\x09" + bits + b"\x10" + varint)

    request = b"".join(
        field(1, label("__name__", name) + label("host", host) + b"".join(map(sample, *samples)))
        for (name, host), samples in series.items()
    )
    assert fetch(f"{url}/api/v1/write", snappy.compress(request))
    fetch(f"{url}/internal/force_flush")
