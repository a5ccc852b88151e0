"""One query, and what can go wrong with it."""

import http.client
import re
import ssl
import time
import urllib.error
import urllib.request
import zlib
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlencode

import msgspec

from detectors.errors import InputError
from monitor.config.prometheus import PrometheusSettings
from monitor.messages.registry import NoRedirects
from monitor.sources.prometheus.access import Access

MAX_ANSWER_BYTES = 256 << 20
# Some proxies allow only GET, and most refuse a longer address.
_LONGEST_GET = 4_000
_SHOWN_LENGTH = 400
# How Prometheus, VictoriaMetrics, Thanos and Mimir say that a shorter range might do.
_OVER_A_LIMIT = re.compile(r"exceeded \w+ limit|limit \d+ violated|more than \S+ samples", re.I)
_TOO_MUCH = re.compile(
    rf"{_OVER_A_LIMIT.pattern}|too many|exceed|timed out|timeout|deadline|not enough memory", re.I
)
# Remarks on the expression, and Thanos' word for a time that none of its stores covers.
_HARMLESS = re.compile(r"PromQL (warning|info)|annotations omitted|No StoreAPIs matched")
_WARNING_HINT = " (if no data is missing, see prometheus.harmless_warnings)"
_LOGIN_HINT = "; set prometheus.token, prometheus.user and password, or prometheus.tenant"


class Unavailable(InputError):
    """The server gave no answer, or one that says to try later."""


class Partial(Unavailable):
    """The server answered without some of its stores, so a sum may be too small."""


class TooMuch(InputError):
    """The query went past a limit of the server's or ours."""


class Series(msgspec.Struct):
    metric: dict[str, str]
    values: list[tuple[float, str]] = []
    histograms: list[Any] = []
    value: tuple[float, str] | None = None  # of an instant query


class _Data(msgspec.Struct):
    result: list[Series] | None = None


class _Answer(msgspec.Struct, rename="camel"):
    status: str
    data: _Data | None = None
    error: str = ""
    warnings: list[str] | None = None
    infos: list[str] | None = None
    is_partial: bool = False


