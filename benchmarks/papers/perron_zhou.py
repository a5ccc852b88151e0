"""Tables 1, 5, 7, 10 and 14 of Perron and Zhou's simulations, beside the paper's figures.

Run as ``python -m benchmarks.papers.perron_zhou [REPLICATIONS] [TABLE]...``. A star marks a cell
more than three standard errors from the paper's, counting the error of both simulations.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

import offline
from detectors.numerics.compiled import Floats
from offline.core.tables import Table
from offline.dating.joint.hypotheses import JointTest, JointTests
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.joint.selection import candidates, lowest
from offline.dating.joint.sequential import Assumptions, sequential_breaks

PAPER_REPLICATIONS = 1000

# By ARCH coefficient: the size with the hybrid psi.
TABLE_1 = {0.1: 0.042, 0.2: 0.049, 0.3: 0.048, 0.4: 0.040, 0.5: 0.042}
# By rise in variance: supLR1, UDmax and the CUSUM of squares at T = 100, then at T = 200.
TABLE_5 = {
    0.0: (0.046, 0.041, 0.030, 0.041, 0.041, 0.031),
    0.25: (0.053, 0.050, 0.060, 0.129, 0.126, 0.098),
    0.5: (0.159, 0.159, 0.134, 0.363, 0.350, 0.345),
    0.75: (0.308, 0.300, 0.291, 0.618, 0.607, 0.595),
    1.0: (0.462, 0.448, 0.427, 0.803, 0.796, 0.805),
    1.25: (0.573, 0.558, 0.560, 0.932, 0.928, 0.905),
    1.5: (0.761, 0.614, 0.645, 0.969, 0.965, 0.964),
}
# By rise in variance: one break, two and UDmax at each trimming, then the CUSUM of squares.
TABLE_7_TRIMS = (0.1, 0.15, 0.2, 0.25)
TABLE_7 = {
    0.0: (33, 33, 32, 36, 33, 33, 40, 35, 39, 41, 35, 41, 26),
    0.25: (71, 57, 69, 80, 62, 71, 80, 76, 81, 87, 91, 81, 39),
    0.5: (124, 133, 117, 137, 167, 142, 141, 197, 154, 138, 234, 150, 69),
    0.75: (174, 252, 193, 182, 321, 218, 184, 369, 219, 198, 439, 242, 89),
    1.0: (202, 394, 271, 241, 484, 325, 266, 570, 364, 287, 621, 374, 118),
    1.25: (280, 546, 403, 328, 631, 466, 367, 704, 507, 387, 774, 532, 154),
    1.5: (372, 673, 521, 418, 760, 586, 454, 825, 629, 477, 868, 660, 186),
    2.0: (502, 866, 721, 535, 915, 783, 572, 950, 819, 624, 965, 837, 300),
    2.5: (592, 934, 827, 675, 968, 878, 714, 982, 909, 750, 990, 922, 348),
    3.0: (681, 977, 909, 749, 986, 938, 780, 992, 960, 823, 998, 971, 397),
}
# By length and trimming: the size of supLR4 for (1, 1), (1, 2) and (2, 1), and of UDmax.
TABLE_10 = {
    (100, 0.2): (0.041, 0.050, 0.045, 0.052),
    (100, 0.15): (0.046, 0.053, 0.043, 0.046),
    (100, 0.1): (0.057, 0.058, 0.052, 0.054),
    (200, 0.2): (0.050, 0.044, 0.052, 0.046),
    (200, 0.15): (0.054, 0.050, 0.047, 0.047),
    (200, 0.1): (0.048, 0.040, 0.046, 0.045),
}


class Design(NamedTuple):
    """A shift in mean and a rise in variance, each from a share of the sample on."""

    shift: float = 0.0
    shift_from: float = 0.5
    rise: float = 0.0
    rise_from: float = 0.5
    rise_until: float = 1.0
    rows: int = 200
    arch: float = 0.0


STABLE, WEAK = Design(), Design(1, 0.25, 1, 0.75)
# How often the paper chose the right numbers of breaks, and the right number of dates.
TABLE_14 = {
    STABLE: (0.966, 0.944),
    Design(shift=1): (0.934, 0.943),
    Design(shift=2): (0.933, 0.946),
    Design(shift=3): (0.928, 0.943),
    Design(rise=1): (0.628, 0.632),
    Design(rise=2): (0.940, 0.919),
    Design(rise=3): (0.971, 0.945),
    Design(1, 0.5, 1, 0.5): (0.801, 0.946),
    Design(1, 0.5, 3, 0.5): (0.966, 0.948),
    Design(1, 0.5, 1, 0.7): (0.512, 0.195),
    Design(1, 0.5, 3, 0.7): (0.778, 0.701),
    Design(1, 0.5, 5, 0.7): (0.734, 0.891),
    Design(2, 0.5, 2, 0.7): (0.883, 0.513),
    WEAK: (0.329, 0.315),
    Design(2, 0.25, 2, 0.75): (0.757, 0.762),
    Design(1, 0.25, 3, 0.75): (0.868, 0.933),
}


def series(design: Design, replications: int) -> Floats:
    """A row for each replication. Each design has a stream of its own."""
    rng = np.random.default_rng([round(100 * value) for value in design])
    errors = rng.normal(size=(replications, design.rows))
    share = np.arange(1, design.rows + 1) / design.rows
    variance = 1 + design.rise * ((share > design.rise_from) & (share <= design.rise_until))
    previous = np.full(replications, 1 / (1 - design.arch))
    for t in range(design.rows):
        errors[:, t] *= np.sqrt(variance[t] + design.arch * previous)
        previous = errors[:, t] ** 2
    return np.asarray(errors + design.shift * (share > design.shift_from))


def joint_tests(y: Floats, trim: float) -> JointTests:
    """The proof of optimality is skipped: it takes most of the time and seldom moves a date."""
    likelihood = Likelihood(y, np.ones((len(y), 1)))
    return JointTests(JointSearch(likelihood, round(trim * len(y)), 0), Assumptions(trim))


def rejections(
    design: Design, trim: float, replications: int, run: Callable[[JointTests], Iterable[JointTest]]
) -> list[float]:
    """How often each of the tests rejects at 5%."""
    p_values = [
        [test.p_value for test in run(joint_tests(y, trim))] for y in series(design, replications)
    ]
    return list(np.mean(np.array(p_values) < 0.05, axis=0))


def cusum_rejections(design: Design, replications: int) -> float:
    batteries = (offline.test(y, tests="cusumsq-robust") for y in series(design, replications))
    return float(np.mean([battery.tests[0].p_value < 0.05 for battery in batteries]))


def table_1_row(arch: float, replications: int) -> list[float]:
    return rejections(Design(rows=100, arch=arch), 0.2, replications, lambda t: [t.both(1, 1)])


def table_5_row(rise: float, rows: int, replications: int) -> list[float]:
    design = Design(rise=rise, rows=rows)
    ratios = rejections(design, 0.25, replications, lambda t: [t.variance(1), t.any_variance(2)])
    return [*ratios, cusum_rejections(design, replications)]


def table_7_row(rise: float, trim: float, replications: int) -> list[float]:
    most = {0.2: 3, 0.25: 2}.get(trim, 5)  # Bai and Perron's bounds
    return rejections(
        _bump(rise), trim, replications, lambda t: [*map(t.variance, (1, 2)), t.any_variance(most)]
    )


def table_10_row(rows: int, trim: float, replications: int) -> list[float]:
    def run(tests: JointTests) -> list[JointTest]:
        return [tests.both(1, 1), tests.both(1, 2), tests.both(2, 1), tests.any_break(2, 2)]

    return rejections(Design(rows=rows), trim, replications, run)


def table_14_row(design: Design, replications: int) -> dict[str, float]:
    """How often each selection is right, and the sequential one about the number of dates."""
    truth = int(design.shift != 0), int(design.rise != 0)
    dates = sum(truth) if design.shift_from != design.rise_from else max(truth)
    right: Counter[str] = Counter()
    for y in series(design, replications):
        tests = joint_tests(y, 0.15)
        found = sequential_breaks(tests.search, 2, tests.assumed, 0.05)
        chosen = lowest(candidates(tests, range(3), range(3), 0.05)).optimum
        right["sequential"] += found.counts == truth
        right["dates"] += len(found.dates) == dates
        right["penalised"] += chosen.breaks.counts == truth
    return {name: count / replications for name, count in right.items()}


def agrees(ours: float, papers: float, replications: int) -> bool:
    """Whether two shares are within three standard errors of each other."""
    total = replications + PAPER_REPLICATIONS
    pooled = (ours * replications + papers * PAPER_REPLICATIONS) / total
    variance = pooled * (1 - pooled) * (1 / replications + 1 / PAPER_REPLICATIONS)
    return abs(ours - papers) <= 3 * math.sqrt(variance)


def _bump(rise: float) -> Design:
    return Design(rise=rise, rise_from=0.3, rise_until=0.6)


def _cells(ours: Sequence[float], papers: Sequence[float], replications: int) -> list[str]:
    return [
        f"{mine:.3f} ({theirs:.3f}){'' if agrees(mine, theirs, replications) else '*'}"
        for mine, theirs in zip(ours, papers, strict=True)
    ]


def table_1(count: int) -> Iterator[Table]:
    rows = [[str(g), *_cells(table_1_row(g, count), [size], count)] for g, size in TABLE_1.items()]
    yield Table("Table 1: size of supLR4 with ARCH errors", ("gamma", "hybrid psi"), rows)


def table_5(count: int) -> Iterator[Table]:
    for length, part in ((100, slice(3)), (200, slice(3, 6))):
        rows = [
            [str(rise), *_cells(table_5_row(rise, length, count), paper[part], count)]
            for rise, paper in TABLE_5.items()
        ]
        header = ("delta", "supLR1", "UDmax", "CUSUM of squares")
        yield Table(f"Table 5: one break in variance, T = {length}", header, rows)


def table_7(count: int) -> Iterator[Table]:
    shares = {rise: [each / 1000 for each in paper] for rise, paper in TABLE_7.items()}
    for i, trim in enumerate(TABLE_7_TRIMS):
        rows = [
            [str(rise), *_cells(table_7_row(rise, trim, count), paper[3 * i : 3 * i + 3], count)]
            for rise, paper in shares.items()
        ]
        header = ("delta", "supLR1(1)", "supLR1(2)", "UDmax")
        yield Table(f"Table 7: two breaks in variance, trim {trim}", header, rows)
    rows = [
        [str(rise), *_cells([cusum_rejections(_bump(rise), count)], paper[-1:], count)]
        for rise, paper in shares.items()
    ]
    yield Table("Table 7: two breaks in variance", ("delta", "CUSUM of squares"), rows)


def table_10(count: int) -> Iterator[Table]:
    rows = [
        [*map(str, case), *_cells(table_10_row(*case, count), paper, count)]
        for case, paper in TABLE_10.items()
    ]
    header = ("T", "trim", "(1, 1)", "(1, 2)", "(2, 1)", "UDmax")
    yield Table("Table 10: size of supLR4", header, rows)


def table_14(count: int) -> Iterator[Table]:
    rows = []
    for design, paper in TABLE_14.items():
        right = table_14_row(design, count)
        changes = ((design.shift, design.shift_from), (design.rise, design.rise_from))
        rows.append(
            [f"{size:g} at {share}" if size else "none" for size, share in changes]
            + _cells([right["sequential"], right["dates"]], paper, count)
            + [f"{right['penalised']:.3f}"]
        )
    header = ("mean", "variance", "sequential", "its number of dates", "penalised")
    yield Table("Table 14: how often the numbers of breaks are right", header, rows)


def wald_tests(y: Floats) -> JointTests:
    return JointTests(joint_tests(y, 0.15).search, Assumptions(0.15, serial_correlation=True))


def wald_row(root: float, replications: int) -> list[float]:
    p_values = []
    for errors in series(STABLE, replications):
        tests = wald_tests(lfilter([1.0], [1.0, -root], errors))
        found = tests.coefficients(1), tests.both(1, 1), tests.any_break(2, 2)
        p_values.append([test.p_value for test in found])
    return list(np.mean(np.less(p_values, 0.05), axis=0))


def wald_sizes(count: int) -> Iterator[Table]:
    """Not in the paper: the size of the Wald forms with AR(1) errors."""
    rows = [
        [str(root), *(f"{size:.3f}" for size in wald_row(root, count))] for root in (0.0, 0.5, 0.8)
    ]
    yield Table("Size of the Wald forms, T = 200", ("AR(1)", "supF3", "supF4", "UDmaxF4"), rows)


TABLES = {
    "1": table_1,
    "5": table_5,
    "7": table_7,
    "10": table_10,
    "14": table_14,
    "wald": wald_sizes,
}

if __name__ == "__main__":
    replications = int(sys.argv[1]) if len(sys.argv) > 1 else PAPER_REPLICATIONS
    print(f"{replications} replications; the paper's figure is in brackets")
    for name in sys.argv[2:] or TABLES:
        for table in TABLES[name](replications):
            print(f"\n{table}", flush=True)
