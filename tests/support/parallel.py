"""What makes a run on several workers short: shared preparation, and the order of the files."""

import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support import broker as brokers
from tests.support.daemon import COMMAND

EXAMPLE = Path(__file__).parents[2] / "examples" / "shop.csv"
# The longest files. One that began late would leave the other workers idle at the end.
FIRST = (
    "kafka/test_crashes.py",
    "kafka/test_upgrade.py",
    "engine/test_rates.py",
    "kafka/test_outage.py",
    "kafka/test_group.py",
    "kafka/test_security.py",
)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(config):
    """Compile the engine and start a broker, which each worker would otherwise do for itself."""
    stack = ExitStack()
    config.add_cleanup(stack.close)
    replay = [*COMMAND, "replay", EXAMPLE, "--incidents"]
    # If it fails, the tests will say why.
    with subprocess.Popen(replay, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL):
        if not brokers.obstacle():
            os.environ[brokers.EXISTING] = stack.enter_context(brokers.any_broker()).address


def pytest_collection_modifyitems(config, items):
    """The files that wait for servers go early, so that computing fills their pauses."""
    if not hasattr(config, "workerinput"):
        return
    waiting = {
        item.path for item in items if any(map(item.get_closest_marker, ("kafka", "programs")))
    }
    ranks = {name: rank for rank, name in enumerate(FIRST)}

    def rank(item):
        name = f"{item.path.parent.name}/{item.path.name}"
        return ranks.get(name, len(FIRST)), item.path not in waiting

    items.sort(key=rank)
