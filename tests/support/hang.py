"""The real command, in which one thread hangs: ``python -m tests.support.hang POINT run ...``."""

import sys
import threading
import time

from monitor.cli.main import invoke
from monitor.sources.kafka import membership
from monitor.sources.kafka.watching import WatchTask


def hanging(point):
    return (sys.executable, "-m", "tests.support.hang", point)


def _hang_the_first_membership(*, once_assigned):
    membership.SHORTEST_REBALANCE_TIMEOUT = 0  # so that it is soon given up
    poll_group = membership.poll_group

    def poll_or_hang(consumer):
        if consumer.assignment() or not once_assigned:
            membership.poll_group = poll_group
            threading.Event().wait()
        poll_group(consumer)

    membership.poll_group = poll_or_hang


def _hang_partition_zero_until_the_stop():
    step = WatchTask.step

    def step_or_hang(task):
        while task._source.endswith("/0") and not task._services.stop.requested:
            time.sleep(0.1)
        return step(task)

    WatchTask.step = step_or_hang


if __name__ == "__main__":
    {
        "before-joining": lambda: _hang_the_first_membership(once_assigned=False),
        "after-joining": lambda: _hang_the_first_membership(once_assigned=True),
        "partition-0": _hang_partition_zero_until_the_stop,
    }[sys.argv[1]]()
    sys.exit(invoke(sys.argv[2:]))
