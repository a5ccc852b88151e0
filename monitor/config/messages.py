"""The ``[messages]`` section: how to find a series, a time and a value in a message."""

from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator

from monitor.config.section import Section

FieldPath = Annotated[str, Field(min_length=1)]
FieldPaths = Annotated[
    tuple[FieldPath, ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value),
]


class MessageFormat(Section):
    """A format and its mapping. Fields are named by path, such as ``tags.host``."""

    format: Literal["json", "number", "influx", "telegraf", "avro", "otlp", "prometheus-json"] = (
        "json"
    )
    series: FieldPaths | None = None
    time: FieldPath | None = None
    value: Annotated[FieldPaths, Field(min_length=1)] | None = None
    labels: FieldPaths = ("tags", "labels")
    records: FieldPath | None = None
    prefix: str = ""
    time_format: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    schema_file: Path | None = None
    registry_url: Annotated[str, Field(pattern=r"^https?://[^/@\s]+(/\S*)?$")] | None = None
    registry_user: str | None = None
    registry_password: SecretStr | None = None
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


class MessageSettings(MessageFormat):
    """The general format, and the topics that have their own. The first match applies."""

    topics: tuple[TopicFormat, ...] = ()

    def for_topic(self, topic: str | None) -> MessageFormat:
        """The format of a topic; the general one for input that has no topic."""
        matching = (own for own in self.topics if topic and fnmatchcase(topic, own.match))
        return next(matching, self)
