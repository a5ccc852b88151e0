"""Simulated feeds with planted breaks, and a Kafka topic with a group to watch it."""

import json
import re
import threading
import uuid
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, count, islice

import numpy as np
from kafka import TopicPartition

from monitor.config.detection import Detection
from monitor.engine.batch import Batch
from monitor.engine.engine import Engine

START = 1_767_225_600  # 2026-01-01
# A short test spans many checkpoints.
BRISK = {"state.checkpoint_every": "1s"}
# For a member that will be killed, so that the group soon misses it. A busy machine can get it
# evicted too, so nothing may rest on its staying.
DOOMED = BRISK | {"kafka.session_timeout": "2s"}


def simulated_steps(series, *, seed=0, shift_every=250):
    """A message of each series at a time. Each steps up and down by 4 sd, at its own times."""
    random = np.random.default_rng(seed)
    delays = random.integers(0, shift_every, series)
    for step in count():
        values = random.normal(size=series) + 4 * ((step - delays).clip(0) // shift_every % 2)
        yield [
            {"series": f"s{number}", "time": START + step, "value": value}
            for number, value in enumerate(values.round(4).tolist())
        ]


def with_outages(steps):
    """For five steps in every 400, a third of the series leap, each time further than before."""
    for step, messages in enumerate(steps):
        for message in messages[::3] if 180 <= step % 400 < 185 else ():
            message["value"] += 100.0 * 4 ** min(step // 400, 10)
        yield messages


def simulate(series, length, **options):
    """The first steps, as one list of dicts."""
    return list(chain.from_iterable(islice(simulated_steps(series, **options), length)))


def keyed(messages):
    return [(message["series"].encode(), json.dumps(message).encode()) for message in messages]


def as_lines(messages):
    return "".join(f"{json.dumps(message)}\n" for message in messages).encode()


def undisturbed_events(messages, **detection):
    """What one engine gives, with no broker, thread or stored state in the way."""
    times = [message["time"] for message in messages]
    batch = Batch(
        [message["series"] for message in messages],
        np.array(times, dtype=np.int64) * 1_000_000,
        np.array([message["value"] for message in messages], dtype=float),
        times,
    )
    engine = Engine(Detection(**detection))
    return [json.loads(event.to_json()) for event in engine.feed(batch) + engine.drain()]


def by_series(events):
    """Only the order within a series is promised."""
    grouped = defaultdict(list)
    for event in events:
        grouped[event["series"]].append(event)
    return dict(grouped)


class Pipeline:
    """A new input topic and a new group."""

    def __init__(self, broker, partitions=1, configs=None):
        self.broker = broker
        self.group = f"group-{uuid.uuid4().hex[:12]}"
        self.topic = broker.create_topic(partitions, configs=configs or {"retention.ms": "-1"})
        self.partitions = [TopicPartition(self.topic, number) for number in range(partitions)]
        self.events_topic = f"{self.group}-events"
        self.incidents_topic = f"{self.group}-incidents"
        self.state_topic = f"breakline-state.{self.group}.{self.topic}"
        self.arguments = ("--kafka", broker.address, "--topic", self.topic, "--group", self.group)

    def send(self, messages, **options):
        self.broker.produce(self.topic, keyed(messages), **options)

    def events(self):
        """What a ``read_committed`` reader sees."""
        return [json.loads(record.value) for record in self.broker.read(self.events_topic)]

    def notices(self):
        return [json.loads(record.value) for record in self.broker.read(self.incidents_topic)]

    def check_notices(self):
        """Each incident opens once, then has updates, and resolves at most once."""
        notices, states = self.notices(), defaultdict(str)
        assert 0 < len(notices) == len({notice["notice_id"] for notice in notices})
        for notice in notices:
            states[notice["id"]] += notice["state"][0]
        assert all(re.fullmatch("ou*r?", each) for each in states.values()), states

    def wait_until_read(self, daemon):
        """Until the group's offsets are at the end of the input."""
        with self.broker.consumer(group_id=self.group) as consumer:
            ends = consumer.end_offsets(self.partitions)
            daemon.wait_until(
                lambda: all(consumer.committed(p) == end for p, end in ends.items()),
                "the end of the input",
            )

    def finish(self, daemon):
        """Let the daemon read everything and stop, and return the events on the topic."""
        self.wait_until_read(daemon)
        # The group's offsets may be those of an earlier member, whose work this one replays.
        daemon.wait_until(lambda: daemon.lags() == [0] * len(self.partitions), "no lag")
        assert daemon.stop() == 0
        return self.events()


class Load:
    """Sends a simulated feed from a thread, about 2,000 messages a second while ``flowing``.

    However long or short the block is, the feed neither runs out nor ends before its breaks.
    """

    SERIES = 24
    LEAST_STEPS = 600

    def __init__(self, pipeline, seed):
        self.flowing = threading.Event()
        self._pipeline = pipeline
        self._steps = with_outages(simulated_steps(self.SERIES, seed=seed))
        self._sent = []
        self._ended = threading.Event()
        self._thread = ThreadPoolExecutor(1)

    def __enter__(self):
        self._sending = self._thread.submit(self._run)
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._thread.shutdown()

    def _run(self):
        failures = []
        with self._pipeline.broker.producer() as producer:

            def send(steps):
                messages = list(chain.from_iterable(islice(self._steps, steps)))
                for key, value in keyed(messages):
                    future = producer.send(self._pipeline.topic, key=key, value=value)
                    future.add_errback(failures.append)
                self._sent += messages

            while not self._ended.wait(0.1):
                if self.flowing.is_set():
                    send(10)
            send(max(self.LEAST_STEPS - len(self._sent) // self.SERIES, 0))
            producer.flush()
        assert not failures

    def expected(self):
        """The events of one undisturbed run over what was sent."""
        self._sending.result()
        events = undisturbed_events(self._sent)
        assert sum(event["kind"] == "break" for event in events) >= self.SERIES
        return by_series(events)
