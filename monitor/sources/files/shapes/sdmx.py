"""SDMX-CSV, in which Eurostat, the ECB, the OECD and the IMF publish."""

from dataclasses import replace

from monitor.sources.files.tables.table import Layout, Table

_ABOUT_THE_FILE = ("DATAFLOW", "STRUCTURE", "ACTION", "LAST UPDATE", "KEY")


def sdmx(table: Table) -> Table | None:
    """The dimensions, which come before the time, name the series. Attributes come after it."""
    # A heading may go on with its label, as in "OBS_VALUE: Observation value".
    codes = [name.partition(":")[0].strip().upper() for name in table.names]
    if "TIME_PERIOD" not in codes or "OBS_VALUE" not in codes:
        return None
    time, value = codes.index("TIME_PERIOD"), codes.index("OBS_VALUE")
    naming = tuple(
        place
        for place, code in enumerate(codes[:time])
        if code and place != value and code.partition("_")[0] not in _ABOUT_THE_FILE
    )
    return replace(table, layout=Layout(time=time, value=value, naming=naming))
