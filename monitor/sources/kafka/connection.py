"""Makes clients from the settings, and says in one line why a broker cannot be used."""

import logging
import socket
import ssl
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

from kafka import KafkaConsumer
from kafka.errors import AuthorizationError, KafkaError, SaslAuthenticationFailedError

from detectors.errors import InputError
from monitor.config.fields import read_secret
from monitor.config.kafka import KafkaSettings, SaslSettings, TlsSettings
from monitor.sources.kafka.internals import LOGIN_ERRORS, LoginThrottled, make_network, metadata_of
from monitor.sources.kafka.oauth import TokenDenied, TokenUnavailable, shared_tokens

REQUEST_SECONDS = 20
PROBE_SECONDS = 2
READ_ONLY_HINT = "; or run with --read-only, which writes nothing to Kafka"

_EXTRAS = {"AWS_MSK_IAM": ("botocore", "aws"), "GSSAPI": ("gssapi", "kerberos")}
_WHAT_TO_CHECK = {
    "OAUTHBEARER": "the token's issuer, audience and scope, and kafka.sasl.extensions",
    "AWS_MSK_IAM": "the AWS credentials, their policy, and AWS_DEFAULT_REGION",
    "GSSAPI": "the Kerberos ticket or KRB5_CLIENT_KTNAME, and kafka.sasl.service_name",
}


class Unreachable(InputError):
    """No broker answered. Unlike a refused password, this may pass."""


def connect(client: Any, settings: KafkaSettings, **options: Any) -> Any:
    """A connected ``KafkaConsumer``, ``KafkaProducer``, ``KafkaAdminClient`` or ``Network``."""
    # The library logs every retry as an error, and its debug lines hold the password.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    networks = []

    def keep_network(**config: Any) -> Any:
        networks.append(make_network(**config))
        return networks[-1]

    common = {
        "bootstrap_servers": list(settings.brokers),
        "client_id": "breakline",
        "bootstrap_timeout_ms": settings.connect_timeout * 1_000,
        "request_timeout_ms": REQUEST_SECONDS * 1_000,
        "reconnect_backoff_max_ms": 1_000,
        "kafka_client": keep_network,
    }
    try:
        return client(**common | _security(settings) | options)
    except KafkaError as error:
        # A constructor that fails leaves its thread and sockets open.
        for network in networks:
            with suppress(KafkaError):
                network.close()
        raise _explain(error, settings) from None


def connect_consumer(settings: KafkaSettings, **options: Any) -> Any:
    """A consumer that sees only committed records, and does nothing behind our back."""
    careful = {
        "isolation_level": "read_committed",
        "enable_auto_commit": False,
        "auto_offset_reset": "none",
        "metrics_enabled": False,
    }
    return connect(KafkaConsumer, settings, **careful | options)


def is_refusal(error: BaseException) -> bool:
    """Whether the broker said no to who we are, so that trying again is of no use."""
    return isinstance(error, AuthorizationError | SaslAuthenticationFailedError)


def _security(settings: KafkaSettings) -> dict[str, Any]:
    transport = "SSL" if settings.tls.in_use else "PLAINTEXT"
    options: dict[str, Any] = {"security_protocol": transport}
    if settings.tls.in_use:
        options["ssl_context"] = _tls_context(settings.tls)
        options["ssl_check_hostname"] = settings.tls.check_hostname
    if settings.sasl:
        options["security_protocol"] = f"SASL_{transport}"
        options |= {"sasl_mechanism": settings.sasl.mechanism} | _login(settings.sasl)
    return options


