"""The log that commands write to stderr."""

import logging
import sys

from offline.core.wording import printable


class _OneLine(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Lines are only kept where the program wrote them, not where its arguments hold them.
        own_lines = not record.args
        lines = record.message.split("\n") if own_lines else [record.message]
        record.message = "\n".join(map(printable, lines))
        return super().formatMessage(record)


class _Stderr(logging.Handler):
    """Looks the stream up at each write, because a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record), file=sys.stderr, flush=True)
        except OSError:
            self.handleError(record)


def set_up_logging(*, timestamps: bool) -> None:
    """Log to stderr: our own notes, and other libraries' warnings."""
    handler = _Stderr()
    layout = "%(asctime)s %(levelname)s %(message)s" if timestamps else "%(message)s"
    handler.setFormatter(_OneLine(layout, datefmt="%Y-%m-%dT%H:%M:%S%z"))
    root = logging.getLogger()
    root.handlers = [*(old for old in root.handlers if not isinstance(old, _Stderr)), handler]
    for package in ("monitor", "offline", "detectors"):
        logging.getLogger(package).setLevel(logging.INFO)
