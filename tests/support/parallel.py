"""What makes a run on several workers short: shared preparation, and the order of the files."""

import os
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL, Popen

import pytest

from tests.support import broker as brokers
from tests.support import release
from tests.support.daemon import COMMAND

EXAMPLES = Path(__file__).parents[2] / "examples"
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
    """Compile the engines and start a broker, which each worker would otherwise do for itself."""
    replays = [[*COMMAND, "replay", EXAMPLES / "shop.csv", "--incidents"]]
    for commit in filter(release.is_in_clone, release.COMMITS.values()):
        replays.append([*release.command(commit), "replay", EXAMPLES / "latency.csv"])
    with ExitStack() as compiling:
        for replay in replays:
            # If one fails, the tests will say why.
            compiling.enter_context(Popen(replay, stdout=DEVNULL, stderr=DEVNULL))
        if not brokers.obstacle():
            running = ExitStack()
            config.add_cleanup(running.close)
            os.environ[brokers.EXISTING] = running.enter_context(brokers.any_broker()).address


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
