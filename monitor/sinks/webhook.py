"""Posts messages to an HTTP receiver, in order, without ever holding up the feed."""

import asyncio
import hashlib
import logging
import re
import threading
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC
from email.utils import parsedate_to_datetime
from typing import NamedTuple
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp

from detectors.errors import InputError
from monitor.background import BackgroundLoop
from monitor.config.fields import read_secret
from monitor.config.webhook import WebhookSettings
from monitor.metrics.telemetry import Telemetry
from monitor.sinks import slack
from monitor.sinks.messages import Message

log = logging.getLogger(__name__)

OUTCOMES = ("delivered", "failed", "dropped")
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60.0
LONGEST_RETRY_AFTER_SECONDS = 3_600.0
# So that one message which the receiver cannot take does not block the others for ever.
GIVE_UP_SECONDS = 86_400.0
# The number of a message that is in no log, and so is lost if the daemon dies.
UNLOGGED = -1
# As Slack says why it refuses. Other text may repeat the address or the token.
_ERROR_CODE = re.compile(rb"[a-z]+(_[a-z]+)+")
_LONGEST_CODE = 100


@dataclass(frozen=True, slots=True)
class _Failure:
    cause: str  # never holds the address, which is a secret
    worth_retrying: bool = True
    retry_after: float = 0.0


class _Entry(NamedTuple):
    number: int
    message: Message


class WebhookSink:
    """One receiver, with a bounded queue that drops its oldest message when full.

    Messages are numbered by the log that they come from. ``position`` is the number of the first
    that is neither delivered nor given up, and None if there is no such message.
    """

    def __init__(self, settings: WebhookSettings, telemetry: Telemetry, name: str) -> None:
        self.name = name
        self._settings = settings
        self._url = settings.read_url()
        self._headers = {"Content-Type": "application/json"}
        if token := read_secret(settings.token, settings.token_file):
            if not token.isprintable():
                raise InputError(f"the token of webhook {name} is not one line of text")
            if "@" in urlsplit(self._url).netloc:
                raise InputError(f"webhook {name} has both a token and a login in its url")
            self._headers["Authorization"] = f"Bearer {token}"
        self.identity = (name, self._url, settings.format, sorted(settings.kinds))
        counter = telemetry.instruments.webhook_events
        self._outcomes = {outcome: counter.labels(name, outcome) for outcome in OUTCOMES}
        self._failing_gauge = telemetry.instruments.webhook_failing.labels(name)
        self._progress = threading.Condition()
        self._queue: deque[_Entry] = deque()
        self._in_flight: list[_Entry] = []
        self._failing = False
        self._has_news, self._is_urgent = asyncio.Event(), asyncio.Event()
        self._background = BackgroundLoop(f"webhook-{name}")
        self._worker = asyncio.run_coroutine_threadsafe(self._work(), self._background.loop)

    @property
    def position(self) -> int | None:
        with self._progress:
            unsettled = self._in_flight or self._queue
            return unsettled[0].number if unsettled else None

    def enqueue(self, numbered: Iterable[tuple[int, Message]]) -> None:
        """Queue the messages of the chosen kinds."""
        wanted = [_Entry(*each) for each in numbered if each[1].kind in self._settings.kinds]
        if wanted:
            with self._progress:
                self._queue += wanted
                self._drop_overflow()
            self._wake(is_urgent=any(entry.message.kind == "incident" for entry in wanted))

    def flush(self, seconds: float | None = None) -> None:
        """Wait one timeout at most for the queue to empty; not at all for a failing receiver."""
        if self.position is None:
            return
        self._wake(is_urgent=True)
        patience = min(self._settings.timeout, seconds or self._settings.timeout)
        with self._progress:
            self._progress.wait_for(lambda: self._failing or self.position is None, patience)

    def withdraw(self) -> None:
        """Forget what a log has for whoever delivers next."""
        with self._progress:
            self._queue = deque(entry for entry in self._queue if entry.number == UNLOGGED)
            if all(entry.number != UNLOGGED for entry in self._in_flight):
                self._in_flight = []
            self._failing = False
            self._failing_gauge.set(0)

    def close(self) -> None:
        """Give the queue one more timeout to empty, then stop."""
        if self._worker.cancelled():
            return
        self._wake(is_urgent=True)
        with self._progress:
            self._progress.wait_for(lambda: self.position is None, self._settings.timeout)
        self._background.close()
        if unsent := len(self._queue) + len(self._in_flight):
            log.warning("webhook %s: stopped with %d events unsent", self.name, unsent)
            self._outcomes["dropped"].inc(unsent)

    def _wake(self, *, is_urgent: bool) -> None:
        if is_urgent:
            self._background.loop.call_soon_threadsafe(self._is_urgent.set)
        self._background.loop.call_soon_threadsafe(self._has_news.set)

    def _drop_overflow(self) -> None:
        while len(self._queue) > self._settings.max_queued:
            self._queue.popleft()
            self._outcomes["dropped"].inc()

    async def _work(self) -> None:
        timeout = aiohttp.ClientTimeout(total=self._settings.timeout)
        # Not trust_env, with which a login from .netrc would be sent as well.
        async with aiohttp.ClientSession(timeout=timeout, proxy=_proxy_for(self._url)) as session:
            posts, posted_at = 0, 0.0
            while True:
                await self._has_news.wait()
                self._has_news.clear()
                while self._queue:
                    if time.monotonic() - posted_at > slack.BURST_ENDS_SECONDS:
                        posts = 0
                    if posts and self._settings.format == "slack":
                        await self._keep_slacks_pace(posts, posted_at)
                    await self._deliver(session)
                    posts, posted_at = posts + 1, time.monotonic()

    async def _keep_slacks_pace(self, posts: int, posted_at: float) -> None:
        pause = slack.PAUSES_SECONDS[min(posts, len(slack.PAUSES_SECONDS)) - 1]
        await asyncio.sleep(posted_at + slack.LEAST_PAUSE_SECONDS - time.monotonic())
        with suppress(TimeoutError):
            # Not wait_for, which swallows a cancellation that comes with the event.
            async with asyncio.timeout(posted_at + pause - time.monotonic()):
                await self._is_urgent.wait()

    async def _deliver(self, session: aiohttp.ClientSession) -> None:
        """Each attempt starts from the head of the queue, so a digest takes in what came since."""
        attempts, retries, deadline = 0, 0, time.monotonic() + GIVE_UP_SECONDS
        while entries := self._take():
            failure = await self._post(session, [entry.message for entry in entries])
            # A receiver that names a time has not failed: it asks for a slower pace.
            retries += not (failure and failure.retry_after)
            most = self._settings.retries
            is_spent = (most is not None and retries > most) or time.monotonic() > deadline
            with self._progress:
                if self._in_flight is not entries:
                    return  # They were withdrawn meanwhile.
                self._in_flight = []
                self._note_health(failure)
                if failure is None or not failure.worth_retrying or is_spent:
                    self._outcomes["failed" if failure else "delivered"].inc(len(entries))
                    return
                self._queue.extendleft(reversed(entries))
                self._drop_overflow()
            backoff = min(FIRST_PAUSE_SECONDS * 2 ** min(attempts, 20), LONGEST_PAUSE_SECONDS)
            least = slack.LEAST_PAUSE_SECONDS if self._settings.format == "slack" else 0.0
            await asyncio.sleep(max(backoff, failure.retry_after, least))
            attempts += 1

    def _take(self) -> list[_Entry]:
        with self._progress:
            count = min(len(self._queue), 1)
            if self._settings.format == "slack":
                count = slack.digest_length(entry.message for entry in self._queue)
            self._in_flight = [self._queue.popleft() for _ in range(count)]
            if not self._queue:
                self._is_urgent.clear()
            return self._in_flight

    async def _post(
        self, session: aiohttp.ClientSession, messages: list[Message]
    ) -> _Failure | None:
        body = slack.slack_body(messages) if self._settings.format == "slack" else messages[0].body
        key = "".join(message.id for message in messages)
        if len(messages) > 1:
            key = hashlib.blake2b(key.encode(), digest_size=12).hexdigest()
        headers = self._headers | {"Idempotency-Key": key}
        try:
            async with session.post(
                self._url, data=body.encode(), headers=headers, allow_redirects=False
            ) as response:
                return await _judge(response)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            return _Failure(type(error).__name__)

    def _note_health(self, failure: _Failure | None) -> None:
        """Log when the receiver starts and stops failing, not once for each event."""
        if failure and not self._failing:
            log.warning("webhook %s is failing: %s", self.name, failure.cause)
        elif self._failing and not failure:
            log.info("webhook %s works again", self.name)
        self._failing = failure is not None
        self._failing_gauge.set(self._failing)
        self._progress.notify_all()


