import math

import numpy as np
import pytest

from monitor.incidents.peaks import Peaks


def level_of(scores, rarity):
    peaks = Peaks()
    for score in scores:
        peaks.add(score, 0, 4_000)
    return peaks.level(rarity)


def test_the_level_is_the_exponential_distributions_own():
    generator = np.random.default_rng(0)
    levels = [level_of(generator.exponential(size=5_000).tolist(), 9.0) for _ in range(30)]
    assert np.mean(levels) == pytest.approx(9.0, abs=0.6)


def test_a_few_incidents_hardly_move_it():
    scores = np.random.default_rng(0).exponential(size=5_000)
    scores[[2_000, 3_000, 4_000]] = 1_000
    assert level_of(scores.tolist(), math.log(4_000)) < 15
