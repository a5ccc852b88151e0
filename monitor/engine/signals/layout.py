"""The record in which a series keeps what it needs for its signals. It starts as zeros."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# A move over a span is how far all of that many rows lie from the level before them.
# The last is the drift, which shows a ramp: how far the latest rows lie from a mean of many more.
SPANS = (1, 2, 3, 8, 8)
RECENT, DRIFT, DRIFT_ROWS = 8, 4, 64
# A series with a cycle is followed twice: as it is, and less the cycle.
RAW, ADJUSTED = range(2)
GAINS = (1.0, 1 / 4, 1 / 24)
BLOCKS = 32

SIGNALLER = np.dtype(
    [
        ("rows", "<i8"),
        ("adjusted", "<u8"),  # where its adjusted values are: RAW until it has a cycle
        ("time", "<i8"),
        ("step", "<f8"),
        ("present_until", "<i8"),
        ("highest", "<f8"),
        ("resolution", "<f8"),  # the least change between two rows, outside departures
        ("least_change", "<f8"),
        ("recent_noise", "<f8"),
        ("usual_noise", "<f8"),
        # A level at each gain with its mean error, then rings of the latest rows.
        ("candidates", "<f8", (2, len(GAINS))),
        ("errors", "<f4", (2, len(GAINS))),
        ("long_means", "<f8", 2),  # from which a drift is measured
        ("mean_rows", "<i4"),  # in those, since the series last settled or came back
        ("values", "<f8", (2, RECENT)),
        ("levels", "<f8", (2, RECENT)),
        ("calm", "<f4", RECENT),  # usual noise over recent noise, at most 1
        # For each span: the move that gives a signal, and the largest in the present block.
        ("limits", "<f4", len(SPANS)),
        ("largest", "<f4", len(SPANS)),
        ("floors", "<f4", len(SPANS)),
        ("block_end", "<i8"),
        ("zeros", "<i8"),  # in a row
        ("falls_to_zero", "<i4"),
        # The last jump that has not been undone: its adjusted size, and the levels before it.
        ("jump_until", "<i8"),
        ("jump", "<f8"),
        ("origin", "<f8", 2),
        # The departure that is under way: its rows, and the adjusted level that it left.
        ("away", "<i4"),
        ("has_broken", "?"),
        ("began", "<i8"),
        ("former", "<f8"),
        ("distance", "<f8"),
        # The blocks of rows whose largest moves are the yardstick.
        ("block_rows", "<i4"),
        ("blocks", "<i4"),
        ("rows_without_cycle", "<i8"),  # 0 once their blocks have been dropped
        ("tails", "<f4", len(SPANS)),
        ("maxima", "<f4", (len(SPANS), BLOCKS)),
    ],
    align=True,
)

NOTHING, UNUSUAL, RECOVERED, SETTLED = range(4)

# What the kernel has to say of one row. ``period`` is not 0 if the series is to say it is present.
FINDING = np.dtype(
    [(name, "<i8") for name in ("slot", "row", "kind", "time", "step", "period", "began", "lasts")]
    + [(name, "<f8") for name in ("evidence", "ratio", "size", "observed", "expected", "reach")]
)


class Findings(NamedTuple):
    """Room for one finding a row, of which ``used[0]`` are filled."""

    found: NDArray[Any]
    used: NDArray[np.int64]


def new_findings(rows: int) -> Findings:
    """Pages that are never written to cost nothing."""
    return Findings(np.empty(rows, FINDING), np.zeros(1, np.int64))
