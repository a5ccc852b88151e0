"""How often each test rejects a stable regression at the 5% level.

Run as ``python -m benchmarks.size [repetitions] [rows]``.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import offline
from detectors.numerics.compiled import Floats
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.tables import Table
from offline.dating.bai_perron import estimate
from offline.stability.battery import TESTS

COEFFICIENTS = (1, 3, 5)
BOUNDS = (0.03, 0.07)
# A bootstrap test has its nominal size with this few draws too; only its power gains from more.
_OF_STABILITY = [name for name in TESTS if name != "zivot-andrews"]
_DRAWS = 39


def stable_tests(
    rng: np.random.Generator, rows: int, coefficients: int
) -> Iterator[HypothesisTest]:
    """Every test of one sample with normal regressors and errors."""
    sample = offline.prepare(rng.normal(size=rows), rng.normal(size=(rows, coefficients - 1)))
    seed = int(rng.integers(2**31))
    yield from offline.test(sample, tests=_OF_STABILITY, at=rows * 3 // 4, draws=_DRAWS, seed=seed)
    # The tests of one more break are only under their null where there are no breaks to begin with.
    dating = estimate(sample, breaks=0)
    yield from dating.count_tests.sup_f + dating.count_tests.double_max
    yield dating.count_tests.likelihood_ratio[0]


def autocorrelated_tests(
    rng: np.random.Generator, rows: int, coefficients: int
) -> Iterator[HypothesisTest]:
    """The HAC forms, and plain sup-F for contrast, with AR(0.5) regressors and errors."""
    columns = rng.normal(size=(rows + 50, coefficients))
    for t in range(1, len(columns)):
        columns[t] += 0.5 * columns[t - 1]
    names = ["sup-f-hac", "ave-f-hac", "exp-f-hac", "sup-f"]
    yield from offline.test(columns[50:, 0], columns[50:, 1:], tests=names)


def heteroskedastic_tests(
    rng: np.random.Generator, rows: int, coefficients: int
) -> Iterator[HypothesisTest]:
    """The robust forms, and plain sup-F, with errors whose size follows the last regressor."""
    x = rng.normal(size=(rows, coefficients))
    y = rng.normal(size=rows) * np.sqrt(0.5 + x[:, -1] ** 2)
    names = ["sup-f-hc", "ave-f-hc", "exp-f-hc", "nyblom-hc", "sup-f-wild", "sup-f"]
    yield from offline.test(y, x[:, 1:], tests=names, draws=_DRAWS, seed=int(rng.integers(2**31)))


DESIGNS = {
    "Independent normal errors": stable_tests,
    "AR(0.5) regressors and errors": autocorrelated_tests,
    "Heteroskedastic errors": heteroskedastic_tests,
}


def sizes(design: str, repetitions: int, rows: int) -> dict[str, Floats]:
    """By test, the share of rejections for each number of coefficients."""
    rng = np.random.default_rng(0)
    rejected: dict[str, Floats] = defaultdict(lambda: np.zeros(len(COEFFICIENTS)))
    for column, coefficients in enumerate(COEFFICIENTS):
        for _ in range(repetitions):
            for test in DESIGNS[design](rng, rows, coefficients):
                rejected[test.name][column] += test.rejects()
    return {name: counts / repetitions for name, counts in rejected.items()}


def main(repetitions: int = 2_000, rows: int = 500) -> None:
    header = ("test", *(f"{count} coefficients" for count in COEFFICIENTS))
    for design in DESIGNS:
        lines = [
            (name, *(f"{s:.1%}" + " !" * (not BOUNDS[0] <= s <= BOUNDS[1]) for s in shares))
            for name, shares in sizes(design, repetitions, rows).items()
        ]
        title = f"{design}: {rows} rows, {repetitions} samples (! outside 3% to 7%)"
        print(Table(title, header, lines), end="\n\n", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
