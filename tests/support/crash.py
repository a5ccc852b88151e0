"""The real command, which sends itself SIGKILL at a chosen point.

``python -m tests.support.crash POINT N run ...`` dies the Nth time that it reaches the point.
"""

import itertools
import os
import signal
import sys

from monitor.cli.main import invoke
from monitor.daemon import processor
from monitor.engine.engine import Engine
from monitor.sources.kafka.transactions import TransactionalWriter


def _arm(point, countdown):
    reached = itertools.count(1)

    def reach():
        if next(reached) == countdown:
            os.write(2, f"killed {point}\n".encode())
            os.kill(os.getpid(), signal.SIGKILL)

    def around(owner, method, *, before=None, after=None):
        original = getattr(owner, method)

        def wrapper(self, *arguments, **options):
            if before:
                before(self)
            result = original(self, *arguments, **options)
            if after:
                after(self)
            return result

        setattr(owner, method, wrapper)

    def reach_once_sent(writer):
        writer.flush()
        reach()

    match point:
        case "during-restore":
            around(Engine, "load", after=lambda _: reach())
        case "during-checkpoint" | "while-forwarding":
            send = TransactionalWriter.send

            def send_and_count(writer, topic, key, value, **options):
                send(writer, topic, key, value, **options)
                if point == "during-checkpoint" and key.startswith(b"series/"):
                    reach_once_sent(writer)
                elif point == "while-forwarding" and topic.endswith("__by-series"):
                    if key == b"s0":
                        writer.flush()
                    reach()

            TransactionalWriter.send = send_and_count
        case "before-commit":
            around(TransactionalWriter, "_end", before=reach_once_sent)
        case "after-commit":
            around(TransactionalWriter, "_end", after=lambda _: reach())
        case "before-notice" | "after-notice":
            send, writers = TransactionalWriter.send, set()

            def send_and_mark(writer, topic, key, value, **options):
                send(writer, topic, key, value, **options)
                if topic.endswith("-incidents"):
                    writers.add(writer)

            TransactionalWriter.send = send_and_mark
            hook = {point.partition("-")[0]: lambda w: w in writers and reach_once_sent(w)}
            around(TransactionalWriter, "_end", **hook)
        case "with-verdict-pending":
            processor.PAUSE_SECONDS = 0.0
            around(Engine, "feed", after=lambda engine: engine.pending and reach())
        case _:
            raise ValueError(point)


if __name__ == "__main__":
    _arm(sys.argv[1], int(sys.argv[2]))
    sys.exit(invoke(sys.argv[3:]))
