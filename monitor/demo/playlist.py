"""What the demo plays, tick by tick, and the settings that it is watched with."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from importlib.metadata import distribution
from itertools import count
from pathlib import Path

from monitor.config.detection import Model, Rule
from monitor.config.incidents import IncidentSettings
from monitor.config.settings import Settings
from monitor.demo.simulated import DAILY_FEED, FEEDS, HISTORY_ROWS, START, STEP

NILE = "real.nile.volume"
LABELS = {feed.name: feed.labels for feed in FEEDS if feed.labels}
NOTE = (
    f"Series named simulated.* are simulated, with planted changes and a fast clock. {NILE} is"
    " real: the Nile's yearly flow at Aswan, 1871 to 1970 (Cobb 1978; public domain, as shipped"
    " by statsmodels)."
)
DETECTION = Settings(
    incidents=IncidentSettings(group_by=("stack",)),
    rules=(
        # The Nile has only 28 years before its break.
        Rule(match=NILE, warmup=20, false_alarm_every=1_000),
        Rule(match=DAILY_FEED.name, model=Model(period=("1d",))),
    ),
)


@dataclass(frozen=True, slots=True)
class Reading:
    """One observation. ``planted`` describes a change that starts with it."""

    series: str
    seconds: int
    label: str
    value: float
    planted: str = ""


def ticks() -> Iterator[list[Reading]]:
    """The whole history at once, and then one row of every series at a time."""
    rows = simulated_rows()
    yield [reading for _ in range(HISTORY_ROWS) for reading in next(rows)]
    for year in _nile():
        yield [*next(rows), year]
    yield from rows


def simulated_rows(start: datetime = START, step: timedelta = STEP) -> Iterator[list[Reading]]:
    """One reading of every simulated feed at a time."""
    streams = [feed.values(seed) for seed, feed in enumerate(FEEDS)]
    for row in count():
        moment = start + row * step
        label = moment.strftime("%Y-%m-%dT%H:%M:%SZ")
        readings = []
        for feed, values in zip(FEEDS, streams, strict=True):
            news = {0: feed.change, feed.lasts: "back to how it was"}.get(int(feed.phase(row)), "")
            readings.append(Reading(feed.name, int(moment.timestamp()), label, next(values), news))
        yield readings


def _nile() -> Iterator[Reading]:
    # Reading the file spares the demo the seconds that importing statsmodels takes.
    path = distribution("statsmodels").locate_file("statsmodels/datasets/nile/nile.csv")
    for row in csv.DictReader(Path(str(path)).read_text().splitlines()):
        # The engine takes a plain count, such as a year, as that many seconds.
        yield Reading(NILE, int(row["year"]), row["year"], float(row["volume"]))
