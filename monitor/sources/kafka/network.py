"""Repairs to the connections of kafka-python 3.0."""

import math
import ssl
from collections import Counter
from functools import partial
from typing import Any

from kafka.errors import (
    IllegalSaslStateError,
    KafkaConnectionError,
    KafkaError,
    NodeNotReadyError,
    SaslAuthenticationFailedError,
    UnsupportedSaslMechanismError,
)
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

LOGIN_ERRORS = (SaslAuthenticationFailedError, UnsupportedSaslMechanismError, IllegalSaslStateError)
RECEIVE_BYTES = 1 << 20
# How long one broker is waited for before another is tried.
TURN_MS = 2_000


def make_network(**config: Any) -> Any:
    """What a client takes as its ``kafka_client``."""
    selector = NetworkSelector(**config)
    return _Client(selector, _Connections(selector, **config))


class _Client(KafkaNetClient):  # type: ignore[misc]
    def await_ready(self, node_id: Any, timeout_ms: float = TURN_MS) -> bool:
        """A producer loses its request if this raises, as it does when the coordinator is down."""
        try:
            return bool(super().await_ready(node_id, min(timeout_ms, TURN_MS)))
        except KafkaConnectionError:
            return False


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **config: Any) -> None:
        self._refusal: KafkaError | None = None
        self._turns: Counter[str] = Counter()
        super().__init__(*arguments, **config)
        # The clients' option never gets here, so a deleted topic would return with default configs.
        self.cluster.config["allow_auto_create_topics"] = False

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

    def _note_failure(self, error: KafkaError) -> None:
        if isinstance(error, LOGIN_ERRORS):
            self._refusal = error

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
