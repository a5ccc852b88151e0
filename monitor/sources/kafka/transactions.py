"""The one producer that may write for a partition."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from kafka import TopicPartition
from kafka.errors import (
    IncompatibleBrokerVersion,
    InvalidTransactionTimeoutError,
    KafkaTimeoutError,
    MessageSizeTooLargeError,
    OperationNotAttemptedError,
    TransactionalIdAuthorizationFailedError,
    UnsupportedForMessageFormatError,
    UnsupportedVersionError,
)
from kafka.partitioner import murmur2
from kafka.protocol.producer import (
    AddPartitionsToTxnRequest,
    EndTxnRequest,
    InitProducerIdRequest,
    ProduceRequest,
)
from kafka.record.default_records import DefaultRecordBatchBuilder

from detectors.errors import InputError
from monitor.sources.kafka.cluster import TRANSACTION, Answers, Cluster, by_topic, check
from monitor.sources.kafka.connection import READ_ONLY_HINT, REQUEST_SECONDS

# Well within what a broker takes by default.
BATCH_BYTES = 512 << 10
MAX_UNSENT_BYTES = 1 << 20
# Long enough for the checkpoint of a very large partition. A successor does not wait for it.
TRANSACTION_SECONDS = 300
_SEQUENCES = 1 << 31


@lru_cache(maxsize=1 << 16)
def key_hash(key: bytes) -> int:
    """Modulo the number of partitions, it places a key where Kafka's own producer does."""
    return int(murmur2(key)) & 0x7FFF_FFFF


