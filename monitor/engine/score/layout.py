"""The record in which a series keeps what its scores need. It starts as zeros.

Values are kept as multiples of the series' first that is not zero. So they fit in 32 bits, and
a series gives the same numbers in any unit.
"""

from functools import cache

import numpy as np

from detectors.numerics.compiled import Record

# A series is followed twice: as it is, and less its cycles.
RAW, ADJUSTED = range(2)
UP, DOWN = range(2)
LATEST, MEDIANS = 8, 32

# The moves that end at each row. ``moves.py`` defines them. The last is the value itself, whose
# extremes are kept in the same way.
MOVES = (
    "raw_1",
    "raw_2",
    "raw_4",
    "raw_8",
    "adjusted_1",
    "adjusted_3",
    "adjusted_8",
    "gap_1",
    "gap_4",
    "gap_8",
    "residual",
    "value",
)
SPANS = (1, 2, 4, 8, 1, 3, 8, 1, 4, 8, 1, 1)
KINDS = len(MOVES)
RAW_1, RAW_4, RAW_8, ADJUSTED_1, ADJUSTED_3, GAP_1, GAP_8, RESIDUAL, VALUE = map(
    MOVES.index,
    ("raw_1", "raw_4", "raw_8", "adjusted_1", "adjusted_3", "gap_1", "gap_8", "residual", "value"),
)
# Those that are also remembered by the time of day, in this many slots.
DAILY = tuple(map(MOVES.index, ("raw_1", "raw_4", "gap_1", "value")))
SLOTS = 48
BLOCKS, EPISODES = 14, 24
BAND_ROWS = (32, 200, 900)
# Peaks are counted by size, in bins of half an octave.
PEAKS, BINS = 3, 20
# Among the blocks' maxima.
LARGEST, THIRD, MEDIAN, LATELY = range(4)

SCORER = np.dtype(
    [
        ("rows", "<i8"),
        ("time", "<i8"),
        ("step", "<f8"),
        ("present_until", "<i8"),
        ("unit", "<f8"),
        ("resolution", "<f8"),  # the least change between two rows
        ("calm_resolution", "<f8"),  # the same, as of the last row outside a departure
        ("floor", "<f8"),  # a smaller move is nothing, however calm the series
        # Newest first: the latest values, and the medians of each three.
        ("values", "<f4", (2, LATEST)),
        ("medians", "<f4", (2, MEDIANS)),
        ("moves", "<f4", KINDS),  # that end at the newest row
        ("slow", "<f8"),  # the adjusted level of the last hundred rows or so
        ("mean", "<f8"),
        ("spread", "<f8"),
        ("highest", "<f8"),
        ("at_highest", "<f8"),  # the share of rows that reach it
        # Runs of zeros and of one value, and the shares of rows in them.
        ("zeros", "<i8"),
        ("zero_share", "<f8"),
        ("falls_to_zero", "<f8"),
        ("last_fall", "<i8"),
        ("last_zero", "<i8"),
        ("is_fall_certain", "?"),
        ("same", "<i8"),
        ("same_share", "<f8"),
        ("longest_same", "<f8"),
        ("activity", "<f8"),  # the share of recent rows that passed the gate
        # The mean size of each move: in the long run, lately, and as that was a little earlier.
        ("usual", "<f4", KINDS),
        ("recent", "<f4", KINDS),
        ("earlier", "<f4", (2, KINDS)),
        # The mean and variance of the values over three spans, now and a little earlier.
        ("bands", "<f8", (3, 2, len(BAND_ROWS))),
        # The largest of each move, up and down: in two short spells, then in blocks of rows.
        ("fresh", "<f4", (2, KINDS)),
        ("pending", "<f4", (2, KINDS)),
        ("filling", "<f4", (2, KINDS)),
        ("maxima", "<f4", (BLOCKS, 2, KINDS)),
        ("ranked", "<f4", (4, 2, KINDS)),
        ("blocks", "<i8"),
        ("block_rows", "<i8"),
        ("block_end", "<i8"),
        # The same by the time of day. Today's two latest slots wait, so as not to be precedents.
        ("daily", "<f4", (SLOTS, 2, len(DAILY))),
        ("days", "u1", SLOTS),
        ("today", "<f4", (2, 2, len(DAILY))),
        ("slots", "<i8", 2),
        # How many spells of large moves have reached each size, and the spell under way.
        ("peaks", "<f4", (PEAKS, 2, BINS)),
        ("peak_rows", "<f8"),
        ("spell", "<f4", (PEAKS, 2)),
        ("spell_until", "<i8"),
        # The departure that is under way: its rows, and the levels that it left.
        ("away", "<i8"),
        ("began", "<i8"),
        ("began_local", "<i8"),
        ("former", "<f8", 2),
        ("distance", "<f8"),  # adjusted
        ("peak", "<f8"),  # raw
        ("has_broken", "?"),
        ("has_lasted", "?"),
        ("is_held", "?"),
        # The last departure that settled, until it is undone.
        ("origin", "<f8", 2),
        ("jump", "<f8"),
        ("jumped_at", "<i8"),
        # The factor by which recent breaks have changed the level, as a logarithm.
        ("broken_by", "<f8"),
        ("broken_at", "<i8"),
        ("ended_at", "<i8"),
        ("last_peak", "<f8"),
        # The largest departures that have ended: when each began, its raw size and its rows.
        ("past_times", "<i8", EPISODES),
        ("past_sizes", "<f4", EPISODES),
        ("past_rows", "<f4", EPISODES),
    ],
    align=True,
)

# What a cohort asks of the scorer. The last two are ``incidents.after``.
TERMS = np.dtype([("warmup", "<i8"), ("hold_rows", "<i8"), ("hold_time", "<i8")])

PRESENT, UNUSUAL, RECOVERED, SETTLED = range(4)
REASONS_GIVEN = 3

# What the kernel has to say of one row. It says at most one of each of three kinds.
FINDING = np.dtype(
    [(name, "<i8") for name in ("slot", "row", "kind", "time", "step", "began", "lasts")]
    + [(name, "<f8") for name in ("score", "size", "observed", "expected", "reach")]
    + [("reasons", "<i8"), ("is_out", "?"), ("is_warming_up", "?")],
    align=True,
)
FINDINGS_A_ROW = 3


@cache
def terms_of(warmup: int, hold_rows: int = 0, hold_time: int = 0) -> Record:
    return np.array([(warmup, hold_rows, hold_time)], TERMS)[0]
