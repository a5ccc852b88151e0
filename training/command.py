"""What the two commands share."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from detectors.errors import InputError
from training.cases import Case
from training.corpus import SETS
from training.datasets import read_set
from training.recording import Recordings


def parser_for(description: str | None, out: Path) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help=f"the folder that holds {', '.join(SETS)}")
    parser.add_argument("--out", type=Path, default=out, help="where to write")
    parser.add_argument(
        "--recordings",
        type=Path,
        help="a folder in which to keep the engine's readings (3 GB) for the next run",
    )
    return parser


@contextmanager
def opened(options: argparse.Namespace) -> Iterator[tuple[dict[str, list[Case]], Recordings]]:
    """The real sets, and a place for recordings."""
    try:
        real = {name: read_set(options.data, name) for name in SETS}
    except InputError as error:
        sys.exit(f"error: {error}")
    with TemporaryDirectory() as temporary:
        yield real, Recordings(options.recordings or Path(temporary))