class TransactionalWriter:
    """Every owner of a partition uses the same id, so the broker fences all but the latest.

    After any error, drop it and restore: a failed commit may or may not have taken effect. An open
    transaction is left to the next owner, or to its timeout.

    A restarting broker can skip the markers of a commit for partitions that have no leader yet.
    The transaction then stays open on those, until this id's next marker there settles it. So each
    transaction also covers the partitions of the one before, which then share one fate.
    """

    def __init__(self, cluster: Cluster, transactional_id: str) -> None:
        self._cluster = cluster
        self._id = transactional_id
        self._producer_id = self._epoch = -1
        self._sequences: Counter[TopicPartition] = Counter()
        self._unsent: dict[TopicPartition, deque[Any]] = defaultdict(deque)
        self._unsent_bytes = 0
        self._partition_counts: dict[str, int] = {}
        self._covered: set[TopicPartition] = set()
        self._written_before: set[TopicPartition] = set()
        self._first_offsets: dict[TopicPartition, int] = {}

    def fence(self) -> None:
        """Shut out every earlier owner, and settle the transaction that it left open."""
        try:
            response = self._begin_epoch(TRANSACTION_SECONDS * 1_000)
        except TransactionalIdAuthorizationFailedError:
            raise InputError(
                f"this user needs WRITE on the transactional id {self._id}{READ_ONLY_HINT}"
            ) from None
        except (
            IncompatibleBrokerVersion,
            UnsupportedVersionError,
            UnsupportedForMessageFormatError,
        ):
            raise InputError(
                f"this Kafka has no transactions: use one that has{READ_ONLY_HINT}"
            ) from None
        except KafkaTimeoutError:
            raise KafkaTimeoutError(
                "Kafka does not start transactions; a cluster of fewer than three brokers needs "
                f"transaction.state.log.replication.factor and .min.isr lowered{READ_ONLY_HINT}"
            ) from None
        self._producer_id, self._epoch = response.producer_id, response.producer_epoch

    def _begin_epoch(self, timeout_ms: int) -> Any:
        """Asks for less time until the broker agrees, since reading its limit is another right."""
        try:
            return self._ask(
                InitProducerIdRequest,
                transactional_id=self._id,
                transaction_timeout_ms=timeout_ms,
                producer_id=-1,
                producer_epoch=-1,
            )
        except InvalidTransactionTimeoutError:
            if timeout_ms < 1_000:
                raise InputError("Kafka's transaction.max.timeout.ms is under a second") from None
        return self._begin_epoch(timeout_ms * 2 // 3)

    def settle(self, state: TopicPartition, topics: Iterable[str], *, commit: bool) -> None:
        """Have markers written wherever an earlier owner's last transaction may lack them."""
        others = [
            TopicPartition(topic, number)
            for topic in topics
            for number in range(self._cluster.count_partitions(topic))
        ]
        self._cover([state, *others])
        self._end(commit=commit)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that the block sends becomes visible together, or never."""
        yield
        self.flush()
        self._end(commit=True)

    def send(
        self,
        topic: str,
        key: bytes,
        value: bytes | None,
        *,
        partition: int | None = None,
        headers: Sequence[tuple[str, bytes]] = (),
    ) -> None:
        """Without a ``partition``, the key chooses it. Waits for the broker if much is unsent."""
        if partition is None:
            if topic not in self._partition_counts:
                self._partition_counts[topic] = self._cluster.count_partitions(topic)
            partition = key_hash(key) % self._partition_counts[topic]
        batches = self._unsent[TopicPartition(topic, partition)]
        if not (batches and batches[-1].append(key, value, headers)):
            batches.append(_Batch())
            batches[-1].append(key, value, headers)
        self._unsent_bytes += len(key) + len(value or b"")
        if self._unsent_bytes > MAX_UNSENT_BYTES:
            self.flush()

    def first_offset(self, partition: TopicPartition) -> int | None:
        """Where the open transaction's records begin, if it has any there."""
        self.flush()
        return self._first_offsets.get(partition)

    def flush(self) -> None:
        """One batch of a partition at a time, so that the broker can tell a retry from the next."""
        while self._unsent:
            self._cover(self._unsent)
            batches = {partition: queue.popleft() for partition, queue in self._unsent.items()}
            for partition, answer in self._produce(batches).items():
                self._first_offsets.setdefault(partition, answer.base_offset)
                self._sequences[partition] += batches[partition].count
                if not self._unsent[partition]:
                    del self._unsent[partition]
        self._unsent_bytes = 0

    def _produce(self, batches: dict[TopicPartition, "_Batch"]) -> dict[TopicPartition, Any]:
        packed = {
            partition: batch.pack(self._producer_id, self._epoch, self._sequences[partition])
            for partition, batch in batches.items()
        }

        def request_for(share: dict[TopicPartition, int]) -> Any:
            return ProduceRequest(
                transactional_id=self._id,
                acks=-1,
                timeout_ms=REQUEST_SECONDS * 1_000,
                topic_data=by_topic((p, (p.partition, packed[p])) for p in share),
                min_version=3,
                max_version=9,  # Later ones belong to another protocol for transactions.
            )

        try:
            return self._cluster.ask_leaders(packed, request_for, produced)
        except MessageSizeTooLargeError as error:
            raise InputError(
                f"a topic needs max.message.bytes of 1 MB, which is Kafka's default: {error}"
            ) from None

    def _cover(self, partitions: Collection[TopicPartition]) -> None:
        """Tell the coordinator where this transaction needs markers."""
        if not (new := {*partitions, *self._written_before} - self._covered):
            return
        self._cluster.ask_coordinator(
            TRANSACTION,
            self._id,
            lambda: AddPartitionsToTxnRequest(
                v3_and_below_transactional_id=self._id,
                v3_and_below_producer_id=self._producer_id,
                v3_and_below_producer_epoch=self._epoch,
                v3_and_below_topics=by_topic((p, p.partition) for p in new),
                max_version=3,
            ),
            _verify_covered,
        )
        self._covered |= new

    def _end(self, *, commit: bool) -> None:
        if not self._covered:
            return
        self._ask(
            EndTxnRequest,
            transactional_id=self._id,
            producer_id=self._producer_id,
            producer_epoch=self._epoch,
            committed=commit,
        )
        self._written_before = set(self._first_offsets)
        self._covered, self._first_offsets, self._partition_counts = set(), {}, {}

    def _ask(self, kind: Any, **fields: Any) -> Any:
        return self._cluster.ask_coordinator(
            TRANSACTION,
            self._id,
            lambda: kind(**fields, max_version=3),
            lambda response: check(response.error_code, self._id),
        )


class _Batch:
    def __init__(self) -> None:
        self.count = 0
        self._builder = DefaultRecordBatchBuilder(2, 0, True, -1, -1, -1, BATCH_BYTES)

    def append(self, key: bytes, value: bytes | None, headers: Sequence[Any]) -> bool:
        """False if it is full. The first record always fits."""
        fits = self._builder.append(self.count, None, key, value, headers) is not None
        self.count += fits
        return fits

    def pack(self, producer_id: int, epoch: int, sequence: int) -> bytes:
        self._builder.set_producer_state(producer_id, epoch, sequence % _SEQUENCES, True)
        return bytes(self._builder.build())


def produced(response: Any) -> Answers:
    for topic in response.responses:
        for answer in topic.partition_responses:
            yield TopicPartition(topic.name, answer.index), answer


def _verify_covered(response: Any) -> None:
    codes = [
        (code, topic)
        for topic, results in response.results_by_topic_v3_and_below
        for _, code in results
    ]
    # When one partition is at fault, the others say only that they were not tried.
    for code, topic in sorted(codes, key=lambda each: each[0] == OperationNotAttemptedError.errno):
        check(code, topic)
