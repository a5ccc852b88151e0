"""Picks the adapter that fits a table, if any does."""

from monitor.sources.files.columns.names import folded
from monitor.sources.files.request import Selection
from monitor.sources.files.shapes.across import time_across
from monitor.sources.files.shapes.calendar_grid import periods_across, periods_down
from monitor.sources.files.shapes.sdmx import sdmx
from monitor.sources.files.tables.table import Table


def reshaped(table: Table, selection: Selection) -> Table:
    """Whoever names a column that an adapter would take away gets the table as it stands."""
    asked = {*selection.values, *selection.regressors, selection.time or "none"}
    is_as_it_stands = set(map(folded, asked)) - {"none", "time", "value"}
    adapters = [sdmx] if is_as_it_stands else [sdmx, periods_across, periods_down, time_across]
    return next(filter(None, (adapter(table) for adapter in adapters)), table)
