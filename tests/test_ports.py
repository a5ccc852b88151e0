import socket
import subprocess
import sys

from tests.support.ports import reserve_port

RESERVE = "from tests.support.ports import *; print(*(reserve_port() for _ in range(20)))"


def test_no_port_is_given_twice_within_a_process_or_across_two(pytestconfig):
    ours = [reserve_port() for _ in range(20)]
    theirs = subprocess.check_output([sys.executable, "-c", RESERVE], cwd=pytestconfig.rootpath)
    assert len({*ours, *map(int, theirs.split())}) == 40


def test_a_preferred_port_that_is_in_use_is_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as server:
        taken = server.getsockname()[1]
        assert reserve_port(taken) != taken
