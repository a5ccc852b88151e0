"""Starts and stops the HTTP server, on a thread of its own."""

import ipaddress
import logging
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from detectors.errors import InputError
from monitor.background import BackgroundLoop
from monitor.config.fields import read_secret
from monitor.config.web import WebSettings
from monitor.metrics.telemetry import Telemetry
from monitor.web.access import confine, require_own_host, require_token, tls_context
from monitor.web.dashboard import dashboard_routes
from monitor.web.operational import operational_routes


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A malformed request gets its 400; its traceback, which quotes it, has no place in the log."""
    return not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError))


log = logging.getLogger(__name__)
log.addFilter(_is_our_fault)


class ListenError(InputError):
    """The address is taken, or is not this machine's."""


@contextmanager
def serve(settings: WebSettings, telemetry: Telemetry) -> Iterator[str]:
    """Serve until the block ends. Yields the URL, without a slash and with the port in use."""
    token = read_secret(settings.token, settings.token_file)

    def is_on_loopback() -> bool:
        return ipaddress.ip_address(runner.addresses[0][0]).is_loopback

    guard = require_token(token) if token else require_own_host(settings, is_on_loopback)
    app = web.Application(middlewares=[guard])
    app.on_response_prepare.append(confine)
    with ExitStack() as stack:
        scrapes = stack.enter_context(ThreadPoolExecutor(1, "scrapes"))
        app.add_routes(operational_routes(settings, telemetry, scrapes))
        pages = stack.enter_context(ThreadPoolExecutor(1, "pages"))
        app.add_routes(dashboard_routes(settings, telemetry, pages))

        background = stack.enter_context(closing(BackgroundLoop("web")))
        runner = web.AppRunner(
            app, logger=log, access_log=None, shutdown_timeout=0.5, keepalive_timeout=120
        )
        background.run(runner.setup())
        stack.callback(lambda: background.run(runner.cleanup()))
        url = background.run(_listen(runner, settings))
        if not token and not is_on_loopback():
            log.warning("anyone who can reach %s can read the series: set web.token", url)
        yield url


async def _listen(runner: web.AppRunner, settings: WebSettings) -> str:
    host, port = settings.address
    tls = tls_context(settings)
    try:
        await web.TCPSite(runner, host, port, ssl_context=tls).start()
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number).lower() if number > 0 else "no such host"
        raise ListenError(
            f"cannot listen on {settings.listen}: {cause}; choose another address with --listen"
        ) from None
    spelt_host = f"[{host}]" if ":" in host else host
    return f"{'https' if tls else 'http'}://{spelt_host}:{runner.addresses[0][1]}"
