"""The long-run variance of scores and a series' records, against plain statements of the same."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.online.dependence import LEVEL, VARIANCE, accept_blocks, note_score, threshold_factor
from detectors.online.extremes import SHORT_BLOCK, note_departure
from detectors.online.state import allocate
from detectors.statistics.plateau import plateau_statistic


@pytest.fixture
def state():
    return allocate(1, 0, 0).states[0]


def note_scores(state, scores, loudness=0.0):
    state["level_sums"] = state["variance_sums"] = loudness
    for score in scores:
        note_score(state, score, score**2)


def note_departures(state, departures):
    """The plateau statistic of each block."""
    statistics = []
    for departure in departures:
        state["rows"] += 1
        state["departure"] = departure
        if note_departure(state, True):
            statistics.append(plateau_statistic(state))
    return statistics


def held(times, rows):
    """Standard normal scores whose long-run variance, and that of their squares, is ``times``."""
    return np.random.default_rng(0).normal(size=rows // times).repeat(times)


@pytest.mark.parametrize("times", [2, 5])
def test_the_long_run_variance_of_scores_in_runs_is_measured(state, times):
    note_scores(state, held(times, 40_000))
    runs = state["runs"]
    assert runs["totals"] / runs["blocks"] == pytest.approx([times, times], rel=0.25)
    assert min(threshold_factor(state, LEVEL), threshold_factor(state, VARIANCE)) > 0.8 * times


def test_independent_scores_leave_the_thresholds_nearly_as_they_are(state):
    factors = []
    for block in held(1, 40_000).reshape(-1, 100):
        note_scores(state, block)
        factors.append(threshold_factor(state, LEVEL))
    assert np.mean(factors) < 1.03


@pytest.mark.parametrize(("loudness", "alarm_age"), [(9.0, 0), (0.0, 1)])
def test_what_may_be_a_change_is_not_counted_until_it_is_dismissed(state, loudness, alarm_age):
    state["alarm_age"] = alarm_age
    note_scores(state, np.ones(500), loudness)
    assert threshold_factor(state, LEVEL) == 1
    accept_blocks(state)
    assert threshold_factor(state, LEVEL) > 2


def test_dependence_does_not_excuse_a_value_beyond_the_records(state):
    note_scores(state, held(5, 2_000))
    note_departures(state, held(5, 2_000))
    assert threshold_factor(state, LEVEL) > 2
    note_departures(state, [10.0])
    assert threshold_factor(state, LEVEL) == 1


@given(st.integers(0, 2**32), st.integers(16, 60))
def test_the_plateau_statistic_equals_its_formula(seed, count):
    walk = np.random.default_rng(seed).standard_t(3, count * SHORT_BLOCK).cumsum()
    blocks = np.sort(walk.reshape(count, SHORT_BLOCK))
    middle = np.median(blocks[-1]) - np.median(blocks[-3])
    expected = 0.0
    for edge in (blocks[:, 1], blocks[:, -2]):
        moves = edge[2:] - edge[:-2]
        record = (np.abs(moves[-3::-1]) * (1 - SHORT_BLOCK / 2_000) ** np.arange(count - 4)).max()
        if moves[-1] * middle > 0:
            expected = max(expected, min(abs(moves[-1]), 2 * abs(middle)) / record)
    measured = note_departures(allocate(1, 0, 0).states[0], walk)[-1]
    assert measured == pytest.approx(expected / (1 + 5 / count), abs=1e-4)
