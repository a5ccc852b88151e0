"""The one producer that may write for a partition."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from kafka import KafkaProducer, TopicPartition
from kafka.errors import KafkaTimeoutError, TransactionalIdAuthorizationFailedError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.sources.kafka.connection import REQUEST_SECONDS, connect
from monitor.sources.kafka.topics import MAX_STATE_RECORD_BYTES

# The library buffers without limit.
MAX_UNCONFIRMED_BYTES = 8 << 20
# Long enough for the checkpoint of a very large partition. A successor does not wait for it.
TRANSACTION_SECONDS = 300


class _AbandonableProducer(KafkaProducer):  # type: ignore[misc]
    """The library's ``close`` raises if it cannot flush, and then leaves its thread running."""

    def flush(self, timeout: float | None = None) -> None:
        with suppress(KafkaTimeoutError):  # The futures tell what was not delivered.
            super().flush(timeout)

    def close(self, **_: object) -> None:
        super().close(timeout=0)


class TransactionalWriter:
    """Every owner of a partition uses the same id, so the broker fences all but the latest.

    After any error, close it and restore: a failed commit may or may not have taken effect.

    A restarting broker can skip the markers of a commit for partitions that have no leader yet.
    The transaction then stays open on those, until this id's next marker there settles it. So each
    transaction also covers the partitions of the one before, which then share one fate.
    """

    def __init__(self, settings: KafkaSettings, transactional_id: str) -> None:
        self._id = transactional_id
        self._producer = connect(
            _AbandonableProducer,
            settings,
            transactional_id=transactional_id,
            transaction_timeout_ms=TRANSACTION_SECONDS * 1_000,
            max_block_ms=REQUEST_SECONDS * 1_000,
            max_request_size=MAX_STATE_RECORD_BYTES,
            batch_size=512 << 10,
            linger_ms=50,
            # Each transaction first has to wait out the end of the one before.
            retry_backoff_ms=20,
            metrics_enabled=False,
        )
        self._unconfirmed: deque[tuple[Any, int]] = deque()
        self._unconfirmed_bytes = 0
        self._written: set[TopicPartition] = set()

    def fence(self) -> None:
        """Shut out every earlier owner, and settle the transaction that it left open."""
        try:
            self._producer.init_transactions()
        except TransactionalIdAuthorizationFailedError:
            raise InputError(f"this user needs WRITE on the transactional id {self._id}") from None
        except KafkaTimeoutError:
            raise KafkaTimeoutError(
                "Kafka does not start transactions; a cluster of fewer than three brokers needs "
                "transaction.state.log.replication.factor and .min.isr lowered"
            ) from None

    def settle(self, state: TopicPartition, topics: Iterable[str], *, commit: bool) -> None:
        """Have markers written wherever an earlier owner's last transaction may lack them."""
        self._written = {state} | {
            TopicPartition(topic, number)
            for topic in topics
            for number in self._producer.partitions_for(topic)
        }
        self._begin()
        if commit:
            _with_timeout(self._producer.commit_transaction)
        else:
            # The library tells the broker of an abort only if something was sent.
            delivered(self.send(state.topic, b"aborted", None, partition=state.partition))
            _with_timeout(self._producer.abort_transaction)

    def _begin(self) -> None:
        self._producer.begin_transaction()
        manager = self._producer._transaction_manager
        while self._written:
            manager.maybe_add_partition_to_transaction(self._written.pop())

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that the block sends becomes visible together, or never."""
        self._begin()
        yield
        self._producer.flush(REQUEST_SECONDS / 2)
        self._confirm(down_to=-1)
        _with_timeout(self._producer.commit_transaction)

    def send(self, topic: str, key: bytes, value: bytes | None, **options: Any) -> Any:
        """Returns the library's future. Waits if too much is on its way."""
        future = self._producer.send(topic, key=key, value=value, **options)
        size = len(key) + len(value or b"") + 1_000  # a future is not free either
        self._unconfirmed.append((future, size))
        self._unconfirmed_bytes += size
        self._confirm(down_to=MAX_UNCONFIRMED_BYTES)
        return future

    def _confirm(self, down_to: int) -> None:
        while self._unconfirmed and self._unconfirmed_bytes > down_to:
            future, size = self._unconfirmed.popleft()
            self._unconfirmed_bytes -= size
            self._written.add(delivered(future).topic_partition)

    def close(self) -> None:
        """An open transaction is left to the next owner, or to its timeout."""
        self._producer.close()


def delivered(future: Any) -> Any:
    """Wait for a record that was sent, and return its partition and offset."""
    try:
        return future.get(REQUEST_SECONDS)
    except KafkaTimeoutError:
        raise KafkaTimeoutError("a write got no answer") from None


def _with_timeout(call: Callable[[], None]) -> None:
    """The library's commit has no timeout, and waits for ever on a broker that is gone."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            call()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, name="commit", daemon=True).start()
    try:
        outcome.result(REQUEST_SECONDS)
    except TimeoutError:
        raise KafkaTimeoutError("the commit got no answer") from None