def _proxy_for(url: str) -> str | None:
    """The one that the environment names."""
    parts = urlsplit(url)
    return None if proxy_bypass(parts.hostname or "") else getproxies().get(parts.scheme)


async def _judge(response: aiohttp.ClientResponse) -> _Failure | None:
    if 200 <= response.status < 300:
        return None
    cause = f"HTTP {response.status}"
    with suppress(aiohttp.ClientError, OSError):
        if code := _ERROR_CODE.fullmatch((await response.content.read(_LONGEST_CODE)).strip()):
            cause += f" ({code[0].decode()})"
    return _Failure(
        cause,
        worth_retrying=response.status in (408, 429) or response.status >= 500,
        retry_after=_seconds_until(response.headers.get("Retry-After", "").strip()),
    )


def _seconds_until(retry_after: str) -> float:
    """The header holds a number of seconds or a date."""
    try:
        if retry_after.isdecimal():
            seconds = float(retry_after)
        else:
            date = parsedate_to_datetime(retry_after)
            seconds = date.replace(tzinfo=date.tzinfo or UTC).timestamp() - time.time()
    except (ValueError, OverflowError):
        return 0.0
    return min(max(seconds, 0.0), LONGEST_RETRY_AFTER_SECONDS)


def fingerprint(sinks: Sequence[WebhookSink]) -> bytes:
    """The same for members that post the same to the same receivers. It gives away no address."""
    identities = repr(sorted(sink.identity for sink in sinks)).encode()
    return hashlib.blake2b(identities, digest_size=4).hexdigest().encode()


def webhook_sinks(webhooks: Sequence[WebhookSettings], telemetry: Telemetry) -> list[WebhookSink]:
    """A sink for each entry. One without a name is known by its position, from 1."""
    names = [settings.name or str(position) for position, settings in enumerate(webhooks, start=1)]
    return [WebhookSink(each, telemetry, name) for each, name in zip(webhooks, names, strict=True)]
