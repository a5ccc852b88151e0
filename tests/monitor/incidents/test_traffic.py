"""One series of ordinary traffic goes wrong in a small fleet."""

import numpy as np
import pytest

from benchmarks.alarms import everyday
from benchmarks.incidents.playing import pages, row_of
from benchmarks.incidents.steady import false_incidents


@pytest.mark.parametrize("feed", ["growing", "latency", "processor"])
def test_a_doubling_pages_in_the_second_week(feed):
    """The moves of its first two days, before its cycle was known, must not count as usual."""
    paged = 0
    for seed in range(6):
        generator, start = np.random.default_rng(seed), 9 * 288 + 41 * seed
        seconds = 300 * np.arange(start + 10)
        fleet = {
            name: everyday.FEEDS[name](generator, seconds) for name in (feed, "shop", "steady")
        }
        fleet[feed][start:] *= 2
        paged += any(row_of(page) >= start for page in pages(fleet))
    assert paged >= 5


def test_edges_that_a_fleet_shares_do_not_page():
    """A profile from a few days must not smear them, or every series is wrong in the same row."""
    generator = np.random.default_rng(0)
    assert false_incidents("a square wave, noisier by day", 30, generator, rows=5 * 288) == 0
