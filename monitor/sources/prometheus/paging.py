"""Reads the queries' results in order of time, in pages that the server and memory can bear."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from detectors.errors import InputError
from monitor.config.settings import Settings
from monitor.engine.batch import Batch
from monitor.labels import Labels, as_labels, limited
from monitor.sources.prometheus.client import MAX_ANSWER_BYTES, Client, Partial, Series, TooMuch
from monitor.sources.prometheus.freshness import Freshness
from monitor.sources.prometheus.queries import Query
from monitor.times.spelling import spell_like

log = logging.getLogger(__name__)

# Prometheus allows 11,000 points a series. The rest is room for the steps that are asked again.
MOST_STEPS = 10_000
FIRST_STEPS = 100
POINTS_A_PAGE = 250_000
# Several times what so many points take. Only a single step may be larger.
BYTES_A_PAGE = 32 << 20
_MOST_WARNINGS = 100
_SURELY_SETTLED_MS = 60_000


@dataclass(frozen=True, slots=True)
class Page:
    """Points by time, then by name. ``codes`` are places in ``names``; times are milliseconds."""

    names: list[str]
    labels: dict[str, Labels]
    codes: NDArray[np.int64]
    times: NDArray[np.int64]
    values: NDArray[np.float64]

    @classmethod
    def empty(cls) -> "Page":
        return cls([], {}, np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: slice | NDArray[np.bool_]) -> "Page":
        return Page(self.names, self.labels, self.codes[rows], self.times[rows], self.values[rows])

    def batch(self) -> Batch:
        distinct, places = np.unique(self.times, return_inverse=True)
        spellings = np.array([spell_like(None, ms * 1000) for ms in distinct.tolist()], object)
        return Batch(
            series=np.array(self.names, object)[self.codes].tolist(),
            times=self.times * 1000,
            values=self.values,
            spellings=spellings[places].tolist(),
            series_labels=self.labels,
        )


@dataclass(frozen=True, slots=True)
class Reply:
    """``latest`` has the last time at which each query had a point, if it had one.

    ``asked_to`` is before ``end`` for a query whose later steps were not complete.
    """

    page: Page
    end: int
    asked_to: dict[str, int]
    latest: dict[str, int]


class Pager:
    """Steps fall on multiples of ``step`` since 1970, so every run asks for the same times."""

    def __init__(self, settings: Settings) -> None:
        self.client = Client(settings.prometheus)
        self.step = round(settings.prometheus.step * 1000)
        self.queries = [Query(text) for text in dict.fromkeys(settings.prometheus.queries)]
        self.freshness = Freshness(self.client, self.queries, self.step, self.warn)
        self._settings = settings
        self._needed_labels = settings.labels_in_use()
        self._series_at_end: int | None = None
        self._steps, self._most_steps = FIRST_STEPS, MOST_STEPS
        self._warned: set[str] = set()

    def on_grid(self, time_ms: float) -> int:
        """The last step that is not after this time."""
        return int(time_ms // self.step) * self.step

    def read(self, read_to: Mapping[str, int], after: int, until: int) -> Reply:
        """A page that ends past ``after``, with each query's points since its ``read_to``."""
        while True:
            end = min(self.on_grid(after) + self._steps * self.step, until)
            steps = (end - self.on_grid(after)) // self.step
            try:
                reply = self._read(read_to, end, self.freshness.complete_to(read_to, end))
            except TooMuch:
                if steps <= 1:
                    raise
                self._steps = self._most_steps = max(steps // 4, 1)
                continue
            except Partial:
                # A store may have run out of time, which it would again.
                self._steps = max(steps // 4, 1)
                raise
            if end < until and self._series_at_end is None:
                self._series_at_end = self._count_series(until)
            fitting = POINTS_A_PAGE // max(len(reply.page.names), self._series_at_end or 1)
            self._steps = max(min(fitting, self._steps * 8, self._most_steps), 1)
            # A limit may have been the server's bad moment, so it is slowly forgotten.
            self._most_steps = min(self._most_steps + self._most_steps // 8 + 1, MOST_STEPS)
            return reply

    def warn(self, message: str) -> None:
        """Every page would repeat it."""
        if message not in self._warned:
            if len(self._warned) == _MOST_WARNINGS:
                self._warned.clear()
            self._warned.add(message)
            log.warning("%s", message)

    def _count_series(self, time: int) -> int:
        """Pages from before the server's retention are empty, and say nothing of the next."""
        # VictoriaMetrics gives nothing for a lone step that is too recent.
        time = min(time, self.on_grid(self.client.now() * 1000 - _SURELY_SETTLED_MS))
        return sum(len(self._ask(query, time, time)) for query in self.queries)

    def _read(self, read_to: Mapping[str, int], end: int, complete_to: Mapping[str, int]) -> Reply:
        asked_to = {text: self.on_grid(time) for text, time in complete_to.items()}
        found: dict[str, tuple[Labels, NDArray[np.int64], NDArray[np.float64]]] = {}
        latest: dict[str, int] = {}
        for query in self.queries:
            start, last = self.on_grid(read_to[query.text]) + self.step, asked_to[query.text]
            for series in self._ask(query, start, last) if start <= last else ():
                times, values = self._points(query, series)
                is_asked = (times >= start) & (times <= last)
                if not is_asked.any():
                    continue
                latest[query.text] = max(latest.get(query.text, 0), int(times[is_asked].max()))
                name = query.series_name(series.metric, self._settings.limits.max_name_length)
                if name in found:
                    self.warn(
                        f"{query.text!r} gives series whose names are taken, and they are left "
                        "out: give each metric a query of its own, as NAME=EXPR"
                    )
                else:
                    labels = limited(as_labels(series.metric.items()), self._needed_labels)
                    found[name] = labels, times[is_asked], values[is_asked]
        names = sorted(found)
        times = np.concatenate([np.zeros(0, np.int64), *(found[name][1] for name in names)])
        values = np.concatenate([np.zeros(0), *(found[name][2] for name in names)])
        codes = np.repeat(np.arange(len(names)), [len(found[name][1]) for name in names])
        order = np.argsort(times, kind="stable")
        by_name = {name: found[name][0] for name in names if found[name][0]}
        page = Page(names, by_name, codes[order], times[order], values[order])
        return Reply(page, end, asked_to, latest)

    def _ask(self, query: Query, start: int, end: int) -> list[Series]:
        expression = query.at_step(self.step)
        most_bytes = BYTES_A_PAGE if start < end else MAX_ANSWER_BYTES
        try:
            result, warnings = self.client.query_range(
                expression, start, end, self.step, most_bytes
            )
        except InputError as error:
            if type(error) is InputError and expression != query.expression:
                # So that the error speaks of what the user wrote, if the fault is there.
                self.client.query_range(query.expression, end, end, self.step)
            raise
        for warning in warnings:
            self.warn(f"Prometheus warns: {warning}")
        return result

    def _points(
        self, query: Query, series: Series
    ) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        if series.histograms:
            self.warn(f"{query.text!r} gives histograms, which are left out: ask for a quantile")
        try:
            values = np.array([float(text) for _, text in series.values])
        except ValueError:
            raise InputError(f"{self.client.address} gave a value that is no number") from None
        seconds = np.array([time for time, _ in series.values])
        values[np.isinf(values)] = np.nan
        return np.rint(seconds * 1000).astype(np.int64), values

    def warn_of_counters(self, page: Page) -> None:
        """A counter only ever rises, so its own value says little."""
        for name, labels in page.labels.items():
            if (metric := labels.get("__name__", "")).endswith("_total"):
                rule = self._settings.rule_for(name, labels)
                if not self._settings.watch_under(rule).model.counter:
                    self.warn(f"{metric} looks like a counter: query its rate(), or give --counter")
                return
