"""The long-run variance of scores, against plain statements of the same."""

import numpy as np
import pytest

from detectors.online.dependence import LEVEL, VARIANCE, accept_blocks, note_score, threshold_factor
from detectors.online.state import allocate


@pytest.fixture
def state():
    return allocate(1, 0, 0).states[0]


def note_scores(state, scores, loudness=0.0):
    state["level_sums"] = state["variance_sums"] = loudness
    for score in scores:
        note_score(state, score, score**2)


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
