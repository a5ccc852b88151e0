"""What a member costs when it has little to do, and how soon it raises an alarm then.

``python -m benchmarks.daemon.light_load`` takes about three minutes.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from kafka import TopicPartition

from benchmarks.daemon.usage import cpu_seconds
from tests.support.broker import any_broker
from tests.support.daemon import Daemon
from tests.support.pipeline import START, Pipeline

SERIES, PER_SECOND = 100, 1_000
UNTIMED_STEPS, STEPS = 150, 550
IDLE_PARTITIONS, IDLE_SECONDS = 128, 20


@contextmanager
def bare_loop(pipeline):
    arguments = (pipeline.broker.address, pipeline.topic, pipeline.group, "0")
    command = [sys.executable, "-m", "benchmarks.daemon.bare_loop", *arguments]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


def trickle(pipeline, pids, sent_at, shares):
    """Every series steps once. Leaves each process's share of a core in ``shares``."""
    shifts = np.linspace(UNTIMED_STEPS + 10, STEPS - 40, SERIES)
    values = np.random.default_rng(0).normal(50, 1, (STEPS, SERIES))
    values += 8 * (np.arange(STEPS)[:, None] >= shifts)
    with pipeline.broker.producer(linger_ms=5) as producer:
        began = time.monotonic()
        for (step, number), value in np.ndenumerate(values):
            if (step, number) == (UNTIMED_STEPS, 0):
                before = np.array([time.monotonic(), *map(cpu_seconds, pids)])
            time.sleep(max(0, began + (step * SERIES + number) / PER_SECOND - time.monotonic()))
            message = {"series": f"s{number}", "time": START + step, "value": round(value, 3)}
            sent_at[message["series"], step] = time.monotonic()
            producer.send(pipeline.topic, key=b"s%d" % number, value=json.dumps(message).encode())
    took = np.array([time.monotonic(), *map(cpu_seconds, pids)]) - before
    shares += (took[1:] / took[0]).tolist()


def light_load(broker, folder):
    """The daemon and the bare loop read the same messages at the same time."""
    pipeline, sent_at, shares, delays = Pipeline(broker, 4), {}, [], []
    with (
        Daemon(folder, pipeline.arguments) as daemon,
        bare_loop(pipeline) as bare,
        broker.consumer() as consumer,
    ):
        daemon.wait_until_ready()
        consumer.assign([TopicPartition(pipeline.events_topic, 0)])
        pids = (daemon.process.pid, bare.pid)
        sending = threading.Thread(target=trickle, args=(pipeline, pids, sent_at, shares))
        sending.start()
        while (polled := consumer.poll(timeout_ms=1_000)) or sending.is_alive():
            now = time.monotonic()
            events = [json.loads(each.value) for part in polled.values() for each in part]
            delays += [
                now - sent_at[e["series"], e["index"]] for e in events if e["kind"] == "alarm"
            ]
    ours, theirs = shares
    median, worst = np.percentile(delays, [50, 99])
    print(
        f"{PER_SECOND:,} messages a second: {ours:.1%} of a core, {ours / theirs:.2f} times the "
        f"bare loop's {theirs:.1%}. Produce to alarm over {len(delays)} alarms: median "
        f"{median:.2f} s, 99th percentile {worst:.2f} s, at a load average of "
        f"{os.getloadavg()[0]:.1f} on {os.cpu_count()} cores"
    )


def idle(broker, folder):
    with Daemon(folder, Pipeline(broker, IDLE_PARTITIONS).arguments) as daemon:
        daemon.wait_until_ready()
        time.sleep(3)
        process = Path(f"/proc/{daemon.process.pid}")
        used = cpu_seconds(daemon.process.pid)
        time.sleep(IDLE_SECONDS)
        used = cpu_seconds(daemon.process.pid) - used
        threads = len(list((process / "task").iterdir()))
        sockets = sum("socket" in os.readlink(each) for each in (process / "fd").iterdir())
        began = time.monotonic()
        status = daemon.stop()
        print(
            f"{IDLE_PARTITIONS} idle partitions: {used / IDLE_SECONDS:.1%} of a core, {threads} "
            f"threads, {sockets} sockets; stopped with status {status} in "
            f"{time.monotonic() - began:.1f} s"
        )


def main():
    with any_broker() as broker, tempfile.TemporaryDirectory() as folder:
        idle(broker, Path(folder))
        light_load(broker, Path(folder))


if __name__ == "__main__":
    main()
