"""Find one sinusoid of few repeats by least squares, beside a line in each regime."""

from collections.abc import Sequence

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.regression import centred, segments

_REPEATS = np.arange(0.2, 6.0, 0.1)
_FINER = np.linspace(-0.08, 0.08, 33)
_ROWS_FOR_A_PERIOD = 1000


def find_sinusoid(
    values: Floats, time: Floats, breaks: Sequence[int]
) -> tuple[Floats, float, float]:
    """Its sine and cosine less their line, its repeats, and the share of variance it explains.

    ``time`` starts from 0.
    """
    angle = 2 * np.pi * time / time[-1]
    stride = len(values) // _ROWS_FOR_A_PERIOD + 1
    thinned = values[::stride], time[::stride], angle[::stride], [-(-at // stride) for at in breaks]
    near = _REPEATS[_explained(*thinned, _REPEATS).argmax()] + _FINER
    shares = _explained(*thinned, near)
    repeats = float(near[shares.argmax()])
    columns = np.column_stack([np.sin(repeats * angle), np.cos(repeats * angle)])
    return _less_lines(columns, time, ()), repeats, float(shares.max())


def _explained(
    values: Floats, time: Floats, angle: Floats, breaks: Sequence[int], repeats: Floats
) -> Floats:
    """For each number of repeats, the share of the variance that a sine and a cosine explain."""
    phases = np.outer(angle, repeats)
    rest, sines, cosines = (
        _less_lines(each, time, breaks)
        for each in (values[:, None], np.sin(phases), np.cos(phases))
    )
    sines /= np.linalg.norm(sines, axis=0) + 1e-300
    cosines -= sines * (sines * cosines).sum(axis=0)
    cosines /= np.linalg.norm(cosines, axis=0) + 1e-300
    rest = rest[:, 0]
    return np.asarray(((rest @ sines) ** 2 + (rest @ cosines) ** 2) / (rest @ rest + 1e-300))


def _less_lines(columns: Floats, time: Floats, breaks: Sequence[int]) -> Floats:
    """What a line in each regime leaves of each column."""
    parts = []
    for rows in segments(breaks, len(time)):
        part, along = centred(columns[rows]), centred(time[rows])
        parts.append(part - np.outer(along, along @ part / (along @ along + 1e-300)))
    return np.concatenate(parts)
