"""A result finds its plot by name, which no static check follows."""

import numpy as np

import offline

FIRST, SECOND = np.random.default_rng(0).normal(size=(2, 120))


def test_a_fitted_model_draws_its_series():
    top, *paths = offline.fit(FIRST, model="rolling").plot().axes
    assert paths
    assert any(np.array_equal(line.get_ydata(), FIRST) for line in top.lines)


def test_a_copula_dating_draws_both_series_and_the_ratios():
    dating = offline.date(FIRST, FIRST + SECOND, method="copula")
    assert len(dating.plot().axes) == 3
