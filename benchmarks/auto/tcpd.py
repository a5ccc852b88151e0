"""``date`` with no flags on the Turing Change Point Dataset (van den Burg and Williams, 2020).

``python -m benchmarks.auto.tcpd [FOLDER]``; FOLDER holds a CSV for each series, annotations.json
and published_scores.csv. The labels are those of the data set's own annotators.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import offline
from monitor.cli.each_series import series_of
from monitor.cli.options import FileOptions, ModelOptions
from monitor.cli.samples import inputs_of

MARGIN = 5
# As in the paper's averages.
UNSCORED = ("quality_control", "uk_coal_employ")


def cover(annotations, found, n):
    """Each annotated segment's best overlap with a found one, weighted by its length."""

    def cut(points):
        return list(pairwise(sorted({0, n, *points})))

    def jaccard(one, other):
        shared = max(min(one[1], other[1]) - max(one[0], other[0]), 0)
        return shared / (one[1] - one[0] + other[1] - other[0] - shared)

    def covered(points):
        return sum(
            (b - a) * max(jaccard((a, b), own) for own in cut(found)) for a, b in cut(points)
        )

    return np.mean([covered(points) / n for points in annotations])


def f1(annotations, found):
    """Precision against all the annotators together, and recall against each."""
    found = {0, *found}
    truths = [{0, *points} for points in annotations]

    def matches(truth):
        free = set(found)
        for point in sorted(truth):
            near = [each for each in free if abs(each - point) <= MARGIN]
            if near:
                free.remove(min(near, key=lambda each: (abs(each - point), each)))
        return len(found) - len(free)

    precision = matches(set().union(*truths)) / len(found)
    recall = np.mean([matches(truth) / len(truth) for truth in truths])
    return 2 * precision * recall / (precision + recall)


def read_series(folder):
    """Each series as the command reads it, with its annotations."""
    for name, marked in json.loads((folder / "annotations.json").read_text()).items():
        (series,) = series_of(FileOptions(path=folder / f"{name}.csv"), ModelOptions())
        yield name, inputs_of(series, ModelOptions()), list(marked.values())


def scores(folder):
    """A row for each series."""
    rows = {}
    for name, inputs, annotations in read_series(folder):
        found = offline.date(inputs).indices
        rows[name] = {
            "cover": cover(annotations, found, len(inputs.y)),
            "f1": f1(annotations, found),
            "scored": not name.startswith(UNSCORED),
            "breaks": found,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def published_means(folder, names):
    """The published defaults on the same series. A failed run counts as 0."""
    table = pd.read_csv(folder / "published_scores.csv")
    table = table[(table["experiment"] == "default") & table["dataset"].isin(names)]
    return table.pivot_table("score", "method", "metric", "sum") / len(names)


def main(folder="../shared/data/tcpd"):
    table = scores(Path(folder))
    print(table.to_string(float_format="{:.3f}".format), end="\n\n")
    scored = table[table["scored"]]
    means = published_means(Path(folder), scored.index)
    means.loc["breakline auto"] = scored[["cover", "f1"]].mean()
    print(f"Means over {len(scored)} series")
    print(means.sort_values("cover", ascending=False).to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main(*sys.argv[1:])
