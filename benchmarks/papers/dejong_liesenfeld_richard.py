"""The experiments of DeJong, Liesenfeld and Richard (2006), beside the paper's figures.

Run as ``python -m benchmarks.papers.dejong_liesenfeld_richard [REPLICATIONS]``.
"""

import sys
from collections.abc import Iterator

import numpy as np
from scipy.signal import lfilter

from detectors.numerics.compiled import Floats
from offline.core.tables import Table
from offline.dating.joint.breaks import KINDS
from offline.dating.joint.likelihood import Likelihood
from offline.dating.joint.search import JointSearch
from offline.dating.probabilistic.baselines import baseline_date
from offline.dating.probabilistic.density import KernelRegimes
from offline.dating.probabilistic.forms import FORMS
from offline.dating.probabilistic.gaussian import GaussianRegimes
from offline.dating.probabilistic.locating import locate
from offline.dating.probabilistic.options import resolve_options

ROWS, REFERENCE = 222, 33
# By experiment: the rows before the break, and the innovations' sd before and after it.
EXPERIMENTS = {
    1: (147, 4.46, 2.0),
    2: (111, 4.46, 2.0),
    3: (75, 4.46, 2.0),
    4: (147, 2.0, 4.46),
    5: (111, 2.0, 4.46),
    6: (75, 2.0, 4.46),
}
# The standard deviation of the estimated date, in experiments 1 to 6.
TABLE_IV = {
    "one-shot": (6.15, 7.42, 8.52, 8.83, 7.67, 6.40),
    "sequential": (5.65, 6.50, 7.09, 7.29, 6.67, 5.81),
}
TABLE_II = {
    "sup-wald": (13.23, 23.21, 34.53, 35.68, 23.68, 13.59),
    "squares": (20.44, 15.36, 12.14, 12.33, 15.85, 20.72),
    "absolute": (10.07,),
}
TABLE_V = {"one-shot": 6.04, "sequential": 5.63}
TABLE_V_BANDWIDTHS = np.array([1.737, 1.026])


def growth(
    experiment: int, replications: int, freedom: int | None = None
) -> Iterator[tuple[Floats, Floats]]:
    """The response and design of the paper's AR(1), with Student's t errors if ``freedom``."""
    date, before, after = EXPERIMENTS[experiment]
    rng = np.random.default_rng(experiment)
    sds = np.repeat([before, after], [date + 1, ROWS - date])
    for _ in range(replications):
        errors = rng.standard_t(freedom, ROWS + 1) if freedom else rng.normal(size=ROWS + 1)
        series = 2.20 / (1 - 0.34) + lfilter([1.0], [1.0, -0.34], sds * errors)
        yield series[1:], np.column_stack([np.ones(ROWS), series[:-1]])


def spreads(experiment: int, replications: int, kernel: bool = False) -> dict[str, float]:
    """The sd of the date from each of the paper's estimators, or from their kernel versions."""
    dates: dict[str, list[int]] = {}
    for y, x in growth(experiment, replications):
        gaussian = GaussianRegimes(y, x, "variance")
        if kernel:
            regimes = KernelRegimes(
                gaussian.errors(0, 0), TABLE_V_BANDWIDTHS / gaussian.scale, False
            )
            found = {form: FORMS[form](regimes, REFERENCE)[0] for form in TABLE_V}
        else:
            found = {name: form(gaussian, REFERENCE)[0] for name, form in FORMS.items()}
            found |= {form: baseline_date(gaussian.y, form, REFERENCE) for form in TABLE_II}
        for form, date in found.items():
            dates.setdefault(form, []).append(date)
    return {form: float(np.std(each)) for form, each in dates.items()}


def profile(experiment: int, replications: int, freedom: int | None = None) -> tuple[float, float]:
    """The default form's sd, and how often its 95% interval holds the true date."""
    options = resolve_options(None, None, "gaussian", None, 0.95, 0)
    truth, dates, covered = EXPERIMENTS[experiment][0], [], 0
    for y, x in growth(experiment, replications, freedom):
        search = JointSearch(Likelihood(y, x), REFERENCE)
        found = locate(search, search.best_of_kind(1, KINDS[options.change]).breaks, options)
        dates.append(found.dates[0])
        covered += found.intervals[0][0] <= truth <= found.intervals[0][1]
    return float(np.std(dates)), covered / replications


def _beside(ours: float, papers: float) -> str:
    return f"{ours:.2f} ({papers:.2f}, {ours / papers - 1:+.0%})"


def tables(replications: int) -> Iterator[Table]:
    measured = {experiment: spreads(experiment, replications) for experiment in EXPERIMENTS}
    for title, published in (("Table IV", TABLE_IV | {"iterated": ()}), ("Table II", TABLE_II)):
        rows = [
            [str(experiment)]
            + [
                _beside(ours[form], paper[experiment - 1])
                if experiment <= len(paper)
                else f"{ours[form]:.2f}"
                for form, paper in published.items()
            ]
            for experiment, ours in measured.items()
        ]
        yield Table(
            f"{title}: sd of the date (paper, difference)", ("experiment", *published), rows
        )
    kernel = spreads(1, replications, kernel=True)
    row = ["1", *(_beside(kernel[form], paper) for form, paper in TABLE_V.items())]
    yield Table("Table V: the kernel likelihood", ("experiment", *TABLE_V), [row])


def profile_table(replications: int) -> Table:
    cases = [(experiment, None) for experiment in EXPERIMENTS] + [(1, 5), (1, 3)]
    rows = []
    for experiment, freedom in cases:
        spread, coverage = profile(experiment, replications, freedom)
        errors = f"t({freedom})" if freedom else "normal"
        best = "-" if freedom else f"{TABLE_IV['sequential'][experiment - 1]:.2f}"
        rows.append([str(experiment), errors, f"{spread:.2f}", best, f"{coverage:.1%}"])
    header = ("experiment", "errors", "sd", "paper's best", "95% interval covers")
    return Table(f"The default form, {replications} replications", header, rows)


if __name__ == "__main__":
    # The errors in a date have such long tails that an sd needs this many to be known to 2%.
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
    print(f"{count} replications")
    for table in tables(count):
        print(f"\n{table}", flush=True)
    print(f"\n{profile_table(max(count // 6, 1))}")
