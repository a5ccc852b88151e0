"""Single series with labelled anomalies: ``python -m benchmarks.incidents.cloud``.

Labelled rows within 12 rows of each other are one anomaly, which a page catches up to 3 rows after
its end. The peer pages when a value is three sds from the mean of the 100 rows before it, and its
pages within 12 rows count as one.
"""

import numpy as np
import pandas as pd

import breakline
from benchmarks.incidents.playing import DATA

APART, GRACE = 12, 3


def runs(rows):
    return [run for run in np.split(rows, np.flatnonzero(np.diff(rows) > APART) + 1) if len(run)]


def ours(frame):
    notices = breakline.replay(frame, values="Value").notices
    opened = [notice.time_us for notice in notices if notice.state == "open"]
    return np.searchsorted(pd.DatetimeIndex(frame["TimeStamp"]).as_unit("us").asi8, opened)


def three_sigma(frame):
    past = frame["Value"].shift().rolling(100)
    is_out = (frame["Value"] - past.mean()).abs() > 3 * past.std()
    return np.array([run[0] for run in runs(np.flatnonzero(is_out))], int)


def main():
    frames = [pd.read_csv(path) for path in sorted((DATA / "cloud").glob("*.csv"))]
    for frame in frames:
        frame["TimeStamp"] = pd.to_datetime(frame["TimeStamp"], format="mixed", utc=True)
        frame = frame.sort_values("TimeStamp", kind="stable", ignore_index=True)
    print("| Pages from | Anomalies caught | Other pages |")
    for name, page in {"incidents": ours, "a rolling three-sigma band": three_sigma}.items():
        labelled = caught = others = 0
        for frame in frames:
            rows = page(frame)
            is_other = np.ones(len(rows), bool)
            for run in runs(np.flatnonzero(frame["Label"])):
                inside = (rows >= run[0]) & (rows <= run[-1] + GRACE)
                labelled, caught, is_other = labelled + 1, caught + inside.any(), is_other & ~inside
            others += is_other.sum()
        print(f"| {name} | {caught} of {labelled} | {others} |")


if __name__ == "__main__":
    main()
