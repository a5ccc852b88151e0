"""Small versions of ``benchmarks/incidents``."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.alarms.noise import LISTED
from benchmarks.incidents import faults, petshop, steady


def test_a_fall_to_zero_pages_within_three_observations():
    generator = np.random.default_rng(0)
    delays = {faults.plain_outage(generator, draw) for draw, _ in LISTED.values()}
    assert delays <= {1, 2, 3}


def test_so_it_does_in_a_real_feed_with_a_calendar(shared):
    path = shared / "data/seasonal/uk_flights_daily.csv"
    assert set(faults.seasonal_outages(path, np.random.default_rng(0), 8)) <= {1, 2, 3}


def test_a_small_step_in_many_series_is_one_incident():
    told, delay = faults.shared_step(np.random.default_rng(0), series=200, moved=60, start=300)
    assert delay <= 5
    assert len({notice.id for notice in told}) == 1
    assert len(told) <= 5
    assert told[-1].outcome == "new-normal"
    assert 45 <= told[-1].count <= 66


def test_the_largest_change_in_proportion_comes_first():
    generator = np.random.default_rng(0)
    for _ in range(3):
        (page,) = faults.spreading_fault(generator)
        assert page.series[0].name == "0"


@pytest.mark.parametrize(("series", "shared"), [(1, 0.0), (12, 0.0), (12, 0.5)])
def test_steady_fleets_keep_to_the_budget(series, shared):
    names = ["Gaussian", "1% spikes", "Poisson(0.1)", "Cauchy", "a random walk", "daily traffic"]
    names = ["Gaussian", "AR(0.8)"] if shared else names
    generator = np.random.default_rng(0)
    counts = [steady.false_incidents(name, series, generator, shared=shared) for name in names]
    assert sum(counts) <= len(names)


def test_real_faults_name_their_service(shared):
    folder = shared / "data/petshop"
    cases = pd.read_csv(folder / "incidents.csv").itertuples()
    ranks = np.array([petshop.rank_of_culprit(case, folder) for case in cases])
    assert np.mean(ranks <= 3) > 0.5
