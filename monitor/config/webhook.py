"""A ``[[webhooks]]`` entry: an HTTP receiver of events and incidents."""

from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, model_validator

from detectors.errors import InputError
from monitor.config.fields import Seconds, read_secret
from monitor.config.section import Section

Kind = Literal["alarm", "break", "transient", "dismissed", "incident"]


def _checked(url: str) -> str:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise InputError("a webhook's url must look like https://HOST/PATH")
    return url


class WebhookSettings(Section):
    """The address is a secret, because for Slack and its like it is the credential."""

    name: Annotated[str, Field(min_length=1)] | None = None
    """The receiver's name in logs, metrics and stored state."""
    url: SecretStr | None = None
    """Its address, which is treated as a secret."""
    url_file: Path | None = None
    token: Annotated[SecretStr, Field(min_length=1)] | None = None
    """A bearer token."""
    token_file: Path | None = None
    format: Literal["json", "slack"] = "json"
    """What to post."""
    kinds: Annotated[tuple[Kind, ...], Field(min_length=1)] = ("break",)
    """What to send."""
    timeout: Seconds = 5.0
    """How long one request may take."""
    retries: Annotated[int, Field(ge=0, le=100)] | None = None
    """Further attempts at one post. If unset, they go on for a day."""
    max_queued: Annotated[int, Field(ge=1)] = 10_000
    """How many messages may wait before the oldest are dropped."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise ValueError("a webhook needs exactly one of url and url_file")
        if self.token and self.token_file:
            raise ValueError("give token or token_file, not both")
        if self.url is not None:
            _checked(self.url.get_secret_value())
        return self

    def read_url(self) -> str:
        """The address, from the config or from its file."""
        return _checked(read_secret(self.url, self.url_file) or "")
