"""The rank of the faulty service in the first page: ``python -m benchmarks.incidents.petshop``.

Each fault's five rows follow the normal period. A fault without a page counts as a miss.
"""

import math

import pandas as pd

from benchmarks.incidents.playing import DATA, pages, row_of


def rank_of_culprit(case, folder=DATA / "petshop"):
    """The place, from 1, of the first series of the culprit."""
    normal = pd.read_csv(folder / f"{case.scenario}-normal.csv")
    table = pd.concat([normal, pd.read_csv(folder / f"{case.case}.csv")]).drop(columns="time")
    page = next((page for page in pages(table) if row_of(page) >= len(normal)), None)
    services = [series.name.split("|")[0] for series in page.series] if page else []
    return services.index(case.culprit) + 1 if case.culprit in services else math.inf


def main():
    cases = list(pd.read_csv(DATA / "petshop" / "incidents.csv").itertuples())
    ranks = pd.Series([rank_of_culprit(case) for case in cases])
    print("| Faults | Count | Culprit is listed | First | Among the first three |")
    for half, own in {"tuned on": ranks[::2], "held out": ranks[1::2], "all": ranks}.items():
        counts = [len(own), *((own <= most).sum() for most in (20, 1, 3))]
        print(f"| {half} |", " | ".join(map(str, counts)), "|")


if __name__ == "__main__":
    main()
