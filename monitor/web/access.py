"""Who may connect: TLS, the token, the host's name, and the headers that confine the pages."""

import hmac
import ipaddress
import ssl
from base64 import b64decode
from collections.abc import Callable
from fnmatch import fnmatchcase

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from detectors.errors import InputError
from monitor.config.web import WebSettings

# An orchestrator's probes carry no credentials.
_OPEN_PATHS = ("/-/healthy", "/-/ready")

_CONFINING_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}


def tls_context(settings: WebSettings) -> ssl.SSLContext | None:
    """The server's TLS context, or None for plain HTTP."""
    if settings.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # Without a password, OpenSSL would stop and prompt for an encrypted key's.
        context.load_cert_chain(settings.tls_cert, settings.tls_key, password="")
    except OSError as error:
        raise InputError(
            f"cannot use {settings.tls_cert} and {settings.tls_key} as a PEM certificate"
            f" and its unencrypted key: {error.strerror}"
        ) from None
    return context


def require_token(token: str) -> Middleware:
    """Accept the token as a bearer token, or as a password, which a browser can ask for."""
    expected = token.encode()

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        offered = _offered_token(request.headers.get("Authorization", ""))
        if request.path in _OPEN_PATHS or hmac.compare_digest(offered, expected):
            return await handler(request)
        raise web.HTTPUnauthorized(
            text="Send the token as a bearer token, or as the password with any user name.\n",
            headers={"WWW-Authenticate": 'Basic realm="Breakline", charset="UTF-8"'},
        )

    return check


def require_own_host(settings: WebSettings, is_on_loopback: Callable[[], bool]) -> Middleware:
    """For a server that has no token, and relies on being reached only from its own machine.

    A web page could point a name of its own at this machine, and then read the server as its own.
    """
    names = ("localhost", "*.localhost", settings.address[0], *settings.allowed_hosts)
    allowed = [_host_name(name) for name in names]

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        name = _host_name(request.headers.get("Host", "localhost"))
        is_allowed = _is_address(name) or any(fnmatchcase(name, each) for each in allowed)
        if is_allowed or request.path in _OPEN_PATHS or not is_on_loopback():
            return await handler(request)
        raise web.HTTPForbidden(
            text=f"This server does not answer to the name {name[:253]!a}. "
            "If that is your proxy's, add it to web.allowed_hosts, or set web.token.\n"
        )

    return check


def _host_name(host: str) -> str:
    """Without its port, brackets or final dot."""
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    return name.lower().removesuffix(".")


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True


def _offered_token(authorization: str) -> bytes:
    scheme, _, credentials = authorization.encode(errors="surrogateescape").partition(b" ")
    if scheme.lower() == b"bearer":
        return credentials.strip()
    if scheme.lower() != b"basic":
        return b""
    try:
        return b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""


async def confine(_request: web.Request, response: web.StreamResponse) -> None:
    """Have the browser refuse anything that does not come from this server."""
    response.headers.update(_CONFINING_HEADERS)
