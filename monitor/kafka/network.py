"""Two repairs to the connections of kafka-python 3.0."""

import ssl
from functools import partial
from typing import Any

from kafka.errors import (
    IllegalSaslStateError,
    KafkaConnectionError,
    KafkaError,
    SaslAuthenticationFailedError,
    UnsupportedSaslMechanismError,
)
from kafka.net.compat import KafkaNetClient
from kafka.net.manager import KafkaConnectionManager
from kafka.net.selector import NetworkSelector

LOGIN_ERRORS = (SaslAuthenticationFailedError, UnsupportedSaslMechanismError, IllegalSaslStateError)
RECEIVE_BYTES = 1 << 20


def make_network(**config: Any) -> Any:
    """What a client takes as its ``kafka_client``."""
    selector = NetworkSelector(**config)
    return KafkaNetClient(selector, _Connections(selector, **config))


class _Connections(KafkaConnectionManager):  # type: ignore[misc]
    _refusal: KafkaError | None = None

    def get_connection(self, *arguments: Any, **options: Any) -> Any:
        """The library tries a refused login again and again, and then reports only a timeout."""
        if self._refusal:
            raise self._refusal
        connection = super().get_connection(*arguments, **options)
        if not self.bootstrapped:
            connection.init_future.add_errback(self._note_failure)
        return connection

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
