"""The ``[web]`` section: where metrics and pages are served, and to whom."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, SecretStr, field_validator, model_validator

from monitor.config.fields import Seconds
from monitor.config.section import Section

# Breakline's own metrics have these, or Prometheus adds them.
_TAKEN_LABELS = ("series", "detector", "incident", "scope", "job", "instance", "alertname")


def _split_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    if not host or not port.isdecimal() or int(port) > 65_535:
        raise ValueError(f"{listen!r} is not HOST:PORT, such as 127.0.0.1:9733")
    return host, int(port)


def exported_name(label: str) -> str:
    """What a label is called on metrics, as when Prometheus takes in OpenTelemetry's.

    >>> exported_name("service.name"), exported_name("5xx")
    ('service_name', 'key_5xx')
    """
    name = re.sub(r"[^A-Za-z0-9_]", "_", label)
    return f"key_{name}" if name[:1].isdigit() else name


class WebSettings(Section):
    """The listener, its protection, and which series the metrics and pages single out."""

    listen: str = "127.0.0.1:9733"
    """The address of the dashboard, metrics and probes. Port 0 takes a free one."""
    tls_cert: Path | None = None
    """A PEM certificate for HTTPS, which is read at start-up."""
    tls_key: Path | None = None
    """Its key."""
    token: Annotated[SecretStr, Field(min_length=1)] | None = None
    """A token that clients must present."""
    token_file: Path | None = None
    allowed_hosts: tuple[str, ...] = ()
    """Host names to answer to on loopback with no token, such as a proxy's. ``*`` is a wildcard."""
    max_metric_series: Annotated[int, Field(ge=0)] = 2_000
    """How many series get metrics of their own."""
    metric_labels: Annotated[tuple[str, ...], Field(max_length=16)] = ()
    """The series' labels to put on metrics. There ``service.name`` is ``service_name``."""
    broken_for: Seconds = 3_600.0
    """How long a series counts as broken."""
    silent_after: Seconds = 300.0
    """The shortest pause that counts as silence."""

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        _split_address(listen)
        return listen

    @field_validator("metric_labels")
    @classmethod
    def _suit_prometheus(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        names, taken = tuple(dict.fromkeys(names)), set(_TAKEN_LABELS)
        for name in names:
            exported = exported_name(name)
            if not exported or exported.startswith("__"):
                raise ValueError(f"{name!r} cannot be a Prometheus label")
            if exported in taken:
                raise ValueError(f"the metrics have a label {exported!r} already")
            taken.add(exported)
        return names

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("TLS needs both tls_cert and tls_key")
        if self.token and self.token_file:
            raise ValueError("give token or token_file, not both")
        return self

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port. Port 0 asks the system for a free one."""
        return _split_address(self.listen)
