"""One partition of 10,000 series on a real broker: a long quiet feed, a storm, and two takeovers.

``python -m benchmarks.daemon`` takes about five minutes and 3 GB of disk.
"""

import argparse
import re
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from benchmarks.daemon.traffic import Sender, pack
from benchmarks.daemon.usage import cpu_seconds, resident_megabytes
from tests.support.broker import any_broker
from tests.support.daemon import Daemon
from tests.support.pipeline import START, Pipeline

SERIES = 10_000
SERIES_PER_BATCH = 1_000
# Each step is drawn from this many packed ones, and gets its time from the records' timestamp.
VARIANTS = 100
STORM_STEPS = 100
HOUR = 3_600


def packed_variants(random, mean, count):
    names = [b"host%05d.cpu" % number for number in range(SERIES)]
    variants = []
    for row in random.normal(mean, 1, (count, SERIES)).tolist():
        records = [(name, b'{"value": %.4f}' % x) for name, x in zip(names, row, strict=True)]
        starts = range(0, SERIES, SERIES_PER_BATCH)
        variants.append([pack(records[start : start + SERIES_PER_BATCH]) for start in starts])
    return variants


class Trial:
    def __init__(self, broker, stack):
        self.pipeline = Pipeline(broker)
        self.random = np.random.default_rng(0)
        self.steps = 0
        self._stack = stack
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._sender = stack.enter_context(closing(Sender(broker.address, self.pipeline.topic)))

    def start_member(self):
        daemon = self._stack.enter_context(Daemon(self._folder, self.pipeline.arguments))
        daemon.wait_until_ready()
        return daemon

    def send(self, variants, steps):
        for choice in self.random.integers(len(variants), size=steps):
            for batch in variants[choice]:
                self._sender.send(0, batch, START + self.steps)
            self.steps += 1

    def follow(self, daemon):
        """Wait until all is read and no verdict is pending. Returns the memory along the way."""
        memory = []
        with self.pipeline.broker.consumer(group_id=self.pipeline.group) as consumer:

            def is_done():
                memory.append(resident_megabytes(daemon.process.pid))
                is_read = consumer.committed(self.pipeline.partitions[0]) == self.steps * SERIES
                return is_read and not daemon.metric("pending_verdicts")

            daemon.wait_until(is_done, "the end of the input", seconds=HOUR, every=0.25)
        return memory


def quiet_feed(trial, daemon, observations):
    variants = packed_variants(trial.random, 50, VARIANTS)
    print("observations | median MB | peak MB | CPU seconds so far")
    for _ in range(10):
        trial.send(variants, observations // SERIES // 10)
        memory = trial.follow(daemon)
        print(
            f"{trial.steps * SERIES:,} | {np.median(memory):.0f} | {max(memory):.0f} | "
            f"{cpu_seconds(daemon.process.pid):.0f}"
        )


def storm(trial, daemon, shifted):
    onset, began = trial.steps, time.monotonic()
    trial.send(shifted, STORM_STEPS)
    memory = trial.follow(daemon)
    took = time.monotonic() - began
    time.sleep(2)  # for the last transaction
    events = trial.pipeline.events()
    judged = {event.get("alarm_id") for event in events}
    breaks = [event for event in events if event["kind"] == "break" and event["index"] >= onset]
    dated = {event["series"] for event in breaks if abs(event["break"]["index"] - onset) <= 2}
    alarms = [e for e in events if e["kind"] == "alarm" and onset <= e["index"] < onset + 10]
    print(
        f"Storm: {sum(alarm['id'] in judged for alarm in alarms):,} of {len(alarms):,} alarms "
        f"got a verdict, and {len(dated):,} of {SERIES:,} series a break within 2 rows, in "
        f"{took:.0f} s; peak {max(memory):.0f} MB; {daemon.log().count('evicted')} evictions"
    )


def take_over(trial, owner, how, end):
    successor = trial.start_member()
    began, used = time.monotonic(), cpu_seconds(successor.process.pid)
    end(owner)
    restored = successor.wait_for_log(r"restored (\d+) series in (\S+) s", every=0.05)
    took, used = time.monotonic() - began, cpu_seconds(successor.process.pid) - used
    replay = trial.steps * SERIES - int(re.search(r"from offset (\d+)", successor.log())[1])
    print(
        f"Takeover after {how}: {int(restored[1]):,} series {took:.1f} s after the signal; the "
        f"restore took {restored[2]} s ({used:.1f} CPU s); {replay:,} records left to replay"
    )
    return successor


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--observations", type=int, default=20_000_000)
    observations = parser.parse_args().observations
    with any_broker() as broker, ExitStack() as stack:
        trial = Trial(broker, stack)
        daemon = trial.start_member()
        quiet_feed(trial, daemon, observations)
        shifted = packed_variants(trial.random, 58, VARIANTS)
        storm(trial, daemon, shifted)
        daemon = take_over(trial, daemon, "SIGTERM", lambda owner: owner.process.terminate())
        trial.send(shifted, 10)
        trial.follow(daemon)
        take_over(trial, daemon, "SIGKILL", Daemon.kill)


if __name__ == "__main__":
    main()
