"""An identity provider on loopback, whose unsigned tokens Kafka's default validator takes."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl


def _part(content):
    return base64.urlsafe_b64encode(json.dumps(content).encode()).decode().rstrip("=")


@contextmanager
def identity_provider(client_id, secret, lifetime):
    """Yields the server, with its ``url`` and the ``tokens`` that it has issued."""
    login = base64.b64encode(f"{client_id}:{secret}".encode()).decode()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            status, body = 401, {"error": "invalid_client"}
            is_known = self.headers["Authorization"] == f"Basic {login}"
            if is_known and form["grant_type"] == "client_credentials":
                claims = {"sub": client_id, "exp": time.time() + lifetime, "scope": form["scope"]}
                server.tokens.append(f"{_part({'alg': 'none'})}.{_part(claims)}.")
                status, body = 200, {"access_token": server.tokens[-1], "expires_in": lifetime}
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.tokens = f"http://127.0.0.1:{server.server_port}/token", []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
