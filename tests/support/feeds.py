"""Small inputs for the tests of files, messages and commands."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st


class Record(NamedTuple):
    value: bytes | None
    key: bytes | None = None
    timestamp: int | None = 1_700_000_000_000
    headers: tuple = ()


def stepped(rows=600, at=300, size=3.0, seed=0):
    """Unit noise with one level shift."""
    noise = np.random.default_rng(seed).normal(size=rows)
    return np.round(noise + size * (np.arange(rows) >= at), 4)


def moments(rows, step=timedelta(minutes=5), start=datetime(2026, 1, 1)):
    return [start + row * step for row in range(rows)]


def table(*columns, header="time,value", delimiter=",", ending="\n"):
    lines = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return ending.join([header.replace(",", delimiter), *lines] if header else lines) + ending


@st.composite
def damaged(draw, sound):
    """One of the sound contents, with a few of its bytes replaced, added or lost."""
    content = draw(st.sampled_from(sound))
    for _ in range(draw(st.integers(0, 3))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.binary(max_size=3))
        content = content[:start] + patch + content[start + draw(st.integers(0, 3)) :]
    return content


def rows_of(batch):
    return list(zip(batch.series, batch.times.tolist(), batch.values.tolist(), strict=True))
