"""The one thread that fetches every partition which this member reads."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from kafka import TopicPartition
from kafka.errors import (
    KafkaError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
    for_code,
)

from monitor.daemon.services import Services
from monitor.sources.kafka.cluster import error_of, leader_epoch, leader_of, may_pass, open_network
from monitor.sources.kafka.connection import REQUEST_SECONDS, Unreachable
from monitor.sources.kafka.fetching import (
    PARTITION_BYTES,
    Place,
    answers_in,
    fetch_request,
    sift_answer,
)
from monitor.sources.kafka.internals import Network
from monitor.sources.kafka.reader import Inbox, Missing

# How long a broker may hold a fetch that it has no records for.
IDLE_WAIT_SECONDS = 0.5
# The same while one of its partitions is left out, since that cannot join a fetch under way.
BUSY_WAIT_SECONDS = 0.025
# A fetch and a task's step each cost as much as a hundred records, so a trickle is left to gather:
# this long for each partition that had records, within bounds.
GATHER_SECONDS = 0.035
SHORTEST_GATHER_SECONDS, LONGEST_GATHER_SECONDS = 0.07, 0.2
RETRY_SECONDS = 0.1
BUFFER_BYTES = 32 << 20


@dataclass(frozen=True, slots=True)
class _Fetch:
    future: Any
    asked: dict[TopicPartition, tuple[Inbox, Place]]
    sent_at: float


class FetchLoop:
    """Keeps one fetch under way to each broker. Its methods are safe from any thread."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._lock = threading.Lock()
        # In the order of their turn: a broker fills its answer from the front.
        self._inboxes: dict[Inbox, None] = {}
        self._network: Network | None = None
        self._under_way: dict[int, _Fetch] = {}
        self._rest_until: dict[int, float] = defaultdict(float)
        self._heard_at = 0.0
        self._closed = threading.Event()
        threading.Thread(target=self._run, name="fetch loop", daemon=True).start()

    @contextmanager
    def fetching(
        self, partition: TopicPartition, offset: int, on_put: Callable[[], None]
    ) -> Iterator[Inbox]:
        """Fill an inbox until the block ends. ``on_put`` is called on the loop's thread."""
        inbox = Inbox(partition, offset, on_put, self._wake)
        with self._lock:
            self._inboxes[inbox] = None
        self._wake()
        try:
            yield inbox
        finally:
            with self._lock:
                del self._inboxes[inbox]

    def close(self) -> None:
        self._closed.set()
        self._wake()

    def _wake(self) -> None:
        if network := self._network:
            network.wake()

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                self._services.watchdog.beat()
                try:
                    self._network = network = open_network(self._services.settings.kafka)
                except Unreachable:
                    self._closed.wait(RETRY_SECONDS)
                    continue
                with closing(network):
                    self._fetch_through(network)
        except Exception as error:
            self._services.stop.fail(error)

    def _fetch_through(self, network: Network) -> None:
        """Until no broker has answered for long: they may all have new addresses."""
        self._under_way.clear()
        self._heard_at = time.monotonic()
        while not self._closed.is_set() and time.monotonic() - self._heard_at < 2 * REQUEST_SECONDS:
            self._services.watchdog.beat()
            for node, fetch in list(self._under_way.items()):
                if fetch.future.is_done:
                    del self._under_way[node]
                    self._rest_until[node] = self._receive(network, fetch)
                elif time.monotonic() - fetch.sent_at > 2 * REQUEST_SECONDS:
                    del self._under_way[node]
            self._send(network)
            now = time.monotonic()
            rests = [until - now for until in self._rest_until.values() if until > now]
            network.wait(min(rests, default=IDLE_WAIT_SECONDS))

    def _send(self, network: Network) -> None:
        with self._lock:
            inboxes = list(self._inboxes)
        network.keep_topics({inbox.partition.topic for inbox in inboxes})
        now = time.monotonic()
        if not inboxes:
            self._heard_at = now
        room = min(2 * PARTITION_BYTES, BUFFER_BYTES // max(len(inboxes), 1))
        shares: dict[int, dict[TopicPartition, tuple[Inbox, Place]]] = defaultdict(dict)
        incomplete = set()
        for inbox in inboxes:
            if (place := inbox.place) is None:
                continue
            if (node := leader_of(network, inbox.partition)) is None:
                if inbox.partition.topic in network.metadata.unauthorized_topics:
                    inbox.put(TopicAuthorizationFailedError(inbox.partition.topic))
            elif node not in self._under_way and now >= self._rest_until[node]:
                inbox.is_awaited = True  # First, or room that is made just now would go unseen.
                if inbox.size >= room or inbox.partition in shares[node]:
                    incomplete.add(node)
                else:
                    inbox.is_awaited = False
                    shares[node][inbox.partition] = (inbox, place)
        for node, share in shares.items():
            if share:
                wanted = [(p, leader_epoch(network, p), place) for p, (_, place) in share.items()]
                wait = BUSY_WAIT_SECONDS if node in incomplete else IDLE_WAIT_SECONDS
                future = network.send(node, fetch_request(wanted, wait))
                self._under_way[node] = _Fetch(future, share, now)
        # A rest that ended while this ran must not be followed by a long wait.
        if any(now < until <= time.monotonic() for until in self._rest_until.values()):
            network.wake()

    def _receive(self, network: Network, fetch: _Fetch) -> float:
        """Returns when to ask that broker again."""
        now = time.monotonic()
        if fetch.future.failed() and not may_pass(error_of(fetch.future)):
            for inbox, place in fetch.asked.values():
                if inbox.place is place:
                    inbox.put(error_of(fetch.future))
        if fetch.future.failed() or fetch.future.value.error_code:
            network.metadata.request_update()
            return now + RETRY_SECONDS
        self._heard_at = now
        fed, is_behind, has_faults = [], False, False
        for partition, answer in answers_in(fetch.future.value):
            inbox, place = fetch.asked[partition]
            if inbox.place is not place:
                continue  # Its new leader was quicker.
            has_faults |= bool(answer.error_code)
            if self._deliver(network, inbox, place, answer):
                fed.append(inbox)
                is_behind |= (inbox.place or place).offset < inbox.end
        with self._lock:
            for inbox in fed:
                if inbox in self._inboxes:
                    self._inboxes[inbox] = self._inboxes.pop(inbox)
        if is_behind or not (fed or has_faults):
            return now
        gather = min(
            max(GATHER_SECONDS * len(fed), SHORTEST_GATHER_SECONDS), LONGEST_GATHER_SECONDS
        )
        return now + (max(gather, RETRY_SECONDS) if has_faults else gather)

    def _deliver(self, network: Network, inbox: Inbox, place: Place, answer: Any) -> bool:
        """Returns whether the partition moved on."""
        if answer.error_code == OffsetOutOfRangeError.errno:
            inbox.put(Missing())
        elif answer.error_code:
            error = for_code(answer.error_code)(inbox.partition.topic)
            network.metadata.request_update()
            if not may_pass(error):
                inbox.put(error)
        elif answer.diverging_epoch is not None and answer.diverging_epoch.end_offset >= 0:
            is_same_topic = inbox.topic_id == network.metadata.topic_id(inbox.partition.topic)
            inbox.put(Missing(min(answer.diverging_epoch.end_offset, place.offset) * is_same_topic))
        else:
            inbox.topic_id = network.metadata.topic_id(inbox.partition.topic) or inbox.topic_id
            stable = answer.last_stable_offset
            inbox.fetched = (self._heard_at, answer.high_watermark)
            inbox.end = stable if stable >= 0 else answer.high_watermark
            return bool(answer.records) and _put_batches(inbox, place, answer)
        return False


def _put_batches(inbox: Inbox, place: Place, answer: Any) -> bool:
    try:
        fetched = sift_answer(answer, place)
    except KafkaError as error:
        inbox.put(error)
        return False
    if has_moved := fetched.end.offset > place.offset:
        inbox.put(fetched)
    return has_moved
