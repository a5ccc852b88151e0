"""Tables 1 to 4 of Bai (1999), "Likelihood ratio tests for multiple structural changes".

Run as ``python -m benchmarks.papers.bai_1999 [repetitions]``. A figure is marked if it is more
than three standard errors from the paper's, counting the simulation error of both.
"""

import math
import sys

import numpy as np

import offline
from detectors.numerics.compiled import Floats
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.tables import Table
from offline.dating import bai_perron, sequential
from offline.dating.bai_perron.counting import rejections

ROWS, MIN_SEGMENT, PAPER_REPETITIONS = 150, 5, 5_000
# Each regime's intercept and slope.
DESIGNS = {
    "I": ((1.0, 1.0), (1.5, 1.5), (2.0, 2.0)),
    "II": ((10.0, 0.5), (10.0, 0.4), (10.0, 0.5)),
    "III": ((1.0, 1.0), (1.1, 1.1), (1.2, 1.2)),
}
# Percent rejections for l = 0, 1, 2 at 5% and 10%; then how often 0 to 4+ breaks were chosen.
PAPER = {
    "sup LR": {
        "I": ((100, 100, 95.7, 97.5, 4.8, 10.1), (0, 233, 4524, 240, 3)),
        "II": ((100, 100, 99.9, 99.9, 5.4, 10.7), (0, 3, 4726, 267, 4)),
        "III": ((100, 100, 100, 100, 3.3, 6.7), (0, 0, 4835, 163, 2)),
    },
    "conditional": {
        "I": ((100, 100, 89.9, 94.7, 4.3, 8.1), (0, 504, 4211, 270, 15)),
        "II": ((100, 100, 97.5, 98.7, 5.4, 10.1), (0, 124, 4133, 678, 65)),
        "III": ((100, 100, 100, 100, 6.4, 10.9), (0, 0, 4679, 310, 11)),
    },
}


def simulate(design: str, rng: np.random.Generator) -> offline.Sample:
    """150 rows with breaks after 50 and 100."""
    intercept, slope = np.repeat(DESIGNS[design], ROWS // 3, axis=0).T
    shocks = intercept + rng.normal(size=ROWS)
    if design == "I":
        z = rng.normal(1, 1, ROWS)
        return offline.prepare(shocks + slope * z, z)
    if design == "III":
        return offline.prepare(shocks + slope * np.arange(1, ROWS + 1), trend=True)
    # The paper does not give the start; its figures hold for 0 and not for the mean.
    y = np.zeros(ROWS + 1)
    for t in range(ROWS):
        y[t + 1] = shocks[t] + slope[t] * y[t]
    return offline.prepare(y, lags=1)


TITLES = (
    "Table 1: rejections of sup LR(l+1|l), percent",
    "Table 2: breaks chosen by sup LR, percent",
    "Table 3: rejections of the conditional test supF(l+1|l), percent",
    "Table 4: breaks chosen by the conditional test, one at a time, percent",
)
_TESTS = [f"l={breaks}, {size}%" for breaks in range(3) for size in (5, 10)]
_COUNTS = ["0", "1", "2", "3", "4+"]


def _rejected(tests: tuple[HypothesisTest, ...]) -> list[bool]:
    return [test.rejects(size) for test in tests[:3] for size in (0.05, 0.10)]


def _outcomes(sample: offline.Sample) -> list[Floats]:
    """One sample's contribution to each table."""
    bounds = {"max_breaks": 4, "min_segment": MIN_SEGMENT}
    ratios = bai_perron.estimate(sample, breaks=0, **bounds).count_tests.likelihood_ratio
    # The paper's conditional test has Bai and Perron's critical values, which allow for no trend.
    plain = offline.prepare(sample.y, sample.x[:, 1:])
    conditional = bai_perron.estimate(plain, breaks=0, **bounds).count_tests.next_break
    one_by_one = sequential.estimate(plain, repartition=False, **bounds)
    return [
        np.array(_rejected(ratios)),
        np.eye(5)[rejections(ratios, 0.05)],
        np.array(_rejected(conditional)),
        np.eye(5)[len(one_by_one.breaks)],
    ]


def reproduce(design: str, repetitions: int) -> list[tuple[Floats, Floats, Floats]]:
    """For each table: our shares, the paper's, and the gaps in standard errors."""
    rng = np.random.default_rng(0)
    outcomes = [_outcomes(simulate(design, rng)) for _ in range(repetitions)]
    published = [
        np.array(figures) / total
        for test in PAPER.values()
        for figures, total in zip(test[design], (100, PAPER_REPETITIONS), strict=True)
    ]
    tables = []
    for column, paper in zip(zip(*outcomes, strict=True), published, strict=True):
        ours = np.mean(column, axis=0)
        # The paper rounds to a tenth of a percent, so nothing is known to be rarer.
        share = np.clip((ours + paper) / 2, 0.001, 0.999)
        error = np.sqrt(share * (1 - share)) * math.sqrt(1 / repetitions + 1 / PAPER_REPETITIONS)
        tables.append((ours, paper, (ours - paper) / error))
    return tables


def main(repetitions: int = 2_000) -> None:
    results = {design: reproduce(design, repetitions) for design in DESIGNS}
    for i, title in enumerate(TITLES):
        rows = [
            [design]
            + [
                f"{100 * ours:.1f} ({100 * paper:.1f})" + " !" * int(abs(gap) > 3)
                for ours, paper, gap in zip(*tables[i], strict=True)
            ]
            for design, tables in results.items()
        ]
        header = ["design", *(_COUNTS if i % 2 else _TESTS)]
        print(Table(f"{title} (the paper's in brackets)", header, rows), end="\n\n")
    gaps = np.abs(np.concatenate([table[2] for tables in results.values() for table in tables]))
    print(f"{repetitions} samples a design; the largest gap is {gaps.max():.1f} standard errors.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
