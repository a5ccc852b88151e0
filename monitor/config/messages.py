"""The ``[messages]`` section: how to find a series, a time and a value in a message."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from monitor.config.fields import PlainUrl, one_or_several
from monitor.config.section import Section

FieldPath = Annotated[str, Field(min_length=1)]
FieldPaths = Annotated[tuple[FieldPath, ...], BeforeValidator(one_or_several)]


class MessageFormat(Section):
    """A format and its mapping. Fields are named by path, such as ``tags.host``."""

    format: Literal["json", "number", "influx", "telegraf", "avro", "otlp", "prometheus-json"] = (
        "json"
    )
    """How messages are encoded."""
    series: FieldPaths | None = None
    """The field that names the series, or a list of fields to join with dots."""
    time: FieldPath | None = None
    """The field of the time. Once it is named, every message must have it."""
    value: Annotated[FieldPaths, Field(min_length=1)] | None = None
    """The field of the value, or a list. A ``*`` takes every number that it matches."""
    labels: FieldPaths = ("tags", "labels")
    """The fields that hold labels."""
    records: FieldPath | None = None
    """The field that holds an array of messages."""
    prefix: str = ""
    """Text to put before each series' name, or to use where there is none."""
    time_format: str | None = None
    """``s``, ``ms``, ``us``, ``ns``, ``serial``, ``count``, ``month``, ``quarter`` or a
    ``strptime`` pattern; detected if unset."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """How to read 01/02/2024."""
    schema_file: Path | None = None
    """The one Avro schema of every message."""
    registry_url: PlainUrl | None = None
    """A Confluent-compatible registry of Avro schemas."""
    registry_user: str | None = None
    """The user for its basic authentication."""
    registry_password: SecretStr | None = None
    """That user's password."""
    registry_password_file: Path | None = None

    @field_validator("time_format")
    @classmethod
    def _is_a_time_format(cls, time_format: str | None) -> str | None:
        from monitor.times.parsing import check_time_format

        return time_format and check_time_format(time_format)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        sources = (self.schema_file is not None) + (self.registry_url is not None)
        if self.format == "avro" and sources != 1:
            raise ValueError('format "avro" needs exactly one of schema_file and registry_url')
        if self.format != "avro" and sources:
            raise ValueError('schema_file and registry_url need format = "avro"')
        if self.registry_password and self.registry_password_file:
            raise ValueError("give registry_password or registry_password_file, not both")
        if self.format == "number" and (self.series or self.time or self.value or self.records):
            raise ValueError('format "number" has no fields to map')
        if self.format in ("otlp", "prometheus-json") and (self.time or self.records):
            raise ValueError(f'format "{self.format}" takes neither time nor records')
        return self


class TopicFormat(MessageFormat):
    """The format of the topics whose name matches a glob. It inherits nothing."""

    match: str
    """A glob on the topic's name."""


class MessageSettings(MessageFormat):
    """The general format, and the topics that have their own. The first match applies."""

    topics: tuple[TopicFormat, ...] = ()

    def for_topic(self, topic: str | None) -> MessageFormat:
        """The format of a topic; the general one for input that has no topic."""
        matching = (own for own in self.topics if topic and fnmatchcase(topic, own.match))
        return next(matching, self)
