"""Holds back what a source finds while it catches up, until it is known what is still news."""

import math
import time
from collections.abc import Iterable

from monitor.config.settings import Settings
from monitor.engine.engine import Engine
from monitor.engine.views import STATES
from monitor.events import Event, parse_event
from monitor.state.records import HeldEvent
from monitor.times.instants import SECOND
from monitor.times.parsing import parse_time

_MOST_PER_SERIES = 100
# A series that is this far behind the others, and ten of its steps, has ended.
_ENDED_SECONDS, _ENDED_STEPS = 86_400.0, 10


class HeldEvents:
    """``by_series`` is stored with each series, so that a handover in mid-backlog loses nothing."""

    def __init__(self, settings: Settings, topic: str | None, engine: Engine) -> None:
        self.by_series: dict[str, list[HeldEvent]] = {}
        self._engine = engine
        self._news_for = settings.web.broken_for
        self._date_order = settings.messages.for_topic(topic).date_order
        self._kinds = {"break"}.union(*(webhook.kinds for webhook in settings.webhooks))
        self._latest = 0

    def hold(self, events: Iterable[Event]) -> None:
        for event in events:
            if event.kind in self._kinds:
                self._latest = max(self._latest + 1, time.time_ns())
                held = self.by_series.setdefault(event.series, [])
                held.append(HeldEvent(self._latest, event.to_json()))
                del held[:-_MOST_PER_SERIES]

    def release(self, newest: float | None) -> list[Event]:
        """The events that are still news, in order. Without the data's newest time, all of them.

        An event's age is by its own series' times, so a series that runs late is not silenced.
        The time of an old break is set back by its age, so that no alert rule takes it for new.
        """
        by_series, self.by_series = self.by_series, {}
        if not by_series:
            return []
        table, news = self._engine.table(), []
        for row, name in enumerate(table.names):
            if not (held := by_series.get(name)):
                continue
            now = float(table.last_time[row])
            ended_after = max(_ENDED_SECONDS, _ENDED_STEPS * table.step[row])
            # Times that are plain counts say nothing of the series beside them.
            has_ended = newest is not None and newest / 2 < now < newest - ended_after
            events = [parse_event(each.event) for each in held]
            reference = newest if has_ended else now
            ages = [0.0 if newest is None else self._age(event, reference) for event in events]
            is_in_alarm = table.state[row] == STATES.index("alarm") and not has_ended
            for each, event, age in zip(held, events, ages, strict=True):
                is_open = is_in_alarm and event is events[-1] and event.kind == "alarm"
                if age <= self._news_for or is_open:
                    news.append((each.held_at, event))
            breaks = [age for event, age in zip(events, ages, strict=True) if event.kind == "break"]
            if breaks and breaks[-1] > self._news_for:
                self._engine.set_last_break(name, max(time.time() - breaks[-1], 1.0))
        return [event for _, event in sorted(news, key=lambda pair: pair[0])]

    def _age(self, event: Event, now: float | None) -> float:
        raised = parse_time(event.time, date_order=self._date_order)
        return 0.0 if raised is None or now is None or math.isnan(now) else now - raised / SECOND
