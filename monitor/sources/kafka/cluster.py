"""Requests to the right broker, tried again for as long as their errors may pass."""

import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from kafka import TopicPartition
from kafka.errors import (
    CoordinatorNotAvailableError,
    KafkaConnectionError,
    KafkaError,
    KafkaTimeoutError,
    LeaderNotAvailableError,
    RetriableError,
    TopicAuthorizationFailedError,
    UnknownBrokerIdError,
    UnknownTopicOrPartitionError,
    for_code,
)
from kafka.protocol.consumer import ListOffsetsRequest, OffsetFetchRequest
from kafka.protocol.metadata import FindCoordinatorRequest, MetadataRequest

from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.connection import REQUEST_SECONDS, connect
from monitor.sources.kafka.internals import Network

GROUP, TRANSACTION = 0, 1  # the kinds of coordinator
METADATA_SECONDS = 5
FIRST_RETRY_SECONDS = 0.004
LONGEST_RETRY_SECONDS = 0.25
_EARLIEST, _LATEST = -2, -1

Answers = Iterable[tuple[TopicPartition, Any]]


def open_network(settings: KafkaSettings) -> Network:
    network: Network = connect(
        Network,
        settings,
        metadata_max_age_ms=METADATA_SECONDS * 1_000,
        receive_message_max_bytes=1 << 30,
    )
    return network


def leader_of(network: Network, partition: TopicPartition) -> int | None:
    """By the metadata at hand. If that names none, the network asks for more."""
    metadata = network.metadata
    leader: int | None = metadata.leader_for_partition(partition)
    if leader is not None and leader >= 0:
        return leader
    metadata.add_topic(partition.topic)
    metadata.request_update()
    return None


def by_topic(entries: Answers) -> list[tuple[str, list[Any]]]:
    """As requests list their partitions."""
    topics = defaultdict(list)
    for partition, entry in entries:
        topics[partition.topic].append(entry)
    return list(topics.items())


def may_pass(error: BaseException) -> bool:
    return isinstance(error, RetriableError | UnknownBrokerIdError)


def error_of(future: Any) -> KafkaError:
    """A login can fail with any error of the library that holds its credentials."""
    error = future.exception
    return error if isinstance(error, KafkaError) else KafkaConnectionError(error)


def check(code: int, detail: object = "") -> None:
    """Raise the error that a broker gave as a number."""
    if code:
        raise for_code(code)(detail)


class _Patience:
    """Paces the tries of one operation, and ends them."""

    def __init__(self, network: Network, seconds: float) -> None:
        self._network = network
        self._deadline = time.monotonic() + seconds
        self._pause = FIRST_RETRY_SECONDS

    def answer(self, future: Any, is_wanted: Callable[[], bool] = lambda: True) -> Any:
        while not future.is_done:
            if (left := self._deadline - time.monotonic()) <= 0:
                raise KafkaTimeoutError("a request got no answer")
            if not is_wanted():
                raise LeaderNotAvailableError("the partition has moved")
            self._network.wait(left)
        if future.failed():
            raise error_of(future)
        return future.value

    def pause_after(self, error: KafkaError) -> None:
        """Raises unless it is worth trying again."""
        if not may_pass(error):
            raise error
        until = time.monotonic() + self._pause
        if until >= self._deadline:
            raise error if isinstance(error, KafkaTimeoutError) else KafkaTimeoutError(error)
        while (left := until - time.monotonic()) > 0:
            self._network.wait(left)
        self._pause = min(2 * self._pause, LONGEST_RETRY_SECONDS)


