"""The routes that people use: the page, its files, and the read-only API behind it."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import msgspec
from aiohttp import web

from monitor.config.web import WebSettings
from monitor.metrics.inventory import STATUSES
from monitor.metrics.telemetry import RECENT_EVENTS, Telemetry
from monitor.web.documents import Document, Documents

STATIC = Path(__file__).parent / "static"
LARGEST_PAGE = 500


def dashboard_routes(
    settings: WebSettings, telemetry: Telemetry, worker: Executor
) -> list[web.AbstractRouteDef]:
    """Documents are built on ``worker``, which must have one thread, and not the scrapes'."""
    documents = Documents(settings, telemetry)

    async def answer(build: Callable[[], Document | None], unknown: str = "") -> web.Response:
        body = await asyncio.wrap_future(worker.submit(lambda: msgspec.json.encode(build())))
        if body == b"null":
            raise _refusal(web.HTTPNotFound, unknown)
        return web.Response(body=body, content_type="application/json")

    async def status(_request: web.Request) -> web.Response:
        return await answer(documents.status)

    async def series(request: web.Request) -> web.Response:
        search, wanted = request.query.get("search", ""), request.query.get("status") or None
        if wanted not in (None, *STATUSES):
            raise _refusal(web.HTTPBadRequest, f"status must be one of {', '.join(STATUSES)}")
        offset = _count(request, "offset", default=0, most=10**9)
        limit = _count(request, "limit", default=50, most=LARGEST_PAGE)
        return await answer(lambda: documents.series(search, wanted, offset, limit))

    async def detail(request: web.Request) -> web.Response:
        # In the path, a name such as "a/.." would be rewritten before it arrived.
        if (name := request.query.get("name")) is None:
            raise _refusal(web.HTTPBadRequest, "name the series, as in ?name=checkout.latency")
        return await answer(
            lambda: documents.detail(name), "no series of that name is watched here"
        )

    async def events(request: web.Request) -> web.Response:
        limit = _count(request, "limit", default=50, most=RECENT_EVENTS)
        return await answer(lambda: documents.events(limit))

    async def incidents(request: web.Request) -> web.Response:
        limit = _count(request, "limit", default=50, most=LARGEST_PAGE)
        return await answer(lambda: documents.incidents(limit))

    async def incident(request: web.Request) -> web.Response:
        if (name := request.query.get("id")) is None:
            raise _refusal(web.HTTPBadRequest, "give the incident's id, as in ?id=5a744e460708")
        return await answer(lambda: documents.incident(name), "no incident with that id is kept")

    async def page(_request: web.Request) -> web.FileResponse:
        return web.FileResponse(STATIC / "index.html")

    return [
        web.get("/", page),
        web.static("/static", STATIC),
        web.get("/api/v1/status", status),
        web.get("/api/v1/series", series),
        web.get("/api/v1/detail", detail),
        web.get("/api/v1/events", events),
        web.get("/api/v1/incidents", incidents),
        web.get("/api/v1/incident", incident),
    ]


def _count(request: web.Request, name: str, *, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not text.isdecimal() or len(text) > len(str(most)) or int(text) > most:
        raise _refusal(web.HTTPBadRequest, f"{name} must be a whole number from 0 to {most}")
    return int(text)


def _refusal(kind: type[web.HTTPClientError], cause: str) -> web.HTTPClientError:
    body = msgspec.json.encode({"error": cause}).decode()
    return kind(text=body, content_type="application/json")
