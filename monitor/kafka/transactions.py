"""The one producer that may write for a partition."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

from kafka import KafkaProducer
from kafka.errors import KafkaTimeoutError, TransactionalIdAuthorizationFailedError

from detectors.errors import InputError
from monitor.config.kafka import KafkaSettings
from monitor.kafka.connection import REQUEST_SECONDS, connect
from monitor.kafka.topics import MAX_STATE_RECORD_BYTES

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

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that the block sends becomes visible together, or never."""
        self._producer.begin_transaction()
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
            try:
                future.get(REQUEST_SECONDS)
            except KafkaTimeoutError:
                raise KafkaTimeoutError("a write got no answer") from None

    def close(self) -> None:
        """An open transaction is left to the next owner, or to its timeout."""
        self._producer.close()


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
