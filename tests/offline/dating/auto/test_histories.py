"""Benchmark histories, which have huge steps near an end, and shares of few requests."""

import numpy as np
import pytest

import offline
from benchmarks.auto.histories import CASES, ratio, share_right
from offline.core.sizes import Size, percent_in_words


@pytest.mark.parametrize("name", [name for name in CASES if "ratio" not in name])
def test_a_gate_is_right_on_nearly_every_history(name):
    assert share_right(name, range(40)) >= 0.95


def test_a_share_of_few_requests_by_night_is_stable_until_it_triples():
    assert share_right("thin_ratio", range(6)) == 1
    for y in (ratio(np.random.default_rng(seed), 3.0) for seed in range(4)):
        rises = offline.date(y, direction="up", min_percent=50).indices
        assert min(abs(index - 2 * len(y) // 3) for index in rises) <= 288


@pytest.mark.parametrize("at", [5, 195])
def test_a_huge_step_near_an_end_is_dated_among_spikes_and_across_zero(at):
    generator = np.random.default_rng(0)
    y = (
        generator.normal(size=200)
        + 9 * (generator.random(200) < 0.05)
        - 80 * (np.arange(200) >= at)
    )
    assert offline.date(y).indices == (at,)


def test_no_percentage_is_shown_of_a_negative_number():
    assert percent_in_words(Size("x", "coefficient of x", -0.345, -0.953)) == ""
    assert percent_in_words(Size("level", "mean", 2, 0)) == "-100%"
