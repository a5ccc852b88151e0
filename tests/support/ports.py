"""Loopback ports for programs that cannot be told to pick their own."""

import fcntl
import os
import socket
import tempfile
from pathlib import Path

# Below the range from which the system serves ``bind(0)`` and outgoing connections. A port from
# that range can be given to someone else before its program starts, or while it restarts.
CANDIDATES = range(21_000, 32_000)


def reserve_port(preferred=None):
    """A free port that no other call gets, in any process, for as long as this process lives."""
    folder = Path(tempfile.gettempdir()) / f"breakline-ports-{os.getuid()}"
    folder.mkdir(exist_ok=True)
    for port in [preferred, *CANDIDATES] if preferred else CANDIDATES:
        lock = os.open(folder / str(port), os.O_CREAT | os.O_WRONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            os.close(lock)
        else:
            return port  # The open lock is the reservation.
    raise RuntimeError(f"no free port in {CANDIDATES}")
