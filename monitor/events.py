"""The events that leave Breakline."""

import hashlib
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from monitor.labels import Labels

KINDS = ("alarm", "break", "transient", "dismissed")


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)


class Interval(_Record):
    """The indices, both included, between which the date lies with probability ``level``."""

    level: float
    from_index: int
    to_index: int


class Regime(_Record):
    """One side of a break, in the units that are watched (a counter's rate, for example)."""

    mean: float
    sd: float
    coefficients: dict[str, float] | None = None


class Break(_Record):
    """A dated change. ``index`` is the first observation of the new regime."""

    index: int
    last_before: str
    first_after: str
    changed: list[str]
    interval: Interval
    before: Regime
    after: Regime
    percent: float | None = None  # the change of level, where that cannot be negative
    stuck: Literal[True] | None = None


class ProbableDate(_Record):
    """A candidate for the first observation of the new regime."""

    index: int
    time: str
    probability: float


class _Event(_Record):
    schema_version: Literal[1] = Field(default=1, alias="schema")
    id: str
    kind: str
    series: str
    index: int
    time: str
    summary: str
    labels: dict[str, str] | None = None

    def with_labels(self, labels: Labels) -> Self:
        """The same event, of a series that has these labels."""
        return self.model_copy(update={"labels": dict(labels)}) if labels else self

    def to_json(self) -> str:
        """One line of JSON, without the fields that do not apply."""
        return self.model_dump_json(exclude_none=True)


class AlarmEvent(_Event):
    """A detector crossed its threshold."""

    kind: Literal["alarm"] = "alarm"
    detector: str
    statistic: float
    threshold: float
    direction: Literal["up", "down"]


class _Verdict(_Event):
    alarm_id: str
    provisional: Literal[True] | None = None


class BreakEvent(_Verdict):
    """Re-estimation confirmed a lasting change."""

    kind: Literal["break"] = "break"
    change: Break = Field(alias="break")
    p_value: float
    dates: list[ProbableDate]


class TransientEvent(_Verdict):
    """The series left its regime at ``from_index`` and was back in it at ``to_index``."""

    kind: Literal["transient"] = "transient"
    from_index: int
    to_index: int
    from_time: str
    to_time: str


class DismissedEvent(_Verdict):
    """Re-estimation found no change worth reporting."""

    kind: Literal["dismissed"] = "dismissed"
    p_value: float
    reason: str


Event = AlarmEvent | BreakEvent | TransientEvent | DismissedEvent

_ANY_EVENT: TypeAdapter[Event] = TypeAdapter(Annotated[Event, Field(discriminator="kind")])


def parse_event(text: str | bytes) -> Event:
    """Read back what ``to_json`` wrote."""
    return _ANY_EVENT.validate_json(text)


def event_id(series: str, kind: str, time: int, count: int) -> str:
    """Derive an id from what a replay reproduces: the time, and the usable observations so far."""
    content = f"{kind}\0{time}\0{count}\0{series}".encode(errors="surrogatepass")
    return hashlib.blake2b(content, digest_size=12).hexdigest()
