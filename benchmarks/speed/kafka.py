"""Kafka to events on a real broker: throughput beside two peers, two members, and latency.

Quix Streams pins other versions of our libraries. To keep it in a virtual environment of its own,
with river, name that environment's Python in QUIX_PYTHON.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from kafka import TopicPartition

from benchmarks.daemon.traffic import Sender, pack
from benchmarks.daemon.usage import cpu_seconds
from benchmarks.speed import feeds
from benchmarks.speed.comparison import Comparison
from tests.support import broker as brokers
from tests.support.daemon import Daemon, wait_until
from tests.support.pipeline import START, Pipeline

WORK = "Kafka to events, one process"
PARTITIONS = 2
SERIES_PER_PARTITION = 250
STEPS = 2_000
# The clock starts after these, so that no reader is timed while it loads and connects.
UNTIMED_STEPS = 200
# Quix Streams is slow enough to be timed on fewer.
QUIX_STEPS = 400
LATENCY_SECONDS = 6
# Two messages that cannot be used mark the start and the end: the daemon logs them at once.
START_MARK, END_MARK = pack([(b"mark", b"")]), pack([(b"mark", b"end")])


@dataclass(frozen=True)
class Pace:
    per_second: float
    per_cpu_second: float

    def __str__(self):
        return f"{self.per_second:,.0f}/s ({self.per_cpu_second:,.0f} a CPU second)"


def packed_steps(values, seconds=1, start=START):
    """For each step, a batch of 70-byte messages for each partition."""
    names = [f"api.latency.{number:06d}".encode() for number in range(values.shape[1])]
    layout = b'{"series": "%s", "time": %d, "value": %.3f}'
    steps = []
    for step, row in enumerate(values.tolist()):
        pairs = zip(names, row, strict=True)
        records = [(name, layout % (name, start + step * seconds, value)) for name, value in pairs]
        steps.append([pack(records[part::PARTITIONS]) for part in range(PARTITIONS)])
    return steps


def noise(steps):
    return np.random.default_rng(0).normal(50, 2, (steps, PARTITIONS * SERIES_PER_PARTITION))


def fill(pipeline, steps):
    """Send the steps with the two marks."""
    marked = [
        *steps[:UNTIMED_STEPS],
        [START_MARK] * PARTITIONS,
        *steps[UNTIMED_STEPS:],
        [END_MARK] * PARTITIONS,
    ]
    with closing(Sender(pipeline.broker.address, pipeline.topic)) as sender:
        for batches in marked:
            for partition, batch in enumerate(batches):
                sender.send(partition, batch, START)


def time_between_marks(read_log, processes, steps):
    """From the first start mark to the last end mark, which if anything counts too few records."""

    def reach(mark, count):
        def is_reached():
            assert all(process.poll() is None for process in processes), read_log()
            return read_log().count(mark) >= count

        wait_until(is_reached, mark, every=0.01)
        return np.array([time.monotonic(), sum(cpu_seconds(each.pid) for each in processes)])

    began = reach("(empty)", 1)
    took = reach("(malformed)", PARTITIONS) - began
    return Pace(*((steps - UNTIMED_STEPS) * PARTITIONS * SERIES_PER_PARTITION / took))


def peer_pace(python, module, broker, steps, folder):
    pipeline = Pipeline(broker, PARTITIONS)
    fill(pipeline, steps)
    first_mark = str(UNTIMED_STEPS * SERIES_PER_PARTITION)
    arguments = (broker.address, pipeline.topic, pipeline.group, first_mark)
    log = folder / f"{module}.log"
    with open(log, "w") as output:
        command = [python, "-m", f"benchmarks.daemon.{module}", *arguments]
        process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        return time_between_marks(log.read_text, [process], len(steps))
    finally:
        process.terminate()
        process.wait()


def daemon_pace(broker, steps, folder, members):
    """The members are frozen while the topic is filled, so that they start with their shares."""
    pipeline = Pipeline(broker, PARTITIONS)
    settings = {"kafka.session_timeout": "1m", "state.checkpoint_every": "1s"}
    with ExitStack() as stack:
        daemons = [
            stack.enter_context(Daemon(folder, pipeline.arguments, settings=settings))
            for _ in range(members)
        ]
        share = PARTITIONS // members
        wait_until(lambda: all(len(each.lags()) == share for each in daemons), "the shares")
        processes = [each.process for each in daemons]
        for process in processes:
            process.send_signal(signal.SIGSTOP)
        fill(pipeline, steps)
        for process in processes:
            process.send_signal(signal.SIGCONT)
        return time_between_marks(lambda: "".join(d.log() for d in daemons), processes, len(steps))


def repartition_pace(broker, steps, folder):
    """One member merges and watches a backlog whose batches went to any of twelve partitions."""
    pipeline, chance = Pipeline(broker, 12), np.random.default_rng(0)
    broker.read(pipeline.topic)  # It waits until every partition is there.
    with closing(Sender(broker.address, pipeline.topic)) as sender:
        for batch in (batch for batches in steps for batch in batches):
            sender.send(int(chance.integers(12)), batch, START)
    total = len(steps) * PARTITIONS * SERIES_PER_PARTITION
    with Daemon(folder, (*pipeline.arguments, "--repartition")) as daemon:

        def reach(count):
            daemon.wait_until(lambda: daemon.metric("observations_total") >= count, "it", every=1)
            done = daemon.metric("observations_total")
            return np.array([done, time.monotonic(), cpu_seconds(daemon.process.pid)])

        began = reach(1)
        count, *took = reach(total) - began
        assert not daemon.metric("irregularities_total")
    return Pace(*(count / np.array(took)))


def alarm_latencies(broker, folder, per_second):
    """Seconds from sending a message to reading its alarm, committed, on the events topic."""
    series = PARTITIONS * SERIES_PER_PARTITION
    values = noise(UNTIMED_STEPS + round(LATENCY_SECONDS * per_second / series))
    shifts = np.linspace(UNTIMED_STEPS, len(values) - 10, series)
    shifts[::2] = np.inf  # Half of the series give alarms enough.
    steps = packed_steps(values + 8 * (np.arange(len(values))[:, None] >= shifts))
    pipeline = Pipeline(broker, PARTITIONS)
    sent_at, seen = [], []

    def send():
        with closing(Sender(broker.address, pipeline.topic)) as sender:
            began = time.monotonic()
            for step, batches in enumerate(steps):
                time.sleep(max(0, began + step * series / per_second - time.monotonic()))
                sent_at.append(time.monotonic())
                for partition, batch in enumerate(batches):
                    sender.send(partition, batch, START)

    with Daemon(folder, pipeline.arguments) as daemon, broker.consumer() as consumer:
        daemon.wait_until_ready()
        numbers = consumer.partitions_for_topic(pipeline.events_topic)
        consumer.assign([TopicPartition(pipeline.events_topic, number) for number in numbers])
        sending = threading.Thread(target=send)
        sending.start()
        while (polled := consumer.poll(timeout_ms=2_000)) or sending.is_alive():
            now = time.monotonic()
            seen += [(now, json.loads(each.value)) for part in polled.values() for each in part]
    return [
        now - sent_at[event["index"]]
        for now, event in seen
        if event["kind"] == "alarm" and event["index"] >= len(steps) // 4
    ]


def against_quix(work, broker, steps, folder, ours):
    peer = "Quix Streams with river's PageHinkley"
    python = os.environ.get("QUIX_PYTHON", sys.executable)
    found = subprocess.run([python, "-c", "import quixstreams"], capture_output=True, check=False)
    if found.returncode:
        return Comparison(work, peer, None, note="quixstreams is not installed")
    theirs = peer_pace(python, "quix_app", broker, steps[:QUIX_STEPS], folder)
    ratio = ours.per_second / theirs.per_second
    return Comparison(work, peer, ratio, at_least=10, note=f"{ours} against {theirs}")


def measure() -> list[Comparison]:
    if not os.environ.get(brokers.EXISTING) and (reason := brokers.obstacle()):
        return [Comparison(WORK, "all", None, note=reason)]
    steps = packed_steps(noise(STEPS))
    with brokers.any_broker() as broker, tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bare = peer_pace(sys.executable, "bare_loop", broker, steps, folder)
        one, two = (daemon_pace(broker, steps, folder, members) for members in (1, 2))
        unkeyed = repartition_pace(broker, steps, folder)
        quix = against_quix(WORK, broker, steps, folder, one)
        cyclic = packed_steps(
            feeds.traffic(PARTITIONS * SERIES_PER_PARTITION), feeds.STEP, feeds.MONDAY
        )
        ours = daemon_pace(broker, cyclic, folder, 1)
        quix_on_traffic = against_quix(f"{WORK}, on new traffic", broker, cyclic, folder, ours)
        latencies = alarm_latencies(broker, folder, one.per_second / 2)
    load = f"{len(latencies)} alarms at {one.per_second / 2:,.0f} messages/s"
    return [
        Comparison(
            WORK,
            "a bare kafka-python loop",
            one.per_second / bare.per_second,
            at_least=0.6,
            note=f"{one} against {bare}",
        ),
        quix,
        quix_on_traffic,
        Comparison(
            "--repartition", "keyed", unkeyed.per_cpu_second / one.per_cpu_second, note=str(unkeyed)
        ),
        Comparison("Two members", "one", two.per_second / one.per_second, note=str(two)),
        *(
            Comparison(f"Produce to alarm, {name}", "half load", figure, unit="ms", note=load)
            for name, figure in zip(
                ("median", "99th percentile"),
                1_000 * np.percentile(latencies, [50, 99]),
                strict=True,
            )
        ),
    ]


if __name__ == "__main__":
    print(*measure(), sep="\n")
