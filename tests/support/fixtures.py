"""Fixtures for the tests that run the daemon."""

import os

import pytest

from tests.support import broker as brokers
from tests.support import release
from tests.support.daemon import Daemon
from tests.support.programs import skip_or_fail


@pytest.fixture(scope="session")
def broker():
    """A real Kafka that tests share, so each makes topics and groups of its own."""
    if not os.environ.get(brokers.EXISTING) and (reason := brokers.obstacle()):
        skip_or_fail(f"{reason}, or set {brokers.EXISTING}=host:port")
    with brokers.any_broker() as running:
        yield running


@pytest.fixture(scope="session")
def local_broker():
    """Starts a broker for a test that has to configure or restart it."""
    if reason := brokers.obstacle():
        skip_or_fail(reason)
    return brokers.local_broker


@pytest.fixture(scope="session", params=release.COMMITS.values())
def released(request):
    """The ``command`` with which ``start_daemon`` runs each earlier release."""
    if not release.is_in_clone(request.param):
        pytest.skip(f"the released commit {request.param} is not in this clone")
    return release.command(request.param)


@pytest.fixture
def start_daemon(tmp_path):
    """Starts ``breakline run``. What is still running at the end is killed, and its log shown."""
    daemons = []

    def start(*arguments, **options):
        daemons.append(Daemon(tmp_path, arguments, **options))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()
        print(f"--- log of daemon {daemon.process.pid}\n{daemon.log()[-5_000:]}")
