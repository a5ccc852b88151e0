"""A series' usual moves, against plain statements of the same."""

import numpy as np
import pytest

from detectors.online.moves import (
    LEVEL,
    SPANS,
    measure_as_shares,
    note_departure,
    settle_alarm,
    usual_move,
)
from detectors.online.state import STATE, allocate


def measured(values, noise=1e6, alarm_from=np.inf):
    """With noise that large, nothing is a spike."""
    states = allocate(1, 0, 0).states
    states["noise"] = noise
    for row, value in enumerate(values):
        states["departure"], states["alarm_age"] = value, row >= alarm_from
        note_departure(states[0], 0.0, value, 1.0, True)
    return states[0]["moves"]


@pytest.mark.parametrize("which", range(len(SPANS)))
def test_moves_are_differences_between_the_means_of_adjacent_spans(which):
    values, span = np.random.default_rng(which).normal(size=3_074).cumsum(), SPANS[which]
    halves = values[:-2].reshape(-1, span // 2).mean(axis=1)
    moves = np.abs(halves[3:] + halves[2:-1] - halves[1:-2] - halves[:-3]) / 2
    state = measured(values)
    assert state["sizes"][which, LEVEL] == pytest.approx([moves.sum(), len(moves)])
    assert max(
        state["peaks"][which, LEVEL, 0], abs(state["rising"][which, LEVEL])
    ) == pytest.approx(moves.max())


def test_spikes_are_no_moves():
    values = np.random.default_rng(0).normal(size=3_000)
    plain = usual_move(measured(values, 1.0), 0, LEVEL)
    values[::100] = 1e6
    assert usual_move(measured(values, 1.0), 0, LEVEL) < 1.5 * plain  # each counts as 4 sd


@pytest.mark.parametrize("share", [0.0, 0.5, 1.0])
def test_an_alarms_moves_count_at_the_share_that_its_verdict_gives_them(share):
    moves = measured(np.repeat([0.0, 8.0], [1_000, 100]), alarm_from=1_000)
    assert moves["peaks"][0, LEVEL, 0] == 0
    settle_alarm(moves, share)
    assert moves["peaks"][0, LEVEL, 0] == pytest.approx(8 * share)


def usual_after_an_alarm(becomes_relative):
    """Noise about a level of 1,000, whose second half comes while an alarm is open."""
    state = np.zeros(1, STATE)[0]
    state["noise"] = 50.0
    for row, departure in enumerate(np.random.default_rng(0).normal(0, 50, 600)):
        state["departure"], state["alarm_age"] = departure, row >= 300
        note_departure(state, 300.0 * row, 1_000 + departure, 1.0, True)
    measure_as_shares(state["moves"], 1_000.0, becomes_relative, 300.0)
    settle_alarm(state["moves"], 1.0)
    return usual_move.py_func(state["moves"], 0, LEVEL)


def test_the_moves_of_an_open_alarm_change_their_unit_with_the_rest():
    assert usual_after_an_alarm(True) == pytest.approx(usual_after_an_alarm(False) / 1_000)
