"""``date`` with no flags on everyday operations.

``python -m benchmarks.auto.situations [SEEDS] [FIRST_SEED]``
"""

import sys

import numpy as np
import pandas as pd

import offline
from benchmarks.situations import SITUATIONS


def dated(case):
    """Times that count runs stay numbers."""
    if case.labels is not None:
        return offline.date(case.values, time=case.labels)
    time = pd.to_datetime(case.seconds, unit="s") if case.seconds[0] else case.seconds
    return offline.date(case.values, time=time, counter=case.counter)


def is_right(case, dating):
    return len(dating.breaks) == len(case.breaks) and all(
        abs(found.index - date) <= case.tolerance
        and case.changed in (None, *found.changed)
        and case.says in dating.summary().replace("->", "to")
        for found, date in zip(dating.breaks, case.breaks, strict=True)
    )


def share_right(name, seeds, vary):
    cases = (SITUATIONS[name](np.random.default_rng(seed), vary) for seed in seeds)
    return np.mean([is_right(case, dated(case)) for case in cases])


def main(count="40", first="0"):
    seeds = range(int(first), int(first) + int(count))
    print("Situation | Right | With other shapes, sizes and paces")
    for name in SITUATIONS:
        shares = (f"{share_right(name, seeds, vary):.0%}" for vary in (False, True))
        print(name, *shares, sep=" | ", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