def _login(sasl: SaslSettings) -> dict[str, Any]:
    if sasl.mechanism in _EXTRAS:
        module, extra = _EXTRAS[sasl.mechanism]
        if not find_spec(module):
            raise InputError(f"{sasl.mechanism} needs {module}: install breakline[{extra}]")
        return {"sasl_kerberos_service_name": sasl.service_name}
    if not sasl.token_url:
        return {"sasl_plain_username": sasl.username, "sasl_plain_password": _password(sasl)}
    extensions = tuple(sasl.extensions.items())
    tokens = shared_tokens(sasl.token_url, sasl.username, _password(sasl), sasl.scope, extensions)
    try:
        tokens.token()  # Now, since the library would report only a timeout.
    except TokenDenied as error:
        raise InputError(
            f"{error.args[0]}; check kafka.sasl's username, password and scope"
        ) from None
    except TokenUnavailable as error:
        raise Unreachable(error.args[0]) from None
    return {"sasl_oauth_token_provider": tokens}


def _password(sasl: SaslSettings) -> str:
    if password := read_secret(sasl.password, sasl.password_file):
        return password
    raise InputError(
        "kafka.sasl needs a password: set BREAKLINE_KAFKA__SASL__PASSWORD or password_file"
    )


def _tls_context(tls: TlsSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except OSError as error:
        raise InputError(f"cannot use kafka.tls.ca_file {tls.ca_file}: {error.strerror}") from None
    context.check_hostname = tls.check_hostname
    if tls.cert_file:
        # Never None, or OpenSSL would prompt on the terminal.
        password = read_secret(tls.key_password, None) or ""
        try:
            context.load_cert_chain(tls.cert_file, tls.key_file, password)
        except OSError as error:
            raise InputError(
                f"cannot use kafka.tls.cert_file {tls.cert_file} with its key: {error.strerror}"
            ) from None
    return context


def _explain(error: KafkaError, settings: KafkaSettings) -> InputError:
    brokers = ", ".join(settings.brokers)
    if isinstance(error, LoginThrottled):
        return Unreachable(f"Kafka at {brokers} is limiting the rate of logins ({error.args[0]})")
    if settings.sasl and isinstance(error, LOGIN_ERRORS):
        mechanism, user = settings.sasl.mechanism, settings.sasl.username
        if mechanism in _WHAT_TO_CHECK:
            return InputError(
                f"the {mechanism} login to Kafka at {brokers} failed ({error}): "
                f"check {_WHAT_TO_CHECK[mechanism]}"
            )
        return InputError(
            f"Kafka at {brokers} refused the {mechanism} login of {user!r}: "
            "check the mechanism, the user name and the password"
        )
    cause = _obstacle_at(settings.brokers[0], settings) or (
        "it takes connections but gives no answer; check the port, and whether it expects "
        "other kafka.tls or kafka.sasl settings"
    )
    return Unreachable(f"cannot reach Kafka at {brokers}: {cause}")


def advertised_obstacle(admin: Any, settings: KafkaSettings) -> str | None:
    """Explain a broker that answers, but then sends its clients only to addresses that do not."""
    explanation = None
    for broker in metadata_of(admin).brokers():
        address = f"{broker.host}:{broker.port}"
        if not (cause := _obstacle_at(address, settings)):
            return None
        explanation = f"it sends clients on to {address} ({cause}); check its advertised.listeners"
    return explanation


def _obstacle_at(address: str, settings: KafkaSettings) -> str | None:
    """What stops a connection below the Kafka protocol. The library reports only a timeout."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    try:
        with socket.create_connection((host, int(port)), PROBE_SECONDS) as connection:
            if settings.tls.in_use:
                return _tls_obstacle(connection, host, settings.tls)
    except (socket.gaierror, UnicodeError):
        return "no such host"
    except OSError as error:
        return (error.strerror or "the connection timed out").lower()
    return None


def _tls_obstacle(connection: socket.socket, host: str, tls: TlsSettings) -> str | None:
    try:
        _tls_context(tls).wrap_socket(connection, server_hostname=host).close()
    except ssl.SSLCertVerificationError as error:
        return f"its certificate is not trusted ({error.verify_message}); see kafka.tls.ca_file"
    except OSError:
        return "the TLS handshake failed; check that this port serves TLS"
    return None
