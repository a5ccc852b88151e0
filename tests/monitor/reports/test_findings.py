"""The sentences of a report give the sizes that were put into the series."""

import re

import numpy as np
import pytest

import offline
from monitor.reports.findings import sentences

ROWS = np.arange(400)
LATE = ROWS >= 200


@pytest.mark.parametrize("method", ["auto", "bai-perron"])
@pytest.mark.parametrize(
    ("signal", "words", "sizes"),
    [
        (10 + 5 * LATE, "the mean", (10, 15)),
        (ROWS - 30 * LATE, "the line", (199, 170)),
        (ROWS + 2 * np.cumsum(LATE), "the slope", (1, 3)),
    ],
)
def test_a_sentence_gives_the_size_of_the_change(method, signal, words, sizes):
    values = signal + np.random.default_rng(0).normal(size=400)
    dating = offline.date(values, method=method, trend=words != "the mean", breaks=1)
    (sentence,) = sentences(dating)
    stated = re.search(rf"{words} went from (\S+) to (\S+) ", sentence).groups()
    assert [*map(float, stated)] == pytest.approx(sizes, rel=0.03)
