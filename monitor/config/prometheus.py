"""The ``[prometheus]`` section: a server with Prometheus' HTTP API, and what to ask it."""

import re
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from monitor.config.fields import Seconds, one_or_several
from monitor.config.section import Section

Texts = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(one_or_several)]


class PrometheusSettings(Section):
    """The address counts as a secret, because it may hold a password."""

    url: SecretStr | None = None
    """What comes before ``/api/v1``. It may hold a login, and parameters to send along."""
    queries: Texts = ()
    """PromQL, each as ``EXPR`` or ``NAME=EXPR``."""
    step: Annotated[Seconds, Field(ge=1, le=366 * 86_400)] = 300.0
    """The time between observations. Steps fall on its multiples, counted in UTC."""
    history: Annotated[Seconds, Field(le=100 * 366 * 86_400)] = 30 * 86_400.0
    """How far back to start."""
    delay: Seconds | None = None
    """How long a sample may take to reach the server. If unset it is two steps, within 5 to 30
    seconds."""
    timeout: Annotated[Seconds, Field(le=3_600)] = 60.0
    """How long to wait for an answer."""
    harmless_warnings: Texts = ()
    """Parts of the server's warnings that do not mean a partial answer."""
    token: Annotated[SecretStr, Field(min_length=1)] | None = None
    """A bearer token."""
    token_file: Path | None = None
    user: str | None = None
    """The user for basic authentication."""
    password: SecretStr | None = None
    """That user's password."""
    password_file: Path | None = None
    tenant: str | None = None
    """Sent as ``X-Scope-OrgID``."""
    headers: dict[str, SecretStr] = Field(default_factory=dict)
    """A table of other headers."""
    ca_file: Path | None = None
    """The authorities to trust, in place of the system's."""
    cert_file: Path | None = None
    """A client certificate."""
    key_file: Path | None = None
    """Its unencrypted key, if that is in another file."""

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        text = url.get_secret_value().strip()
        text = text if "://" in text else f"http://{text}"
        try:
            parts = urlsplit(text)
            is_usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_usable = False
        # An @ after the host is the end of a password that holds a bare / or #.
        if not is_usable or "@" in parts.path + parts.fragment or re.search(r"[^!-~]", text):
            raise ValueError("Prometheus' address must look like http://HOST:9090")
        return SecretStr(text)

    @field_validator("headers")
    @classmethod
    def _are_header_names(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        if not all(re.fullmatch(r"[\w.-]+", name, re.ASCII) for name in headers):
            raise ValueError("a header's name may hold only letters, digits and hyphens")
        return headers

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.token and self.token_file:
            raise ValueError("give token or token_file, not both")
        if self.password and self.password_file:
            raise ValueError("give password or password_file, not both")
        if (self.token or self.token_file) and self.user is not None:
            raise ValueError("give a token or a user, not both")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def settling_seconds(self) -> float:
        """How long after a time its samples are taken to be all there."""
        return min(max(2 * self.step, 5.0), 30.0) if self.delay is None else self.delay
