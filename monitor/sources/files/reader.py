"""Reads the whole series of a file, for the commands that need them at once."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np

from detectors.errors import InputError
from monitor.sources.files import limits
from monitor.sources.files.benchmarks import is_history, read_history, read_saved_runs
from monitor.sources.files.columns.direction import Direction
from monitor.sources.files.formats.detection import open_table
from monitor.sources.files.formats.source import open_source
from monitor.sources.files.request import Dialect, Selection
from monitor.sources.files.rows.block import Block, joined
from monitor.sources.files.rows.gaps import gap_notes
from monitor.sources.files.rows.scan import Scan
from monitor.sources.files.series import FileSeries
from monitor.sources.files.tables.cells import quoted
from monitor.times.instants import SECOND

log = logging.getLogger(__name__)


def read_series(
    path: str | Path,
    selection: Selection | None = None,
    dialect: Dialect | None = None,
    *,
    on_progress: Callable[[float], None] = lambda share: None,
) -> list[FileSeries]:
    """Every series of the file, each in time order. Skipped rows and assumptions are logged."""
    selection, dialect = selection or Selection(), dialect or Dialect()
    if os.path.isdir(path):
        return read_saved_runs(Path(path), selection)
    with open_source(path) as source:
        if is_history(source):
            return read_history(source, selection)
        scan = Scan(open_table(source, dialect), selection, dialect)
        blocks = []
        for block in scan.blocks():
            if scan.rows * block.numbers.shape[1] > limits.MAX_VALUES_IN_MEMORY:
                raise InputError(
                    f"{source.name} has more than the limit of {limits.MAX_VALUES_IN_MEMORY:,} "
                    "values for this command; replay has no such limit"
                )
            blocks.append(block)
            on_progress(source.share_done())
    _report_order(scan.direction)
    rows = joined(blocks)
    return _split(rows.backwards() if scan.direction.is_newest_first else rows, scan)


def _report_order(direction: Direction) -> None:
    if direction.strays:
        log.warning(
            "the rows were not in time order, first at %s, and have been sorted; "
            "indices count in time",
            quoted(direction.first_stray),
        )
    elif direction.is_newest_first:
        log.info("the file is newest first; indices count from its oldest row")
    if direction.in_place:
        log.warning("%s of the rows repeat the time before them, and are kept", direction.in_place)


def _split(rows: Block, scan: Scan) -> list[FileSeries]:
    order = np.lexsort((rows.times, rows.keys))
    names = scan.series_names()
    date_order, time_format = scan.time_notation()
    gaps = gap_notes([rows.take(order)] if scan.has_gaps else [], names, [*scan.values.values()])
    every = []
    for places in np.split(order, np.flatnonzero(np.diff(rows.keys[order])) + 1):
        own = rows.take(places)
        seconds = own.times / SECOND
        regressors = {name: own.numbers[:, p].copy() for name, p in scan.regressors.items()}
        every += [
            FileSeries(
                name=name,
                values=own.numbers[:, place].copy(),
                regressors=regressors,
                seconds=seconds,
                labels=own.labels,
                is_calendar=scan.is_calendar,
                is_one_of_several=scan.has_series_column or len(scan.values) > 1,
                date_order=date_order,
                time_format=time_format,
                notes=(*scan.notes(column), *([gaps[name]] if name in gaps else [])),
            )
            for name, (column, place) in zip(names[own.keys[0]], scan.values.items(), strict=True)
        ]
    return every
