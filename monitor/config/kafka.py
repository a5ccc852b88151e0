"""The ``[kafka]`` section: where the brokers are, what to read and where to write."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from monitor.config.fields import PlainUrl, Seconds, comma_separated
from monitor.config.section import Section


def _address(text: str) -> str:
    match = re.fullmatch(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::([0-9]{1,5}))?", text)
    if not match or not 0 < int(match[2] or 9092) < 65_536:
        raise ValueError("a broker's address is HOST:PORT, such as localhost:9092")
    return f"{match[1]}:{match[2] or 9092}"


def _topic(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name) or name in (".", ".."):
        raise ValueError(f"{name!r} is not a topic name: use letters, digits, '.', '_' and '-'")
    return name


def _pattern(text: str) -> str:
    try:
        re.compile(f"(?:{text})$")
    except re.error as error:
        raise ValueError(f"{text!r} is not a regular expression: {error.msg}") from None
    return text


Address = Annotated[str, AfterValidator(_address)]
TopicName = Annotated[str, AfterValidator(_topic)]


class TlsSettings(Section):
    """Encryption. Naming any file turns it on; without ``ca_file`` the system's roots apply."""

    enabled: bool = False
    """Use TLS. Naming ``ca_file`` or ``cert_file`` also turns it on."""
    ca_file: Path | None = None
    """The authorities to trust, in place of the system's."""
    cert_file: Path | None = None
    """A client certificate."""
    key_file: Path | None = None
    """Its key."""
    key_password: SecretStr | None = None
    """The key's password."""
    check_hostname: bool = True
    """Whether the broker's certificate must name its host."""

    @model_validator(mode="after")
    def _key_has_a_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def in_use(self) -> bool:
        return bool(self.enabled or self.ca_file or self.cert_file)


class SaslSettings(Section):
    """A login. For OAUTHBEARER, the user name and password are the client's id and secret.

    GSSAPI and AWS_MSK_IAM take their credentials from the environment.
    """

    mechanism: Literal[
        "PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM", "GSSAPI"
    ] = "PLAIN"
    """How to log in."""
    username: str | None = None
    """The user, or OAuth's client id."""
    password: SecretStr | None = None
    """The password, or OAuth's client secret."""
    password_file: Path | None = None
    token_url: PlainUrl | None = None
    """OAuth's token endpoint."""
    scope: str | None = None
    """The scope to ask it for."""
    # The alphabets are those of RFC 7628.
    extensions: dict[
        Annotated[str, Field(pattern=r"^[A-Za-z]+$")], Annotated[str, Field(pattern=r"^[ -~]+$")]
    ] = Field(default_factory=dict)
    """Names and values to send with the token."""
    service_name: str = "kafka"
    """The brokers' Kerberos service."""

    @model_validator(mode="after")
    def _suits_its_mechanism(self) -> Self:
        if self.mechanism in ("AWS_MSK_IAM", "GSSAPI"):
            if self.username or self.password or self.password_file:
                raise ValueError(f"{self.mechanism} takes no username or password")
        elif self.username is None:
            raise ValueError(f"{self.mechanism} needs a username")
        if self.mechanism == "OAUTHBEARER":
            if not self.token_url:
                raise ValueError("OAUTHBEARER needs a token_url")
        elif self.token_url or self.scope or self.extensions:
            raise ValueError('token_url, scope and extensions need mechanism = "OAUTHBEARER"')
        return self

    @model_validator(mode="after")
    def _has_one_password_at_most(self) -> Self:
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        return self


class KafkaSettings(Section):
    """The connection, the consumer group and its topics."""

    brokers: Annotated[tuple[Address, ...], BeforeValidator(comma_separated)] = ()
    """A list of ``HOST:PORT``."""
    topics: Annotated[tuple[TopicName, ...], BeforeValidator(comma_separated)] = ()
    """The topics to read."""
    pattern: Annotated[str, AfterValidator(_pattern)] | None = None
    """A regular expression for whole topic names, in place of ``topics``."""
    group: Annotated[str, Field(min_length=1, max_length=200)] = "breakline"
    """Members of one group share the partitions."""
    start: Literal["earliest", "latest"] = "earliest"
    """Read a partition that has no state from its ``earliest`` or ``latest`` record."""
    events_topic: TopicName | None = None
    """Where events go; ``GROUP-events`` if unset."""
    dead_letter_topic: TopicName | None = None
    """Where rejected messages go."""
    replication_factor: Annotated[int, Field(ge=1)] | None = None
    """For new topics. If unset it is the input's, or the broker's default if that is 1 or
    unknown."""
    read_only: bool = False
    """Write nothing to Kafka."""
    repartition: bool = False
    """Take input that is not keyed by series."""
    repartition_wait: Seconds = 2.0
    """How long a message then waits for older ones on other partitions."""
    repartition_partitions: Annotated[int, Field(ge=1)] = 8
    """The partitions of the internal topic. Raising it later splits series."""
    session_timeout: Annotated[Seconds, Field(ge=1, le=1_800)] = 8.0
    """How long a silent member keeps its partitions."""
    connect_timeout: Seconds = 8.0
    """How long to try the brokers at the start."""
    blocked_after: Seconds = 15.0
    """How long a producer's open transaction may block the input before the daemon is not ready."""
    tls: TlsSettings = TlsSettings()
    sasl: SaslSettings | None = None

    @model_validator(mode="after")
    def _topics_are_consistent(self) -> Self:
        if self.topics and self.pattern:
            raise ValueError("give topics or a pattern, not both")
        if self.events_topic and self.events_topic == self.dead_letter_topic:
            raise ValueError("events_topic and dead_letter_topic must differ")
        if self.read_only and (self.events_topic or self.dead_letter_topic):
            raise ValueError("read_only writes to no events_topic or dead_letter_topic")
        if self.sasl and self.sasl.mechanism == "AWS_MSK_IAM" and not self.tls.in_use:
            raise ValueError("AWS_MSK_IAM needs tls.enabled = true")
        return self
