"""Reads the public data sets. docs/training.md says where each comes from."""

import json
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from detectors.errors import InputError
from detectors.numerics.compiled import Integers
from training.cases import WEEK, Case, Trouble

# Labelled rows that are no further apart are one incident.
_APART = 12


def _seconds(times: pd.Series) -> Integers:
    moments = pd.DatetimeIndex(pd.to_datetime(times, format="mixed", utc=True))
    return np.asarray(moments.as_unit("s").asi8)


def _case(folder: Path, name: str, seconds: Integers, values: object, start: int = 0) -> Case:
    name = f"{folder.name}/{name}"
    return Case(name, np.asarray(seconds), np.asarray(values), start=start, source=name)


def _kpi(folder: Path) -> Iterator[Case]:
    for file, labels in pd.read_csv(folder / "incidents.csv").groupby("file"):
        frame = pd.read_parquet(folder / file)
        case = _case(folder, Path(file).stem, frame["time"], frame["value"])
        case.start = WEEK // case.step
        case.troubles = list(map(Trouble, labels["first_row"], labels["last_row"]))
        yield case


def _fleet(folder: Path, name: str, frame: pd.DataFrame, labels: pd.DataFrame) -> Case:
    """The labels' columns are the first labelled row, each incident's ends, and its metrics."""
    names = list(frame.columns[1:])
    case = _case(folder, name, frame["time"], frame[names], int(labels.iloc[0, 1]))
    for _, _, first, last, metrics in labels.itertuples(index=False):
        case.troubles.append(Trouble(first, last, tuple(map(names.index, metrics.split()))))
    return case


def _servers(folder: Path) -> Iterator[Case]:
    for name, labels in pd.read_csv(folder / "incidents.csv").groupby("case"):
        yield _fleet(folder, name, pd.read_csv(folder / f"{name}.csv.gz"), labels)


def _machines(folder: Path) -> Iterator[Case]:
    for file, labels in pd.read_csv(folder / "incidents.csv").groupby("file"):
        yield _fleet(folder, Path(file).stem, pd.read_parquet(folder / file), labels)


def _cloud(folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(path)
        case = _case(folder, path.stem, _seconds(frame["TimeStamp"]), frame["Value"])
        rows = np.flatnonzero(frame["Label"])
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > _APART) + 1)
        case.troubles = [Trouble(int(run[0]), int(run[-1])) for run in runs if len(run)]
        yield case


def _nab(folder: Path) -> Iterator[Case]:
    for file, windows in json.loads((folder / "windows.json").read_bytes()).items():
        frame = pd.read_csv(folder / file)
        case = _case(folder, Path(file).stem, _seconds(frame["timestamp"]), frame["value"])
        for window in windows:
            first, last = np.searchsorted(case.seconds, _seconds(pd.Series(window))).tolist()
            # A window is wide, and does not say where in it the anomaly begins.
            case.troubles.append(Trouble(first, last, deadline=last - first))
        yield case


def _seasonal(folder: Path) -> Iterator[Case]:
    for path in sorted(folder.glob("*.csv")):
        frame = pd.read_csv(path)
        yield _case(folder, path.stem, _seconds(frame["time"]), frame["value"])


_READERS: dict[str, Callable[[Path], Iterator[Case]]] = {
    "kpi": _kpi,
    "servers": _servers,
    "machines": _machines,
    "cloud": _cloud,
    "nab": _nab,
    "seasonal": _seasonal,
}
LABELLED = ("kpi", "servers", "machines", "cloud", "nab")


def read_set(data: Path, name: str) -> list[Case]:
    """The cases of one set, whose folder in ``data`` has its name."""
    try:
        cases = list(_READERS[name](data / name))
    except (OSError, KeyError, ValueError) as error:
        raise InputError(f"cannot read the data set in {data / name}: {error}") from None
    if not cases:
        raise InputError(f"{data / name} holds no series")
    return cases
