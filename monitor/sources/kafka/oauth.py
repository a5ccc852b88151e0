"""Access tokens by OAuth's client credentials grant (RFC 6749, section 4.4)."""

import base64
import http.client
import threading
import time
import urllib.error
import urllib.request
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import quote_plus, urlencode

import msgspec
from kafka.errors import KafkaConnectionError, SaslAuthenticationFailedError
from kafka.net.sasl.oauth import AbstractTokenProvider

from monitor.messages.registry import NoRedirects

TIMEOUT_SECONDS = 5
# Of a token's life. If no new one can be had by then, the old one serves to its end.
RENEW_AT_SHARE = 0.75
_MAX_ANSWER_BYTES = 1 << 20


class _Grant(msgspec.Struct):
    access_token: str
    expires_in: float = 60.0


class _Denial(msgspec.Struct):
    error: str


class TokenDenied(SaslAuthenticationFailedError):  # type: ignore[misc]
    """The identity provider does not know the client, or its secret or scope."""


class TokenUnavailable(KafkaConnectionError):  # type: ignore[misc]
    """The identity provider gave no usable answer, which may pass."""


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Safe from any thread."""

    def __init__(
        self,
        url: str,
        client_id: str,
        secret: str,
        scope: str | None,
        extensions: tuple[tuple[str, str], ...],
    ) -> None:
        self._url = url
        self._extensions = dict(extensions)
        form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        login = base64.b64encode(f"{quote_plus(client_id)}:{quote_plus(secret)}".encode()).decode()
        headers = {"Authorization": f"Basic {login}", "Accept": "application/json"}
        self._request = urllib.request.Request(url, urlencode(form).encode(), headers)
        self._lock = threading.Lock()
        self._token = ""
        self._renew_at = self._expires_at = 0.0

    def token(self) -> str:
        with self._lock:
            # The wall clock, since a token also ages while the machine is suspended.
            if (now := time.time()) >= self._renew_at:
                try:
                    grant = self._fetch()
                except TokenUnavailable:
                    if time.time() >= self._expires_at:
                        raise
                    self._renew_at = min(time.time() + TIMEOUT_SECONDS, self._expires_at)
                else:
                    self._token, self._expires_at = grant.access_token, now + grant.expires_in
                    self._renew_at = now + RENEW_AT_SHARE * grant.expires_in
            return self._token

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def _fetch(self) -> _Grant:
        opener = urllib.request.build_opener(NoRedirects)
        try:
            with opener.open(self._request, timeout=TIMEOUT_SECONDS) as answer:
                body = answer.read(_MAX_ANSWER_BYTES)
            # Some providers send the lifetime as a string.
            return msgspec.json.decode(body, type=_Grant, strict=False)
        except urllib.error.HTTPError as error:
            with error:
                cause = f"HTTP {error.code}{_error_code(error)}"
            if error.code in (400, 401, 403):
                raise TokenDenied(f"{self._url} gives no token: {cause}") from None
        except msgspec.DecodeError:
            cause = "its answer holds no access token"
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", error))
        raise TokenUnavailable(f"cannot get a token from {self._url}: {cause}")


def _error_code(answer: Any) -> str:
    """Not the description beside it, which may quote the secret."""
    with suppress(OSError, msgspec.DecodeError, http.client.HTTPException):
        return f", {msgspec.json.decode(answer.read(_MAX_ANSWER_BYTES), type=_Denial).error!r:.60}"
    return ""


# One for all connections, so that each does not ask for a token of its own.
shared_tokens = cache(Tokens)
