"""Situations with one right answer: the files in ``paging``, and the generators on fresh seeds."""

import numpy as np
import pandas as pd
import pytest

import breakline
from training.cases import Case, Trouble
from training.generators.catalogue import FRESH_SEEDS, SITUATIONS, generate
from training.judging import is_right

# The first row that counts, the spans that must page once, and those that may.
FILES = {
    "shrinking_bursts": (576, [(3050, 3059), (3583, 3592), (4134, 4143), (4661, 4670)], []),
    "outage_after_black_friday": (2304, [(7367, 7378)], [(5184, 5304), (6336, 6456)]),
    "outage_in_midnight_sale": (2304, [(5351, 5362)], [(5184, 5208), (6336, 6360)]),
    "ms_to_seconds": (864, [(3329, 3341)], [(2744, 2750)]),
    "crash_loop": (4320, [(6430, 6440)], []),
    "stall_and_catch_up": (864, [(3015, 3021)], []),
    "thin_ratio_fault": (2304, [(5051, 5063)], []),
    "logins_stop_by_day": (864, [(4172, 4178)], []),
    "daily_rows_zero": (100, [(152, 154)], []),
    "flat_gauge_ticks": (576, [], []),
    "batch_at_odd_hour": (1152, [(6024, 6029)], []),
    "sunday_backup": (4320, [], []),
    "plant_shutdown": (360, [], [(1512, 1560)]),
    "rollout_double_count": (576, [], [(1051, 1054), (1305, 1308)]),
    "quota_restored": (864, [(3268, 3274)], []),
    "sparse_errors": (576, [(5124, 5130)], []),
}


def pages_in(case):
    frame = pd.DataFrame(case.values, index=pd.to_datetime(case.seconds, unit="s"))
    opened = [each.time_us for each in breakline.replay(frame).notices if each.state == "open"]
    return np.searchsorted(case.seconds * 10**6, opened)


@pytest.mark.parametrize("name", FILES)
def test_a_file_gets_its_pages_and_no_others(name, shared):
    frame = pd.read_csv(shared / "paging" / f"{name}.csv")
    seconds = pd.DatetimeIndex(frame["time"]).as_unit("s").asi8
    start, must, may = FILES[name]
    troubles = [Trouble(first, last, deadline=last - first) for first, last in must]
    case = Case(name, seconds, frame["value"], troubles, may, start)
    pages = pages_in(case)
    assert is_right(case, pages), pages


def test_nine_in_ten_situations_that_were_not_trained_on_are_right():
    cases = [generate(name, 2 * FRESH_SEEDS + seed) for name in SITUATIONS for seed in range(4)]
    wrong = [case.name for case in cases if not is_right(case, pages_in(case))]
    assert len(wrong) <= 0.1 * len(cases), wrong
