"""A relay before a real broker, which fails chosen logins as Amazon MSK does when it is busy."""

import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

SASL_AUTHENTICATE, SASL_AUTHENTICATION_FAILED = 36, 58
MESSAGE = b"[446c81dc]: Too many connects"


def _frame(stream):
    size = stream.read(4)
    return size + stream.read(int.from_bytes(size)) if size else b""


def _refusal(version, correlation):
    if version < 2:
        body = struct.pack(">hh", SASL_AUTHENTICATION_FAILED, len(MESSAGE)) + MESSAGE
        body += bytes(4 + 8 * version)
    else:
        body = struct.pack(">xhb", SASL_AUTHENTICATION_FAILED, len(MESSAGE) + 1) + MESSAGE
        body += b"\x01" + bytes(9)
    return struct.pack(">ii", len(body) + 4, correlation) + body


@contextmanager
def throttling(port, broker_address, is_throttled):
    """``is_throttled`` is asked at each login."""
    host, _, broker_port = broker_address.rpartition(":")

    class Relay(socketserver.StreamRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                socket.create_connection((host, int(broker_port))) as broker,
                broker.makefile("rb") as answers,
            ):
                while request := _frame(self.rfile):
                    key, version, correlation = struct.unpack_from(">hhi", request, 4)
                    if key == SASL_AUTHENTICATE and is_throttled():
                        self.wfile.write(_refusal(version, correlation))
                        return
                    broker.sendall(request)
                    self.wfile.write(_frame(answers))

    class Server(socketserver.ThreadingTCPServer):
        allow_reuse_address = daemon_threads = True

    with Server(("127.0.0.1", port), Relay) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
