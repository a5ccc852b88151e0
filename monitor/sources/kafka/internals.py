"""All that uses or repairs the internals of kafka-python, whose version is pinned for that reason.

Each use has a test that fails if the library no longer goes along.
"""

import math
import ssl
import time
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from kafka.errors import (
    IllegalSaslStateError,
    KafkaConnectionError,
    KafkaError,
    KafkaTimeoutError,
    NodeNotReadyError,
    RetriableError,
    SaslAuthenticationFailedError,
    UnsupportedSaslMechanismError,
)
from kafka.future import Future
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

LOGIN_ERRORS = (SaslAuthenticationFailedError, UnsupportedSaslMechanismError, IllegalSaslStateError)
RECEIVE_BYTES = 1 << 20
# How long one broker is waited for before another is tried.
TURN_MS = 2_000
# Amazon MSK fails a sound login with these words when a broker gets too many in a second.
_THROTTLED = "Too many connects"


class LoginThrottled(KafkaConnectionError):  # type: ignore[misc]
    """The broker takes no more logins for the moment."""


def make_network(**config: Any) -> Any:
    """What a client takes as its ``kafka_client``."""
    selector = NetworkSelector(**config)
    return KafkaNetClient(selector, _Connections(selector, **config))


class Network:
    """A connection to each broker. It has no thread: it moves only while its user waits on it."""

    def __init__(self, *, kafka_client: Any, bootstrap_timeout_ms: float, **config: Any) -> None:
        self._client = kafka_client(**config)
        self._client.check_version(timeout_ms=bootstrap_timeout_ms)
        self._has_news = False
        self.metadata = self._client.cluster
        self.metadata.add_listener(self._note_news)

    def send(self, node: int, request: Any) -> Any:
        """Returns the library's future, which holds any error."""
        try:
            future = self._client.send(node, request)
        except KafkaError as error:
            self.metadata.request_update()
            future = Future().failure(error)
        return future.add_both(self._note_news)

    def any_node(self) -> Any:
        """A broker that is likely to answer, or None."""
        return self._client.least_loaded_node()

    def keep_topics(self, topics: set[str]) -> None:
        """The library would go on asking for a deleted one, ten times a second."""
        self.metadata._topics &= topics

    def wait(self, seconds: float) -> None:
        """Return at an answer, at new metadata, at ``wake``, or when the time is up."""
        deadline = time.monotonic() + seconds
        while True:
            self._client.poll(0 if self._has_news else max(seconds, 0) * 1_000)
            seconds = deadline - time.monotonic()
            if self._has_news or seconds <= 0:
                self._has_news = False
                return

    def wake(self) -> None:
        """The one method that another thread may call."""
        self._has_news = True
        self._client.wakeup()

    def _note_news(self, _: object) -> None:
        self._has_news = True

    def close(self) -> None:
        self._client.close()


def metadata_of(client: Any) -> Any:
    """What a consumer or an admin client knows. Every public way to it asks a broker again."""
    return client._client.cluster


def request_rejoin(consumer: Any) -> None:
    consumer._coordinator.request_rejoin()


def last_heartbeat(consumer: Any) -> float:
    """When the group last accepted one, by ``time.monotonic``."""
    return float(consumer._coordinator.heartbeat.last_receive)


def group_protocol(consumer: Any) -> str | None:
    """The name of the assignor that the broker chose for this generation."""
    protocol: str | None = consumer._coordinator._generation.protocol
    return protocol


def offer_assignors(consumer: Any, assignors: Iterable[Any]) -> None:
    """In order of preference, from the next rebalance on."""
    consumer._coordinator._assignors = {assignor.name: assignor for assignor in assignors}


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **config: Any) -> None:
        self._refusal: KafkaError | None = None
        self._turns: Counter[str] = Counter()
        self._throttled: LoginThrottled | None = None
        super().__init__(*arguments, **config)
        # The clients' option never gets here, so a deleted topic would return with default configs.
        self.cluster.config["allow_auto_create_topics"] = False
        # Their weak references are cleared before a sleep that is collected cancels its timer,
        # which printed a ReferenceError at exit.
        self.cluster._wakeup._net = self._bootstrap_wakeup._net = self._net

    def get_connection(self, node_id: Any, timeout_ms: float | None = None, **options: Any) -> Any:
        """The library tries a refused login again and again, and then reports only a timeout."""
        if self._refusal:
            raise self._refusal
        if self.bootstrapped:
            return super().get_connection(node_id, timeout_ms, **options)
        if timeout_ms:
            timeout_ms = min(timeout_ms, self._take_turn(node_id))
        connection = super().get_connection(node_id, timeout_ms, **options)
        connection.init_future.add_errback(self._note_failure)
        return connection

    def _take_turn(self, node_id: str) -> float:
        """The milliseconds that a bootstrap address gets, which double with each round.

        The library picks one at random and gives it all the time, even if that broker hangs.
        """
        turns = [self._turns[broker.node_id] for broker in self.cluster.bootstrap_brokers()]
        if len(turns) == 1:
            return math.inf
        if self._turns[node_id] > min(turns):
            raise NodeNotReadyError(node_id)
        self._turns[node_id] += 1
        return math.ldexp(TURN_MS, min(*turns, 10))

    def _note_failure(self, error: Exception) -> None:
        if isinstance(error, LOGIN_ERRORS):
            self._refusal = error
        elif self.config["sasl_mechanism"] in ("GSSAPI", "AWS_MSK_IAM") and not isinstance(
            error, RetriableError | OSError
        ):
            # Their own libraries found no credentials, or could not use them.
            self._refusal = SaslAuthenticationFailedError(f"{type(error).__name__}: {error}")

    async def _do_bootstrap(self, deadline: float | None) -> Any:
        try:
            return await super()._do_bootstrap(deadline)
        except KafkaTimeoutError as error:
            raise self._throttled or error from None

    async def _connect(self, node: Any, connection: Any, **options: Any) -> None:
        """A throttled login is a lost connection, which every caller tries again."""
        log_in = connection._sasl_authenticate

        async def log_in_unless_throttled(*arguments: Any) -> None:
            try:
                await log_in(*arguments)
            except SaslAuthenticationFailedError as error:
                if _THROTTLED not in str(error):
                    raise
                self.config["reconnect_backoff_ms"] = self.config["reconnect_backoff_max_ms"]
                self._throttled = LoginThrottled(_THROTTLED)
                raise self._throttled from None

        connection._sasl_authenticate = log_in_unless_throttled
        await super()._connect(node, connection, **options)
        if isinstance(connection.init_future.exception, LoginThrottled):
            self.update_backoff(node.node_id)  # The library has just reset it.

    async def _build_transport(self, *arguments: Any, **options: Any) -> Any:
        """The library reads 4 kB a call, and after each must wait for the interpreter's lock.

        It also drops what arrives together with a hang-up, such as the refusal of a login.
        """
        transport = await super()._build_transport(*arguments, **options)
        transport._sock_recv = partial(_receive, transport._sock)
        return transport


def _receive(connection: Any) -> tuple[bytes, KafkaError | None]:
    """A read takes all of a TLS record, so nothing is left where the selector cannot see it."""
    try:
        data = connection.recv(RECEIVE_BYTES)
    except (BlockingIOError, InterruptedError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
        return b"", None
    except OSError as error:
        return b"", KafkaConnectionError(error)
    return data, None if data else KafkaConnectionError("socket disconnected")
