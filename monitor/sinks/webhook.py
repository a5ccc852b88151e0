"""Posts events to an HTTP receiver, in order, without ever holding up the feed."""

import asyncio
import html
import json
import logging
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import aiohttp

from detectors.errors import InputError
from monitor.background import BackgroundLoop
from monitor.config.fields import read_secret
from monitor.config.webhook import WebhookSettings
from monitor.events import Event
from monitor.metrics.telemetry import Telemetry

log = logging.getLogger(__name__)

OUTCOMES = ("delivered", "failed", "dropped")
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60.0


@dataclass(frozen=True, slots=True)
class _Failure:
    cause: str  # never holds the address, which is a secret
    worth_retrying: bool = True
    retry_after: float = 0.0


def slack_message(event: Event) -> str:
    """The body of a Slack incoming webhook. No name can format text or mention a channel."""
    text = html.escape(f"{event.kind.capitalize()} in {event.series}: {event.summary}", quote=False)
    return json.dumps({"text": text, "mrkdwn": False, "unfurl_links": False})


class WebhookSink:
    """One receiver, with a bounded queue that drops its oldest event when full."""

    def __init__(self, settings: WebhookSettings, telemetry: Telemetry, name: str) -> None:
        self._settings = settings
        self._name = name
        self._url = settings.read_url()
        self._headers = {"Content-Type": "application/json"}
        if token := read_secret(settings.token, settings.token_file):
            if not token.isprintable():
                raise InputError(f"the token of webhook {name} is not one line of text")
            self._headers["Authorization"] = f"Bearer {token}"
        counter = telemetry.instruments.webhook_events
        self._outcomes = {outcome: counter.labels(name, outcome) for outcome in OUTCOMES}
        self._queue: asyncio.Queue[Event] = asyncio.Queue(settings.max_queued)
        self._progress = threading.Condition()
        self._unsettled = 0
        self._failing = False
        self._background = BackgroundLoop(f"webhook-{name}")
        self._worker = asyncio.run_coroutine_threadsafe(self._work(), self._background.loop)

    def publish(self, events: Iterable[Event]) -> None:
        """Queue the events of the chosen kinds."""
        if wanted := [event for event in events if event.kind in self._settings.kinds]:
            with self._progress:
                self._unsettled += len(wanted)
            self._background.loop.call_soon_threadsafe(self._enqueue, wanted)

    def flush(self) -> None:
        """Wait one timeout at most for the queue to empty; not at all for a failing receiver."""
        with self._progress:
            self._progress.wait_for(
                lambda: self._failing or not self._unsettled, self._settings.timeout
            )

    def close(self) -> None:
        """Give the queue one more timeout to empty, then stop."""
        if self._worker.cancelled():
            return
        with self._progress:
            self._progress.wait_for(lambda: not self._unsettled, self._settings.timeout)
        self._background.close()
        if self._unsettled:
            log.warning("webhook %s: stopped with %d events unsent", self._name, self._unsettled)
            self._settle("dropped", self._unsettled)

    def _enqueue(self, events: list[Event]) -> None:
        for event in events:
            if self._queue.full():
                self._queue.get_nowait()
                self._settle("dropped")
            self._queue.put_nowait(event)

    def _settle(self, outcome: str, count: int = 1) -> None:
        self._outcomes[outcome].inc(count)
        with self._progress:
            self._unsettled -= count
            self._progress.notify_all()

    async def _work(self) -> None:
        timeout = aiohttp.ClientTimeout(total=self._settings.timeout)
        async with aiohttp.ClientSession(timeout=timeout, trust_env=True) as session:
            while True:
                delivered = await self._deliver(session, await self._queue.get())
                self._settle("delivered" if delivered else "failed")

    async def _deliver(self, session: aiohttp.ClientSession, event: Event) -> bool:
        for attempt in range(self._settings.retries + 1):
            failure = await self._post(session, event)
            self._note_health(failure)
            if failure is None:
                return True
            if not failure.worth_retrying or attempt == self._settings.retries:
                break
            pause = max(FIRST_PAUSE_SECONDS * 2**attempt, failure.retry_after)
            await asyncio.sleep(min(pause, LONGEST_PAUSE_SECONDS))
        return False

    async def _post(self, session: aiohttp.ClientSession, event: Event) -> _Failure | None:
        body = slack_message(event) if self._settings.format == "slack" else event.to_json()
        headers = self._headers | {"Idempotency-Key": event.id}
        try:
            async with session.post(
                self._url, data=body.encode(), headers=headers, allow_redirects=False
            ) as response:
                return _judge(response)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return _Failure(type(error).__name__)

    def _note_health(self, failure: _Failure | None) -> None:
        """Log when the receiver starts and stops failing, not once for each event."""
        if failure and not self._failing:
            log.warning("webhook %s is failing: %s", self._name, failure.cause)
        elif self._failing and not failure:
            log.info("webhook %s works again", self._name)
        with self._progress:
            self._failing = failure is not None
            self._progress.notify_all()


def _judge(response: aiohttp.ClientResponse) -> _Failure | None:
    if 200 <= response.status < 300:
        return None
    retry_after = response.headers.get("Retry-After", "")
    return _Failure(
        f"HTTP {response.status}",
        worth_retrying=response.status in (408, 429) or response.status >= 500,
        retry_after=float(retry_after) if retry_after.isdecimal() else 0.0,
    )


def webhook_sinks(webhooks: Sequence[WebhookSettings], telemetry: Telemetry) -> list[WebhookSink]:
    """A sink for each entry. One without a name is known by its position, from 1."""
    return [
        WebhookSink(settings, telemetry, settings.name or str(position))
        for position, settings in enumerate(webhooks, start=1)
    ]
