"""Fetches schemas from a Confluent-compatible registry."""

import base64
import http.client
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import quote

import msgspec

from monitor.config.fields import read_secret
from monitor.config.messages import MessageFormat
from monitor.messages.rejections import SchemaUnavailable, Unusable

_TIMEOUT_SECONDS = 5
_MAX_ANSWER_BYTES = 4 << 20
_MAX_REFERENCES = 100


class _Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class _Entry(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str = "AVRO"
    references: tuple[_Reference, ...] = ()


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the password to an address that the config does not name."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Registry:
    """The registry that a message format names."""

    def __init__(self, form: MessageFormat) -> None:
        self._url = (form.registry_url or "").rstrip("/")
        self._opener = urllib.request.build_opener(_NoRedirects)
        if form.registry_user is not None:
            password = read_secret(form.registry_password, form.registry_password_file) or ""
            token = base64.b64encode(f"{form.registry_user}:{password}".encode()).decode()
            self._opener.addheaders.append(("Authorization", f"Basic {token}"))

    def schemas(self, schema_id: int) -> list[str]:
        """The schema with this id, after those that it refers to."""
        return self._with_references(f"/schemas/ids/{schema_id}", set())

    def _with_references(self, path: str, seen: set[_Reference]) -> list[str]:
        entry = self._fetch(path)
        if entry.schema_type != "AVRO":
            raise Unusable("unknown_schema", f"it is {entry.schema_type:.20}, not Avro")
        texts = []
        for reference in entry.references:
            if reference not in seen and len(seen) < _MAX_REFERENCES:
                seen.add(reference)
                subject = quote(reference.subject, safe="")
                texts += self._with_references(
                    f"/subjects/{subject}/versions/{reference.version}", seen
                )
        return [*texts, entry.schema]

    def _fetch(self, path: str) -> _Entry:
        try:
            with self._opener.open(self._url + path, timeout=_TIMEOUT_SECONDS) as answer:
                return msgspec.json.decode(answer.read(_MAX_ANSWER_BYTES), type=_Entry)
        except urllib.error.HTTPError as error:
            error.close()
            if error.code == 404:
                raise Unusable("unknown_schema", "the registry does not have it") from None
            cause = f"HTTP {error.code}"
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(getattr(error, "reason", error))
        raise SchemaUnavailable(f"the schema registry at {self._url} failed: {cause}")
