"""Fetches schemas from a Confluent-compatible registry."""

import base64
import http.client
import urllib.error
import urllib.request
from contextlib import suppress
from typing import Any
from urllib.parse import quote
from uuid import UUID

import msgspec

from monitor.config.fields import read_secret
from monitor.config.messages import MessageFormat
from monitor.messages.rejections import SchemaUnavailable, Unusable

_TIMEOUT_SECONDS = 5
_MAX_ANSWER_BYTES = 4 << 20
_MAX_REFERENCES = 100
# The registry's own codes for an unknown subject, version and schema.
_NOT_FOUND = (40401, 40402, 40403)


class _Reference(msgspec.Struct, frozen=True):
    subject: str
    version: int


class _Entry(msgspec.Struct, rename="camel"):
    schema: str
    schema_type: str = "AVRO"
    references: tuple[_Reference, ...] = ()


class _Failure(msgspec.Struct):
    error_code: int


class NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirect would carry the password to an address that the config does not name."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


class Registry:
    """The registry that a message format names."""

    def __init__(self, form: MessageFormat) -> None:
        self._url = (form.registry_url or "").rstrip("/")
        self._open_path = "/schemas/types"  # one that this user is known, or likely, to be given
        self._opener = urllib.request.build_opener(NoRedirects)
        if form.registry_user is not None:
            password = read_secret(form.registry_password, form.registry_password_file) or ""
            token = base64.b64encode(f"{form.registry_user}:{password}".encode()).decode()
            self._opener.addheaders.append(("Authorization", f"Basic {token}"))

    def schemas(self, schema_id: int | UUID) -> list[str]:
        """The schema with this id, after those that it refers to."""
        kind = "guids" if isinstance(schema_id, UUID) else "ids"
        return self._with_references(f"/schemas/{kind}/{schema_id}", set())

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
        """Only what the registry says of this one schema may cost a message."""
        status, body = self._get(path)
        if status == 200:
            with suppress(msgspec.DecodeError):
                entry = msgspec.json.decode(body, type=_Entry)
                self._open_path = path
                return entry
            raise self._unavailable("its answer is not a schema")
        if status == 404 and _error_code(body) in _NOT_FOUND:
            raise Unusable("unknown_schema", "the registry does not have it")
        if status == 403 and self._get(self._open_path)[0] in (200, 404):
            raise Unusable("unknown_schema", "the registry does not let this user read it")
        hint = ", which is not a registry's own: check the URL and any proxy" * (status == 404)
        raise self._unavailable(f"HTTP {status}{hint}")

    def _get(self, path: str) -> tuple[int, bytes]:
        try:
            try:
                answer = self._opener.open(self._url + path, timeout=_TIMEOUT_SECONDS)
            except urllib.error.HTTPError as error:
                answer = error
            with answer:
                return answer.status, answer.read(_MAX_ANSWER_BYTES)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise self._unavailable(str(getattr(error, "reason", error))) from None

    def _unavailable(self, cause: str) -> SchemaUnavailable:
        return SchemaUnavailable(f"the schema registry at {self._url} failed: {cause}")


def _error_code(body: bytes) -> int | None:
    try:
        return msgspec.json.decode(body, type=_Failure).error_code
    except msgspec.DecodeError:
        return None
