import tracemalloc
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offline.dating import partial, partition
from offline.dating.coarse import coarse_partitions
from offline.dating.partial import partial_partitions
from offline.dating.partition import optimal_partitions
from offline.stability.split_scores import split_gains


def refit(y, x, positions, fixed=None):
    """The residual sum of squares from one plain regression on the whole block design."""
    rows = np.arange(len(y))[:, None]
    blocks = [x * ((a <= rows) & (rows < b)) for a, b in pairwise([0, *positions, len(y)])]
    design = np.hstack(blocks if fixed is None else [*blocks, fixed])
    return float(np.sum((y - design @ np.linalg.lstsq(design, y, rcond=1e-11)[0]) ** 2))


def admissible(n, count, shortest, shortest_last):
    for positions in combinations(range(shortest, n - shortest_last + 1), count):
        if all(b - a >= shortest for a, b in pairwise(positions)):
            yield positions


@st.composite
def small_problems(draw):
    """Small integers give ties, constant stretches and singular segments."""
    n, k = draw(st.integers(2, 13)), draw(st.integers(1, 3))
    cells = draw(st.lists(st.integers(-3, 3), min_size=n * (k + 2), max_size=n * (k + 2)))
    table = np.array(cells, dtype=float).reshape(n, k + 2)
    if draw(st.booleans()):
        table[:, 0] = 1.0
    return table[:, -1].copy(), table[:, :k].copy(), table[:, k : k + 1].copy()


@settings(max_examples=300)
@given(small_problems(), st.integers(1, 4), st.integers(1, 4))
def test_the_dynamic_programme_equals_brute_force(problem, shortest, shortest_last):
    y, x, _ = problem
    found = optimal_partitions(y, x, 3, shortest, shortest_last)
    for count in range(4):
        costs = {p: refit(y, x, p) for p in admissible(len(y), count, shortest, shortest_last)}
        assert (count < len(found.rss)) == bool(costs)
        if costs:
            assert found.rss[count] == pytest.approx(min(costs.values()), abs=1e-9)
            assert costs[found.indices[count]] == pytest.approx(found.rss[count], abs=1e-9)


@pytest.mark.parametrize("lengths", [(5, 5, 5), (5, 12, 5), (5, 5, 12), (12, 5, 5)])
def test_breaks_exactly_at_the_minimum_segment_length(lengths):
    y = np.repeat([0.0, 4.0, -3.0], lengths)
    found = optimal_partitions(y, np.ones((len(y), 1)), 2, 5)
    assert found.indices[2] == tuple(np.cumsum(lengths)[:2])
    assert found.rss[2] == 0


@pytest.mark.parametrize("seed", range(12))
def test_partial_change_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    n, shortest = 22, 4
    x = np.c_[np.ones(n), rng.normal(size=(n, seed % 2))]
    # Regressors that wander compete with the breaks, which is where alternation goes wrong.
    fixed = rng.normal(size=(n, 2)).cumsum(axis=0)
    y = rng.normal(size=n).cumsum()
    found = partial_partitions(y, x, fixed, 3, shortest)
    assert not found.unproven
    for count in range(4):
        costs = {p: refit(y, x, p, fixed) for p in admissible(n, count, shortest, shortest)}
        assert found.indices[count] == min(costs, key=costs.get)
        assert found.rss[count] == pytest.approx(min(costs.values()))


@settings(max_examples=100)
@given(small_problems().filter(lambda problem: len(problem[0]) >= 12))
def test_partial_change_equals_brute_force_on_singular_inputs(problem):
    y, x, fixed = problem
    found = partial_partitions(y, x, fixed, 2, 4)
    for count in range(3):
        least = min(refit(y, x, p, fixed) for p in admissible(len(y), count, 4, 4))
        assert found.rss[count] == pytest.approx(least, abs=1e-9)


def test_partial_change_says_when_it_has_no_proof(monkeypatch):
    monkeypatch.setattr(partial, "_BUDGET", 100)
    y, fixed = np.random.default_rng(0).normal(size=(2, 100))
    assert partial_partitions(y, np.ones((100, 1)), fixed[:, None], 3, 10).unproven == (2, 3)


def test_the_gain_of_every_split_equals_a_refit():
    rng = np.random.default_rng(1)
    x = np.c_[np.ones(40), np.r_[np.zeros(15), rng.normal(size=25)]]
    y, fixed = rng.normal(size=40), rng.normal(size=(40, 2))
    expected = [refit(y, x, (), fixed) - refit(y, x, (t,), fixed) for t in range(41)]
    np.testing.assert_allclose(split_gains(y, x, fixed), expected, atol=1e-9)


def regimes(n, positions, seed=0):
    rng = np.random.default_rng(seed)
    x = np.c_[np.ones(n), rng.normal(size=n)]
    regime = np.searchsorted(positions, np.arange(n), side="right")
    return regime % 2 * 2 + x[:, 1] * regime + rng.normal(size=n), x


def test_threads_change_nothing(monkeypatch):
    y, x = regimes(2_000, [400, 900, 1_500])
    results = []
    for cores in (1, 3):
        monkeypatch.setattr(partition, "_cores", lambda cores=cores: cores)
        results.append(optimal_partitions(y, x, 4, 200))
    assert results[0].indices == results[1].indices
    np.testing.assert_array_equal(results[0].rss, results[1].rss)


def test_memory_is_linear_in_the_rows():
    y, x = regimes(4_000, [1_000])
    optimal_partitions(y[:50], x[:50], 5, 5)
    tracemalloc.start()
    optimal_partitions(y, x, 5, 400)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300 * len(y)


@pytest.mark.parametrize("offset", [0.0, 1e9])
def test_the_search_by_blocks_finds_the_exact_dates_of_real_breaks(offset):
    y, x = regimes(3_001, [707, 1_313, 2_222])
    exact = optimal_partitions(y, x, 3, 300)
    coarse = coarse_partitions(y + offset, x + np.array([0, offset]), 3, 300, blocks=100)
    assert coarse.indices[3] == exact.indices[3]
    np.testing.assert_allclose(coarse.rss, exact.rss, rtol=1e-3)
    assert coarse.unproven == (2, 3)


def test_the_search_by_blocks_fits_as_many_regimes_as_the_rows_do():
    y, x = regimes(1_003, [500])
    found = coarse_partitions(y, x, 6, 143, blocks=50)
    assert np.diff([0, *found.indices[6], 1_003]).min() >= 143
