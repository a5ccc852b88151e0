"""Draws on this member's engines for the charts of incidents, which every member shows."""

import logging
import math
import time
from collections.abc import Iterator

from monitor.config.detection import Detection
from monitor.dispatch.board import CHARTED, Shown, trace_key
from monitor.dispatch.traces import Trace, build_trace
from monitor.metrics.telemetry import Telemetry

log = logging.getLogger(__name__)

_MOST_INCIDENTS = 20
# A trace is renewed after a tenth of its incident's age, within these bounds.
_SOONEST_SECONDS, _LATEST_SECONDS = 1.0, 30.0
# The member that has a series may be restoring it when the incident resolves.
_TRIED_FOR_SECONDS = 120.0


class Tracer:
    """Use it on one thread."""

    def __init__(self, telemetry: Telemetry, detection: Detection) -> None:
        self._telemetry, self._detection = telemetry, detection
        self._due: dict[str, float] = {}

    def new_traces(self) -> Iterator[tuple[str, Trace]]:
        """The traces that differ from the board's, with their keys."""
        now, due, self._due = time.time(), self._due, {}
        for shown in self._telemetry.incidents.incidents()[:_MOST_INCIDENTS]:
            if shown.resolved_at is not None and now > shown.resolved_at + _TRIED_FOR_SECONDS:
                continue
            name = shown.current.notice_id
            self._due[name] = due.get(name, 0.0)
            if now >= self._due[name]:
                pause = min(max((now - shown.opened_at) / 10, _SOONEST_SECONDS), _LATEST_SECONDS)
                self._due[name] = now + pause
                try:
                    yield from self._traces_of(shown)
                except (ArithmeticError, ValueError):
                    # A chart is no reason to stop raising alarms.
                    log.exception("cannot chart incident %s", shown.current.id)
                    self._due[name] = math.inf

    def _traces_of(self, shown: Shown) -> Iterator[tuple[str, Trace]]:
        notice, engines = shown.current, self._telemetry.engines().values()
        for affected in notice.series[:CHARTED]:
            old = self._telemetry.incidents.trace(notice.id, affected.name)
            if old and old.is_final:
                continue
            detail = next(filter(None, (engine.detail(affected.name) for engine in engines)), None)
            trace = detail and build_trace(detail, notice, affected, self._detection)
            # A series that is being read again after a crash has less than it had.
            if (
                trace
                and trace != old
                and (not old or trace.is_final or len(trace.times) >= len(old.times))
            ):
                yield trace_key(notice.id, affected.name), trace
