"""A fleet in which some series step together, on the real clock."""

import time

import numpy as np


def fleet(series, rows, faults, *, step=60, size=8.0, seed=0):
    """A list of messages for each row. ``faults`` are (first row, end row, series) triples."""
    values = np.random.default_rng(seed).normal(100, 1, (rows, series))
    for first, end, chosen in faults:
        values[first:end, chosen] += size
    ends = int(time.time()) // step * step
    return [
        [
            {"series": f"s{number}", "time": ends - (rows - 1 - row) * step, "value": value}
            for number, value in enumerate(values[row].round(3).tolist())
        ]
        for row in range(rows)
    ]


def flat(rows):
    return [message for row in rows for message in row]
