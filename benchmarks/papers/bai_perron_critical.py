"""Our simulated critical values beside those of Bai and Perron (1998, 2003).

Run as ``python -m benchmarks.papers.bai_perron_critical [FOLDER]``. The published values are not
distributed; the default folder is ``../shared/reference/critical``.
"""

import csv
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.tables import Table
from offline.limits.multiple import double_max_roots, sup_f_roots
from offline.limits.simulated import critical_value

# From the number of coefficients, the trimming and the table's own count, to the 5% value.
LAWS: dict[str, Callable[[int, float, int], float]] = {
    "supf": lambda q, trim, k: critical_value(0.05, sup_f_roots(q, trim, k)),
    "udmax": lambda q, trim, most: critical_value(0.05, double_max_roots("udmax", q, trim, most)),
    "wdmax": lambda q, trim, most: critical_value(0.05, double_max_roots("wdmax", q, trim, most)),
    "seq": lambda q, trim, old: critical_value(1 - 0.95 ** (1 / (old + 1)), sup_f_roots(q, trim)),
}


def differences(folder: Path, law: str) -> Floats:
    """Ours over the published 5% value, less one, for each row of a table."""
    rows = csv.reader((folder / f"bai_perron_{law}.csv").read_text().splitlines()[1:])
    return np.array(
        [
            LAWS[law](int(q), float(trim), int(count)) / float(value) - 1
            for trim, alpha, q, count, value in rows
            if float(alpha) == 0.05
        ]
    )


def main(folder: str = "../shared/reference/critical") -> None:
    if not Path(folder).is_dir():
        print(f"Skipped: the published values are not in {folder}.")
        return
    rows = []
    for law in LAWS:
        gaps = differences(Path(folder), law)
        figures = gaps.mean(), gaps.std(), np.abs(gaps).max()
        beyond = (np.abs(gaps) > 0.03).sum()
        rows.append((law, str(len(gaps)), *(f"{each:.2%}" for each in figures), str(beyond)))
    header = ("table", "values", "mean", "sd", "largest", "beyond 3%")
    print(Table("Differences from the published 5% critical values", header, rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
