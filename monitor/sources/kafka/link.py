"""A member's connection with the group's dispatcher: reports go out, and the board comes in."""

import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from kafka.errors import KafkaError, KafkaTimeoutError
from msgspec.structs import replace

from detectors.errors import InputError
from monitor.daemon.services import Services
from monitor.dispatch.direct import DirectChannel
from monitor.dispatch.reports import Report
from monitor.dispatch.tracer import Tracer
from monitor.sinks.webhook import fingerprint
from monitor.sources.kafka.appending import append
from monitor.sources.kafka.cluster import Cluster
from monitor.sources.kafka.connection import REQUEST_SECONDS, Unreachable, is_refusal
from monitor.sources.kafka.fetch_loop import FetchLoop
from monitor.sources.kafka.incident_topics import WEBHOOKS_KEY, IncidentTopics
from monitor.sources.kafka.reader import PartitionReader, Rewound
from monitor.sources.kafka.topics import Topics
from monitor.state.envelope import seal

log = logging.getLogger(__name__)

# The reports of all partitions are left to gather for this long, and go in one request.
GATHER_SECONDS = 0.15
IDLE_SECONDS = 1.0
RECORD_BYTES = 500_000
MAX_UNSENT_ITEMS = 500_000


class Link:
    """A ``Channel`` with a thread of its own. Its methods are safe from any thread."""

    def __init__(
        self, services: Services, topics: Topics, cluster: Cluster, fetch_loop: FetchLoop
    ) -> None:
        self._services, self._topics = services, topics
        self._cluster, self._fetch_loop = cluster, fetch_loop
        self._own = IncidentTopics.of(topics)
        self._direct = DirectChannel(services.webhooks)
        self._tracer = Tracer(services.telemetry, services.settings)
        self._progress = threading.Condition()
        self._unsent: list[Report] = []
        self._queued = self._sent = self._sources = self._unsent_items = 0
        self._has_other_webhooks = False
        self._board_end: int | None = None
        self._woken, self._closed = threading.Event(), threading.Event()
        self._awaited = threading.Event()
        self._fetching = ExitStack()
        self._reader = self._open(0)
        threading.Thread(target=self._run, name="link", daemon=True).start()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        with self._progress:
            self._sources += 1
        try:
            yield
        finally:
            with self._progress:
                self._sources -= 1
                self._progress.notify_all()

    def send(self, report: Report) -> None:
        with self._progress:
            if self._unsent_items > MAX_UNSENT_ITEMS:
                raise KafkaTimeoutError(f"topic {self._own.signals.topic} takes no records")
            self._unsent.append(report)
            self._unsent_items += len(report.signals) + len(report.messages)
            self._queued += 1
        self._woken.set()

    def flush(self) -> None:
        with self._progress:
            if (queued := self._queued) > self._sent:
                self._awaited.set()
            self._progress.wait_for(
                lambda: self._sent >= queued or self._closed.is_set(), 2 * REQUEST_SECONDS
            )
            if self._sent < queued:
                raise KafkaTimeoutError(f"topic {self._own.signals.topic} takes no records")
        if self._has_other_webhooks:
            self._direct.flush()

    def wait_for_sources(self, seconds: float) -> None:
        """Until this member's sources have ended, and their reports are out."""
        with self._progress:
            self._progress.wait_for(lambda: not (self._sources or self._unsent), seconds)

    def close(self) -> None:
        self._closed.set()
        self._woken.set()
        with self._progress:
            self._progress.notify_all()

    def _open(self, offset: int) -> PartitionReader:
        self._fetching.close()
        fetching = self._fetch_loop.fetching(self._own.board, offset, self._woken.set)
        inbox = self._fetching.enter_context(fetching)
        return PartitionReader(self._services, self._cluster, inbox, is_lossless=False)

    def _run(self) -> None:
        try:
            while not self._closed.is_set():
                self._services.watchdog.beat()
                self._woken.clear()
                self._attempt()
                if not self._reader.has_more:
                    self._awaited.wait(GATHER_SECONDS)
                    self._awaited.clear()
                    self._woken.wait(IDLE_SECONDS)
        except Exception as error:
            if not self._closed.is_set():
                self._services.stop.fail(error)
                self.close()

    def _attempt(self) -> None:
        try:
            if self._board_end is None:
                self._board_end = self._cluster.end_offset(self._own.board)
            self._follow_board()
            # Only the whole board tells whose webhooks the dispatcher serves.
            if self._reader.position >= self._board_end:
                self._send_reports()
                traces = ((key.encode(), seal(each)) for key, each in self._tracer.new_traces())
                append(self._cluster, self._own.board, traces)
        except (KafkaError, Unreachable) as error:
            if is_refusal(error):
                raise InputError(f"Kafka refuses what incidents need: {error}") from None
            self._services.warnings.warn(
                "failures to reach the dispatcher", "will try again to send signals: %s", error
            )
            self._reader = self._open(self._reader.position)
            self._topics.doubt()
            with suppress(KafkaError, Unreachable):
                self._topics.ensure_for(*self._own.signals)

    def _follow_board(self) -> None:
        try:
            records = self._reader.read()
        except Rewound:
            records, self._board_end = [], 0
        latest = {(each.key or b"").decode(errors="replace"): each.value for each in records}
        if theirs := latest.get(WEBHOOKS_KEY):
            self._has_other_webhooks = theirs != fingerprint(self._services.webhooks)
        for key, sealed in latest.items():
            try:
                self._services.telemetry.incidents.apply(key, sealed)
            except InputError as error:
                self._services.warnings.warn("unreadable incidents", "%s; not showing it", error)

    def _send_reports(self) -> None:
        with self._progress:
            reports = self._unsent[:]
        is_direct = self._has_other_webhooks
        shared = [replace(each, messages=[]) for each in reports] if is_direct else reports
        records = ((each.source.encode(), part) for each in shared for part in _sealed(each))
        append(self._cluster, self._own.signals, records)
        for report in reports:
            if is_direct and report.messages:
                self._direct.send(report)
                self._services.warnings.warn(
                    "other webhooks",
                    "the member that delivers for the group has other webhooks than this one, "
                    "which therefore posts its own events, from memory",
                )
        with self._progress:
            del self._unsent[: len(reports)]
            self._unsent_items -= sum(len(each.signals) + len(each.messages) for each in reports)
            self._sent += len(reports)
            self._progress.notify_all()


def _sealed(report: Report) -> Iterator[bytes]:
    """In as many records as a broker's default limit calls for."""
    sealed, signals, messages = seal(report), report.signals, report.messages
    if len(sealed) <= RECORD_BYTES or max(len(signals), len(messages)) < 2:
        yield sealed
        return
    cut, other = len(signals) // 2, len(messages) // 2
    yield from _sealed(replace(report, signals=signals[:cut], messages=messages[:other]))
    yield from _sealed(replace(report, signals=signals[cut:], messages=messages[other:]))