class Cluster:
    """Safe from any thread: a call borrows a set of connections, so none waits behind another."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._idle: list[Network] = []
        self._coordinators: dict[tuple[int, str], int] = {}

    @contextmanager
    def _network(self, seconds: float = REQUEST_SECONDS) -> Iterator[Network]:
        try:
            network = self._idle.pop()
        except IndexError:
            network = open_network(self._settings)
        try:
            yield network
        except BaseException as error:
            if isinstance(error, KafkaTimeoutError) and seconds >= REQUEST_SECONDS:
                network.close()  # The next starts from the configured addresses again.
            else:
                self._idle.append(network)
            raise
        self._idle.append(network)

    def close(self) -> None:
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def ask_leaders(
        self,
        partitions: Collection[TopicPartition],
        request_for: Callable[[dict[TopicPartition, int]], Any],
        answers_in: Callable[[Any], Answers],
        seconds: float = REQUEST_SECONDS,
    ) -> dict[TopicPartition, Any]:
        """Each partition's answer. ``request_for`` gets one broker's share, with leader epochs."""
        answers: dict[TopicPartition, Any] = {}
        with self._network(seconds) as network:
            patience = _Patience(network, seconds)
            while True:
                shares, errors = _shares(network, [p for p in partitions if p not in answers])
                sent = {
                    node: network.send(node, request_for(share)) for node, share in shares.items()
                }
                for node, future in sent.items():
                    try:
                        response = patience.answer(future, _leads(network, node, shares[node]))
                    except KafkaError as error:
                        errors.append(error)
                        continue
                    for partition, answer in answers_in(response):
                        if answer.error_code:
                            errors.append(_error_in(answer, partition))
                        else:
                            answers[partition] = answer
                if len(answers) == len(partitions):
                    return answers
                network.metadata.request_update()
                patience.pause_after(min(errors, key=may_pass, default=LeaderNotAvailableError()))

    def ask_coordinator(
        self, kind: int, key: str, request: Callable[[], Any], verify: Callable[[Any], None]
    ) -> Any:
        """The response. ``verify`` raises the error that one holds."""
        with self._network() as network:
            patience = _Patience(network, REQUEST_SECONDS)
            while True:
                # Forgotten until it answers well, since any error may mean that it has moved.
                node = self._coordinators.pop((kind, key), None)
                try:
                    if node is None:
                        node = _find_coordinator(network, patience, kind, key)
                    response = patience.answer(network.send(node, request()))
                    verify(response)
                except KafkaError as error:
                    patience.pause_after(error)
                else:
                    self._coordinators[kind, key] = node
                    return response

    def count_partitions(self, topic: str) -> int:
        with self._network() as network:
            patience = _Patience(network, REQUEST_SECONDS)
            while not (numbers := network.metadata.partitions_for_topic(topic)):
                leader_of(network, TopicPartition(topic, 0))
                patience.pause_after(_why_no_leader(network, topic))
            return len(numbers)

    def partitions_of(self, topics: Collection[str] | None) -> list[TopicPartition]:
        """Of those that exist, or with None of every topic that this user may see."""
        named = topics and [MetadataRequest.MetadataRequestTopic(name=name) for name in topics]
        with self._network() as network:
            patience = _Patience(network, REQUEST_SECONDS)
            while True:
                request = MetadataRequest(topics=named, allow_auto_topic_creation=False)
                try:
                    response = patience.answer(network.send(network.any_node(), request))
                except KafkaError as error:
                    patience.pause_after(error)
                else:
                    return [
                        TopicPartition(topic.name, each.partition_index)
                        for topic in response.topics
                        for each in topic.partitions
                    ]

    def led(self, partitions: Iterable[TopicPartition], seconds: float) -> list[TopicPartition]:
        """Those that have a leader. Raises if Kafka does not answer."""
        with self._network(seconds) as network:
            for partition in (partitions := list(partitions)):
                network.metadata.add_topic(partition.topic)
            patience = _Patience(network, seconds)
            while True:
                try:
                    patience.answer(network.metadata.request_update())
                    break
                except (UnknownTopicOrPartitionError, TopicAuthorizationFailedError):
                    break  # That is an answer too.
                except KafkaError as error:
                    patience.pause_after(error)
            return [p for p in partitions if leader_of(network, p) is not None]

    def first_offset(self, partition: TopicPartition) -> int:
        return self._offsets([partition], _EARLIEST, False, REQUEST_SECONDS)[partition]

    def end_offset(self, partition: TopicPartition, *, committed: bool = True) -> int:
        return self.end_offsets([partition], committed=committed)[partition]

    def end_offsets(
        self,
        partitions: Collection[TopicPartition],
        *,
        committed: bool,
        seconds: float = REQUEST_SECONDS,
    ) -> dict[TopicPartition, int]:
        """The ``committed`` end is where the oldest open transaction begins, if there is one."""
        return self._offsets(partitions, _LATEST, committed, seconds)

    def _offsets(
        self, partitions: Collection[TopicPartition], when: int, committed: bool, seconds: float
    ) -> dict[TopicPartition, int]:
        entry = ListOffsetsRequest.ListOffsetsTopic.ListOffsetsPartition

        def request_for(share: dict[TopicPartition, int]) -> Any:
            topics = by_topic(
                (p, entry(partition_index=p.partition, current_leader_epoch=epoch, timestamp=when))
                for p, epoch in share.items()
            )
            return ListOffsetsRequest(
                replica_id=-1, isolation_level=int(committed), topics=topics, max_version=7
            )

        answers = self.ask_leaders(partitions, request_for, partitions_in, seconds)
        return {partition: answer.offset for partition, answer in answers.items()}

    def group_offset(self, group: str, partition: TopicPartition) -> int | None:
        """What the group has committed, if anything."""

        def request() -> Any:
            topics = [(partition.topic, [partition.partition])]
            return OffsetFetchRequest(group_id=group, topics=topics, min_version=2, max_version=7)

        def verify(response: Any) -> None:
            check(response.error_code, group)
            check(response.topics[0].partitions[0].error_code, partition.topic)

        response = self.ask_coordinator(GROUP, group, request, verify)
        offset: int = response.topics[0].partitions[0].committed_offset
        return offset if offset >= 0 else None


def partitions_in(response: Any) -> Answers:
    for topic in response.topics:
        for answer in topic.partitions:
            yield TopicPartition(topic.name, answer.partition_index), answer


def leader_epoch(network: Network, partition: TopicPartition) -> int:
    epoch: int | None = network.metadata.leader_epoch_for_partition(partition)
    return -1 if epoch is None else epoch


def _shares(
    network: Network, partitions: list[TopicPartition]
) -> tuple[dict[int, dict[TopicPartition, int]], list[KafkaError]]:
    shares: dict[int, dict[TopicPartition, int]] = defaultdict(dict)
    errors = []
    for partition in partitions:
        if (node := leader_of(network, partition)) is None:
            errors.append(_why_no_leader(network, partition.topic))
        else:
            shares[node][partition] = leader_epoch(network, partition)
    return shares, errors


def _leads(network: Network, node: int, share: Iterable[TopicPartition]) -> Callable[[], bool]:
    """A broker that hangs is waited for only until the cluster names another."""
    return lambda: any(network.metadata.leader_for_partition(p) == node for p in share)


def _why_no_leader(network: Network, topic: str) -> KafkaError:
    if topic in network.metadata.unauthorized_topics:
        return TopicAuthorizationFailedError(topic)
    return LeaderNotAvailableError(topic)


def _error_in(answer: Any, partition: TopicPartition) -> KafkaError:
    reason = getattr(answer, "error_message", None)
    return for_code(answer.error_code)(partition.topic + (f": {reason}" if reason else ""))


def _find_coordinator(network: Network, patience: _Patience, kind: int, key: str) -> int:
    if (node := network.any_node()) is None:
        raise CoordinatorNotAvailableError("no broker takes connections")
    request = FindCoordinatorRequest(key=key, key_type=kind, min_version=1, max_version=3)
    response = patience.answer(network.send(node, request))
    check(response.error_code, key)
    return int(response.node_id)
