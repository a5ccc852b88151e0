"""The routes that machines call: metrics and the two probes."""

import asyncio
import gzip
from concurrent.futures import Executor

from aiohttp import web
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4, generate_latest, gzip_accepted

from monitor.config.web import WebSettings
from monitor.metrics.collector import BreaklineCollector
from monitor.metrics.telemetry import STUCK, Telemetry


def operational_routes(
    settings: WebSettings, telemetry: Telemetry, worker: Executor
) -> list[web.RouteDef]:
    """Scrapes are rendered on ``worker``, so that the probes answer meanwhile."""
    collector = BreaklineCollector(telemetry, settings)

    def render(compress: bool) -> web.Response:
        body = generate_latest(collector)
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        if compress:
            body = gzip.compress(body, compresslevel=1)
            headers["Content-Encoding"] = "gzip"
        return web.Response(body=body, headers=headers)

    async def metrics(request: web.Request) -> web.Response:
        compress = gzip_accepted(request.headers.get("Accept-Encoding", ""))
        return await asyncio.wrap_future(worker.submit(render, compress))

    async def healthy(_request: web.Request) -> web.Response:
        if telemetry.is_stuck:
            return web.Response(status=503, text=f"not healthy: {STUCK}\n")
        return web.Response(text="healthy\n")

    async def ready(_request: web.Request) -> web.Response:
        if (cause := telemetry.unready_because) is not None:
            return web.Response(status=503, text=f"not ready: {cause}\n")
        return web.Response(text="ready\n")

    return [
        web.get("/metrics", metrics),
        web.get("/-/healthy", healthy),
        web.get("/-/ready", ready),
    ]
