"""Finds runs of skipped rows, in which a break could hide."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from monitor.sources.files.rows.block import Block

_SHORTEST = 5


class _Run(NamedTuple):
    length: int
    last_index: int
    first_time: str
    last_time: str


def gap_notes(
    blocks: Iterable[Block], names: Sequence[Sequence[str]], places: Sequence[int]
) -> dict[str, str]:
    """A sentence for each series that has such a run. The blocks must be in time order.

    ``names`` has, for each key, the series' name in each of the columns at ``places``.
    """
    rows = np.zeros(len(names), np.int64)
    current: dict[str, _Run] = {}
    longest: dict[str, _Run] = {}
    runs: Counter[str] = Counter()
    for block in blocks:
        order = np.argsort(block.keys, kind="stable")
        keys = block.keys[order]
        indices = rows[keys] + np.arange(len(keys)) - np.searchsorted(keys, keys)
        rows += np.bincount(keys, minlength=len(rows))
        for row, column in np.argwhere(np.isnan(block.numbers[order][:, places])).tolist():
            name, index, time = (
                names[keys[row]][column],
                int(indices[row]),
                block.labels[order[row]],
            )
            run = current.get(name)
            if run is None or run.last_index != index - 1:
                run = _Run(0, index, time, time)
            run = current[name] = _Run(run.length + 1, index, run.first_time, time)
            runs[name] += run.length == _SHORTEST
            if run.length >= max(_SHORTEST, longest.get(name, run).length):
                longest[name] = run
    return {name: _sentence(run, runs[name]) for name, run in longest.items()}


def _sentence(run: _Run, runs: int) -> str:
    where = f"index {run.last_index - run.length + 1} to {run.last_index}"
    if run.first_time and run.last_time and run.last_time != str(run.last_index):
        where += f", {run.first_time} to {run.last_time}"
    others = f", the longest of {runs:,} such runs" if runs > 1 else ""
    return (
        f"skipped {run.length:,} rows in a run ({where}){others}: "
        "a break among them cannot be seen or dated"
    )
