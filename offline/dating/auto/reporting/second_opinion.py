"""Where ``auto`` finds no break in the mean, what a test that allows for persistence says."""

from dataclasses import replace

import numpy as np

from offline.core.covariance import Covariance
from offline.core.errors import TooLittleData
from offline.core.tables import probability
from offline.core.wording import short_time
from offline.dating.auto.alternatives.persistence import is_walk
from offline.dating.auto.explanation import Explanation
from offline.dating.bai_perron.counting import CountTests
from offline.dating.search import search_partitions
from offline.dating.trimming import plan_search

_SIGNIFICANCE = 0.01
# A longer series is tested on the means of blocks of rows, since the search is quadratic.
_MOST_ROWS = 500


def second_opinion(found: Explanation) -> list[str]:
    """Bai and Perron's UDmax, with a covariance that is robust to autocorrelation."""
    problem, fit = found.problem, found.fit
    if fit.breaks or found.only_turns or is_walk(fit) or fit.terms.rho**2 * problem.n < 4:
        return []
    has_slope = bool(fit.coefficients[0, -1])
    starts = np.arange(0, problem.n, -(-problem.n // _MOST_ROWS))
    means = np.add.reduceat(problem.rows, starts) / np.diff(starts, append=problem.n)[:, None]
    x = np.ascontiguousarray(means[:, : -1 if has_slope else -2])
    kinds = (*found.sample.x_kinds, *["trend"] * has_slope)
    model = replace(found.sample.model, trend=found.sample.model.trend or has_slope)
    sample = replace(
        found.sample, y=means[:, -1].copy(), x=x, x_kinds=kinds, fixed=x[:, :0], model=model
    )
    try:
        search = plan_search(sample)
    except TooLittleData:
        return []
    partitions = search_partitions(sample, search)
    tests = CountTests(sample, search, partitions, Covariance("prewhitened", True))
    if not tests.double_max or not tests.double_max[0].rejects(_SIGNIFICANCE):
        return []
    count = 1 + int(np.argmax([test.statistic for test in tests.sup_f]))
    dates = ", ".join(
        short_time(found.sample.label(starts[at])) for at in partitions.indices[count]
    )
    p_value = probability(tests.double_max[0].p_value)
    return [
        "Persistent noise explains the swings of the mean about as well as breaks do, but a test "
        f"that allows for it rejects stability (UDmax, p {p_value}) "
        f"and points to {dates}. Try --method bai-perron{' --trend' * has_slope}."
    ]
