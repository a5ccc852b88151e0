"""An identity provider on loopback, whose unsigned tokens Kafka's default validator takes."""

import base64
import json
import time
from contextlib import contextmanager
from types import SimpleNamespace
from urllib.parse import parse_qsl

from tests.support.http_server import answering


def _part(content):
    return base64.urlsafe_b64encode(json.dumps(content).encode()).decode().rstrip("=")


@contextmanager
def identity_provider(client_id, secret, lifetime):
    """Yields the server, with its ``url`` and the ``tokens`` that it has issued."""
    login = base64.b64encode(f"{client_id}:{secret}".encode()).decode()
    tokens = []

    def grant(request):
        form = dict(parse_qsl(request.body.decode()))
        is_known = request.headers["Authorization"] == f"Basic {login}"
        if not is_known or form["grant_type"] != "client_credentials":
            return 401, {}, b'{"error": "invalid_client"}'
        claims = {"sub": client_id, "exp": time.time() + lifetime, "scope": form["scope"]}
        tokens.append(token := f"{_part({'alg': 'none'})}.{_part(claims)}.")
        return 200, {}, json.dumps({"access_token": token, "expires_in": lifetime}).encode()

    with answering(grant) as url:
        yield SimpleNamespace(url=f"{url}/token", tokens=tokens)
