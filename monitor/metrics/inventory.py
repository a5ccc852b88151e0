"""The series of every engine at one moment, each once, ranked by their need for attention."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from monitor.config.web import WebSettings
from monitor.engine.views import STATES, SeriesTable
from monitor.metrics.telemetry import Telemetry

# What a series is shown as, the most urgent first. It takes the first that applies.
STATUSES = ("broken", "alarm", "silent", "learning", "watching")

# A slow series is not silent merely because its next observation is not yet due.
SILENT_STEPS = 10

_NOT_BY_ROW = ("names", "detectors", "ratios", "labels")
_COLUMNS = tuple(field.name for field in fields(SeriesTable) if field.name not in _NOT_BY_ROW)


@dataclass(frozen=True, slots=True)
class Inventory:
    """The arrays have one element for each row of ``table``."""

    taken_at: float
    table: SeriesTable
    sources: tuple[str, ...]
    source: NDArray[np.intp]  # a position in ``sources``
    silent: NDArray[np.bool_]
    status: NDArray[np.intp]  # a position in STATUSES
    duplicates: frozenset[str]  # names that more than one source has, here or on another member

    def ranking(self) -> NDArray[np.intp]:
        """Rows by status, and the latest break or alarm first within those two.

        The rest keep their order of arrival, so that the series under the metrics cap
        are the same ones from scrape to scrape.
        """
        raised_at = np.select(
            [self.status == STATUSES.index("broken"), self.status == STATUSES.index("alarm")],
            [self.table.last_break, self.table.last_alarm],
        )
        return np.lexsort((-raised_at, np.minimum(self.status, STATUSES.index("learning"))))


def take_inventory(telemetry: Telemetry, settings: WebSettings) -> Inventory:
    """Read every attached engine. Of two series with one name, the more urgent is kept."""
    # Before and after, because a catch-up may end or begin while the engines are read.
    catching_up = telemetry.catching_up()
    tables = {source: engine.table() for source, engine in telemetry.engines().items()}
    for name, since in (telemetry.catching_up() | catching_up).items():
        if name in tables:
            tables[name] = _without_history(tables[name], since)
    now = time.time()
    table = _stack(list(tables.values()))
    source = np.repeat(np.arange(len(tables)), [len(part.names) for part in tables.values()])
    silent = now - table.last_seen > np.maximum(settings.silent_after, SILENT_STEPS * table.step)
    applies = [
        now - table.last_break <= settings.broken_for,
        table.state == STATES.index("alarm"),
        silent,
        table.state == STATES.index("learning"),
    ]
    status = np.select(applies, range(len(applies)), default=len(applies))
    split = telemetry.split_series
    inventory = Inventory(now, table, tuple(tables), source, silent, status, frozenset(split))
    elsewhere = {name for name, sources in split.items() if sources[0] not in tables}
    unique = len(tables) < 2 or len(set(table.names)) == len(table.names)
    return inventory if unique and not elsewhere else _without_duplicates(inventory, elsewhere)


def _without_history(table: SeriesTable, since: float) -> SeriesTable:
    """Leave out the breaks and alarms of a catch-up, until it is known which of them are news."""
    is_in_alarm = (table.state == STATES.index("alarm")) & (table.last_alarm >= since)
    return replace(
        table,
        state=np.where(is_in_alarm, STATES.index("watching"), table.state).astype(np.int8),
        last_break=np.where(table.last_break >= since, np.nan, table.last_break),
    )


def _stack(tables: Sequence[SeriesTable]) -> SeriesTable:
    names = [name for table in tables for name in table.names]
    detectors = tuple(dict.fromkeys(name for table in tables for name in table.detectors))
    ratios = np.full((len(names), len(detectors)), np.nan)
    start = 0
    for table in tables:
        stop = start + len(table.names)
        ratios[start:stop, [detectors.index(name) for name in table.detectors]] = table.ratios
        start = stop
    columns = {
        column: np.concatenate([getattr(table, column) for table in tables] or [[]])
        for column in _COLUMNS
    }
    labels = {name: each for table in tables for name, each in table.labels.items()}
    return SeriesTable(names=names, detectors=detectors, ratios=ratios, labels=labels, **columns)


def _without_duplicates(inventory: Inventory, elsewhere: set[str]) -> Inventory:
    """``elsewhere`` are shown by another member, and here too only if they would hide a break."""
    table = inventory.table
    first_row: dict[str, int] = {}
    duplicates = {
        table.names[row]
        for row in inventory.ranking().tolist()
        if first_row.setdefault(table.names[row], row) != row
    }
    is_urgent = inventory.status <= STATUSES.index("alarm")
    rows = sorted(row for name, row in first_row.items() if name not in elsewhere or is_urgent[row])
    kept = SeriesTable(
        names=[table.names[row] for row in rows],
        detectors=table.detectors,
        ratios=table.ratios[rows],
        labels=table.labels,
        **{column: getattr(table, column)[rows] for column in _COLUMNS},
    )
    return Inventory(
        inventory.taken_at,
        kept,
        inventory.sources,
        inventory.source[rows],
        inventory.silent[rows],
        inventory.status[rows],
        inventory.duplicates | duplicates,
    )
