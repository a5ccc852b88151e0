"""The settings that decide which events a series gives."""

from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from detectors.durations import parse_duration
from detectors.limits import FEWEST_BETWEEN_ALARMS, MOST_BETWEEN_ALARMS, MOST_LAGS, shortest_warmup
from detectors.registry import NAMES
from monitor.config.fields import one_or_several
from monitor.config.section import Section
from monitor.labels import NO_LABELS, Labels

FEWEST_LASTING, MOST_LASTING = 10, 500
_EXTRA_TRIGGERS = ("rec-cusum", "ols-cusum", "mosum", "adwin", "page-hinkley", "kswin")
if TYPE_CHECKING:
    DetectorName = str
else:
    DetectorName = Literal[*NAMES, *_EXTRA_TRIGGERS]


def _holidays(value: object) -> object:
    given = value if isinstance(value, list | tuple) else (value,)
    # TOML has dates of its own.
    entries = [part.strip() for entry in given for part in str(entry).split(",")]
    if entries:
        from offline.seasonal.calendar import holiday_days  # loads NumPy

        holiday_days(entries)
    return entries


def _lasting(value: object) -> object:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, str) and parse_duration(value) <= 0:
        raise ValueError("a duration must be longer than 0")
    if not isinstance(value, str) and value not in range(FEWEST_LASTING, MOST_LASTING + 1):
        raise ValueError(
            f"should be a duration, or from {FEWEST_LASTING} to {MOST_LASTING} observations"
        )
    return value


def _period(value: object) -> object:
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    if isinstance(value, str) and parse_duration(value) <= 0:
        raise ValueError("a period must be longer than 0")
    if isinstance(value, int) and not 2 <= value <= 1_000_000:
        raise ValueError("a period given as a count must be from 2 to 1000000 observations")
    return value


FalseAlarmEvery = Annotated[int, Field(ge=FEWEST_BETWEEN_ALARMS, le=MOST_BETWEEN_ALARMS)]
Warmup = Annotated[int, Field(ge=20, le=1_000)]
LastingAfter = Annotated[int | str, BeforeValidator(_lasting)]
Detectors = Annotated[
    tuple[DetectorName, ...], BeforeValidator(one_or_several), Field(min_length=1)
]
Periods = Annotated[
    tuple[Annotated[int | str, BeforeValidator(_period)], ...],
    BeforeValidator(one_or_several),
    Field(max_length=4),
]


class Model(Section):
    """What is ordinary for a series. Lags, trend and period are learnt where they are unset."""

    lags: Annotated[int, Field(ge=0, le=MOST_LAGS)] | None = None
    """Lags of the value; learnt if unset."""
    trend: bool | None = None
    """Whether there is a linear trend; learnt if unset."""
    period: Periods | None = None
    """Up to four cycles, as durations or counts; learnt if unset. ``[]`` means none."""
    regressors: Annotated[
        tuple[str, ...], BeforeValidator(one_or_several), Field(max_length=16)
    ] = ()
    """Up to 16 columns or fields. Both ``--x`` and ``--fixed`` set this."""
    counter: bool = False
    """Watch the rate of a counter, which may restart."""
    log: bool = False
    """Watch the logarithm."""
    difference: bool = False
    """Watch the change from row to row."""
    timezone: str | None = None
    """The IANA zone in which days run. If unset, they follow the times' own offsets."""
    holidays: Annotated[tuple[str, ...], BeforeValidator(_holidays)] = ()
    """Country or region codes and dates, such as ``["AU-VIC", "2026-12-24"]``."""

    @field_validator("timezone")
    @classmethod
    def _is_known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            from offline.seasonal.calendar import time_zone  # loads NumPy

            time_zone(name)
        return name

    @field_validator("regressors")
    @classmethod
    def _distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if taken := set(names) & {"level", "trend", "dynamics", "variance"}:
            raise ValueError(f"events use the name {min(taken)!r} already: rename that regressor")
        return tuple(dict.fromkeys(names))


class Report(Section):
    """Which confirmed changes are worth an event. The others are dismissed, and still learnt."""

    direction: Literal["both", "up", "down"] = "both"
    """``up`` or ``down`` dismisses changes that go the other way."""
    min_change: Annotated[float, Field(ge=0)] = 0.0
    """Dismiss a smaller change, in the units that are watched."""
    min_percent: Annotated[float, Field(ge=0)] = 0.0
    """Dismiss a smaller change, in percent."""


class TimePolicy(Section):
    """What to do with timestamps that do not simply advance."""

    repeated: Literal["keep", "drop"] = "keep"
    """Whether to ``keep`` or ``drop`` a row with the same time as the last."""
    late: Literal["drop", "keep"] = "drop"
    """Whether to ``drop`` or ``keep`` a row that is earlier than the last."""
    reorder: Annotated[int, Field(ge=0, le=1_000)] = 0
    """Rows to hold back and sort by time."""


class Watch(Section):
    """Everything that applies to one series."""

    false_alarm_every: FalseAlarmEvery = 10_000
    """The mean number of observations between false alarms of one series."""
    warmup: Warmup = 100
    """Observations to learn from before watching."""
    lasting_after: LastingAfter = 30
    """A shorter change is a transient. Give 10 to 500 observations, or a duration."""
    detectors: Detectors = NAMES
    """What raises alarms."""
    model: Model = Model()
    report: Report = Report()
    time: TimePolicy = TimePolicy()

    @model_validator(mode="after")
    def _has_room_to_learn(self) -> Self:
        needed = shortest_warmup(self.model.lags, len(self.model.regressors))
        if self.warmup < needed:
            raise ValueError(f"this model needs a warmup of at least {needed}, not {self.warmup}")
        return self


class Rule(Section):
    """Settings for the series whose name and labels match globs. Unset keys stay as they are."""

    match: str
    """A glob on the series' name. It may be left out if there are ``labels``."""
    labels: dict[str, str] = Field(default_factory=dict)
    """A glob for each label that matters, such as ``{ team = "pay*" }``."""
    false_alarm_every: FalseAlarmEvery | None = None
    warmup: Warmup | None = None
    lasting_after: LastingAfter | None = None
    detectors: Detectors | None = None
    model: Model | None = None
    report: Report | None = None
    time: TimePolicy | None = None

    @model_validator(mode="before")
    @classmethod
    def _labels_alone_match_any_name(cls, given: object) -> object:
        return {"match": "*"} | given if isinstance(given, dict) and given.get("labels") else given

    def applies_to(self, series: str, labels: Labels) -> bool:
        """A label that the series lacks counts as empty."""
        return fnmatchcase(series, self.match) and all(
            fnmatchcase(labels.get(name, ""), glob) for name, glob in self.labels.items()
        )


class Detection(Watch):
    """The general settings and the rules that refine them. The first matching rule applies."""

    rules: tuple[Rule, ...] = ()

    @model_validator(mode="after")
    def _rules_are_consistent(self) -> Self:
        for rule in self.rules:
            self.watch_under(rule)
        return self

    def rule_for(self, series: str, labels: Labels = NO_LABELS) -> Rule | None:
        """The first rule that matches the name and the labels."""
        return next((rule for rule in self.rules if rule.applies_to(series, labels)), None)

    def watch_under(self, rule: Rule | None) -> Watch:
        """The general settings with a rule laid over them, key by key."""
        merged = self.model_dump(include=set(Watch.model_fields))
        changes = rule.model_dump(exclude_unset=True, exclude={"match", "labels"}) if rule else {}
        for key, value in changes.items():
            if value is not None:
                merged[key] = merged[key] | value if isinstance(value, dict) else value
        return Watch.model_validate(merged)