class Client:
    """No error or warning that it gives holds a secret."""

    def __init__(self, settings: PrometheusSettings) -> None:
        self._access = Access(settings)
        self._timeout = settings.timeout
        self._harmless = settings.harmless_warnings
        # VictoriaMetrics' cache would hide late samples, but Google refuses what it does not know.
        self._extras = [("nocache", "1")]
        self._has_answered = False
        self._clock_lead = 0.0
        self.address = self._access.address
        handlers: list[urllib.request.BaseHandler] = [NoRedirects()]
        if context := self._access.tls():
            handlers.append(urllib.request.HTTPSHandler(context=context))
        if self._access.is_local:
            handlers.append(urllib.request.ProxyHandler({}))
        self._opener = urllib.request.build_opener(*handlers)

    def now(self) -> float:
        """Our clock, or the server's if that is behind: its future has no samples yet."""
        return time.time() - self._clock_lead

    def query_range(
        self,
        expression: str,
        start_ms: int,
        end_ms: int,
        step_ms: int,
        most_bytes: int = MAX_ANSWER_BYTES,
    ) -> tuple[list[Series], list[str]]:
        """The series from start to end, both included, and the server's harmless warnings."""
        times = {"start": start_ms, "end": end_ms, "step": step_ms}
        return self._whole(self._ask("query_range", expression, times, most_bytes))

    def query(self, expression: str, time_ms: int) -> list[Series]:
        """The series at one time."""
        return self._whole(self._ask("query", expression, {"time": time_ms}, MAX_ANSWER_BYTES))[0]

    def _ask(self, route: str, expression: str, times: dict[str, int], most_bytes: int) -> _Answer:
        """Until the server has answered once, a refusal may be of our guesses about it."""
        form = [(name, f"{ms / 1000:.3f}".removesuffix(".000")) for name, ms in times.items()]
        form += [("query", expression), *self._access.parameters]
        address, extras = self.address, self._extras
        while True:
            encoded = urlencode(form + extras, errors="replace")
            status, body = self._fetch(f"{address}/api/v1/{route}", encoded, most_bytes)
            if status == 400 and extras and not self._has_answered:
                extras = []
            # That is the page of Prometheus 3, unless the server's own prefix ends so.
            elif status == 404 and address.endswith("/query") and not self._has_answered:
                address = address.removesuffix("/query")
            else:
                answer = self._decoded(status, body)
                self.address, self._extras, self._has_answered = address, extras, True
                return answer

    def _decoded(self, status: int, body: bytes) -> _Answer:
        try:
            answer = msgspec.json.decode(body, type=_Answer)
        except ValueError:
            text = re.sub(r"<[^<>]*>", " ", body[:20_000].decode(errors="replace"))
            raise self._failure(status, text, is_api=False) from None
        if status != 200 or answer.status != "success" or answer.data is None:
            raise self._failure(status, answer.error, is_api=True)
        return answer

    def _whole(self, answer: _Answer) -> tuple[list[Series], list[str]]:
        """A store that is lost shows only as a warning, in words that vary. So any may be one."""
        start = f"Prometheus at {self.address} gave a partial answer"
        warnings = answer.warnings or []
        if answer.is_partial:
            raise Partial(start)
        for warning in warnings:
            if not (_HARMLESS.search(warning) or any(each in warning for each in self._harmless)):
                if _OVER_A_LIMIT.search(warning):
                    raise TooMuch(f"{start}: {self._shown(warning)}")
                raise Partial(f"{start}: {self._shown(warning)}{_WARNING_HINT}")
        assert answer.data is not None
        notes = [self._shown(each) for each in (*warnings, *(answer.infos or ()))]
        return answer.data.result or [], notes

    def _fetch(self, url: str, form: str, most_bytes: int) -> tuple[int, bytes]:
        # The results caches of Thanos and Mimir would hide samples that came late.
        headers = {"Cache-Control": "no-store"} | self._access.headers()
        if not self._access.is_local:
            headers["Accept-Encoding"] = "gzip"
        if len(form) <= _LONGEST_GET:
            request = urllib.request.Request(f"{url}?{form}", None, headers)
        else:
            request = urllib.request.Request(url, form.encode(), headers)
        try:
            try:
                answer = self._opener.open(request, timeout=self._timeout)
            except urllib.error.HTTPError as error:
                answer = error
            with answer:
                self._note_date(answer.headers.get("Date"))
                body = answer.read(most_bytes + 1)
                if len(body) <= most_bytes and answer.length:
                    raise ConnectionError("its answer was cut short")
                if answer.headers.get("Content-Encoding") == "gzip":
                    body = zlib.decompressobj(wbits=31).decompress(body, most_bytes + 1)
        except TimeoutError:
            limit = f"prometheus.timeout ({self._timeout:g} s)"
            raise TooMuch(f"Prometheus at {self.address} gave no answer in {limit}") from None
        except (OSError, ValueError, zlib.error, http.client.HTTPException) as error:
            raise self._unreachable(getattr(error, "reason", None) or error) from None
        if len(body) > most_bytes:
            limit = f"{most_bytes >> 20} MiB"
            raise TooMuch(f"the answer of Prometheus at {self.address} is over {limit}")
        return answer.status, body

    def _note_date(self, date: str | None) -> None:
        with suppress(ValueError, OverflowError):
            # The header is rounded down to a second.
            lead = time.time() - parsedate_to_datetime(date or "").timestamp() - 1
            self._clock_lead = max(lead, 0.0)

    def _unreachable(self, error: object) -> InputError:
        start = f"cannot reach Prometheus at {self.address}"
        if isinstance(error, ssl.SSLCertVerificationError):
            hint = "for a private authority, set prometheus.ca_file"
            return InputError(f"{start}: its certificate fails ({error.verify_message}); {hint}")
        return Unavailable(f"{start}: {self._shown(str(getattr(error, 'strerror', '') or error))}")

    def _failure(self, status: int, text: str, *, is_api: bool) -> InputError:
        start = f"Prometheus at {self.address} answered HTTP {status}"
        message = f"{start}: {self._shown(text)}" if text.strip() else start
        if status in (401, 403):
            return InputError(message + _LOGIN_HINT)
        if 300 <= status < 400:
            return InputError(f"{start}, a redirect, which is not followed: give the final address")
        if status in (200, 404) and not is_api:
            return InputError(f"{start}, and not as the query API does: check the address")
        if status in (413, 504) or (status != 429 and _TOO_MUCH.search(text)):
            return TooMuch(message)
        return Unavailable(message) if status == 429 or status >= 500 else InputError(message)

    def _shown(self, text: str) -> str:
        line = " ".join(self._access.without_secrets(text).split())
        return line if len(line) <= _SHOWN_LENGTH else f"{line[:_SHOWN_LENGTH]}..."
