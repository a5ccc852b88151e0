"""What the person on call is told, from observations to notices."""

import numpy as np
import pandas as pd
import pytest

import breakline
from benchmarks.incidents.playing import notices, pages, row_of
from benchmarks.incidents.steady import traffic
from monitor.incidents.reasons import REASONS
from training.generators.catalogue import FRESH_SEEDS, generate


def noise(rows, series=1, seed=0):
    return 100 + np.random.default_rng(seed).normal(size=(rows, series))


def story(told):
    return [notice.outcome or notice.state for notice in told if notice.state != "update"]


def test_each_outage_pages_and_resolves():
    values = noise(900)
    values[300:320] = values[600:620] = 0
    told = notices(values)
    assert story(told) == ["open", "recovered"] * 2
    assert [row_of(page) // 3 for page in told[::2]] == [100, 200]
    (first,) = told[1].series
    assert (first.direction, first.observed) == ("down", 0)
    assert 95 < first.low < 99 < first.expected < 101 < first.high < 105
    assert 20 <= (first.ended_us - first.began_us) / 300e6 <= 22


def test_a_lasting_step_becomes_normal_and_its_undoing_is_no_page():
    values = noise(1_200)
    values[400:800] += 15
    assert story(notices(values)) == ["open", "new-normal"]


def test_one_row_pages_if_it_is_far_out_or_shared():
    values = noise(900, 10)
    values[400, 1] += 5
    values[500, 0] = 1e6
    values[700] += 12
    assert [(row_of(page), page.count) for page in pages(values)] == [(500, 1), (700, 10)]


def test_a_later_fault_elsewhere_is_an_incident_of_its_own():
    values = noise(700, 10)
    values[500:, 0] += 30
    values[522:, 5] -= 30
    assert [page.series[0].name for page in pages(values)] == ["0", "5"]


def test_a_series_in_an_incident_pages_again_when_it_stops():
    values = noise(540)
    values[500:] -= 60
    values[520:] = 0
    assert [page.series[0].observed == 0 for page in pages(values)] == [False, True]


def test_a_fault_that_spreads_is_one_incident_with_few_updates():
    values = noise(700, 64)
    for series in range(64):
        values[500 + series // 2 : 550, series] += 20
    told = notices(values)
    assert len({notice.id for notice in told}) == 1
    assert [notice.state for notice in told] == ["open", *["update"] * 3, "resolved"]
    assert len({notice.notice_id for notice in told}) == 5
    assert (told[-1].count, len(told[-1].series)) == (64, 20)


def test_a_success_rate_outranks_the_latency_that_follows_it():
    values = np.column_stack([np.full(400, 100.0), 3 * noise(400)])
    values[390:] *= [0.85, 1.5]
    assert [each.name for each in pages(values)[0].series] == ["0", "1"]


@pytest.mark.parametrize("unit", [1e-12, 1e15])
def test_the_units_do_not_matter(unit):
    values = noise(500, 8)
    values[400:420, :3] += 9
    told = [(row_of(n), n.state, n.count) for n in notices(values)]
    assert told
    assert [(row_of(n), n.state, n.count) for n in notices(values * unit)] == told


@pytest.mark.parametrize("name", ["success_rate_dips", "change_of_unit", "sparse_errors", "heap"])
def test_a_factor_changes_no_page_and_no_score(name):
    def told(values):
        return [
            (row_of(n), n.state, [(s.name, s.score, s.reasons) for s in n.series])
            for n in notices(values)
        ]

    values = generate(name, FRESH_SEEDS).values.copy()
    values[-40:-20] *= 30
    assert told(values)
    for factor in (0.37, 50, 3e-9, 7e6):
        assert told(values * factor) == told(values)


def test_a_dip_from_a_ceiling_pages_alike_at_any_level():
    dip = np.r_[np.ones(600), np.full(6, 0.97), np.ones(30)]
    rows = [[row_of(page) for page in pages(level * dip)] for level in (1, 50, 100)]
    assert rows == [[600]] * 3


def test_each_series_has_its_score_and_reasons():
    values = noise(420, 6)
    values[400:, 0] *= 3
    values[396:, 1:3] = np.nan
    (*_, page) = (each for each in notices(values) if each.state != "resolved")
    assert page.count == 3
    for series in page.series:
        assert 0.5 <= series.score <= 1
        assert 2 <= len(set(series.reasons)) == len(series.reasons) <= 3
        assert set(series.reasons) <= set(REASONS)
        assert ("it has stopped reporting" in series.reasons) == (series.name != "0")


@pytest.mark.parametrize(
    ("after", "waits"), [(4, 3), ("4", 3), ("20m", 4), (60, 59), ("15h", 180), (2, 1)]
)
def test_a_page_is_held_until_the_trouble_has_lasted(after, waits):
    """The long holds outlast the confirmation of a break, and the settling of a departure."""
    for rows, expected in ((waits, []), (waits + 1, [600 + waits]), (400, [600 + waits])):
        values = noise(1_000)
        values[600 : 600 + rows] += 200
        told = notices(values, incidents={"after": after})
        assert [row_of(each) for each in told if each.state == "open"] == expected
        assert story(told)[:1] == ["open"] * len(expected)
        assert len(story(told)) == 2 * len(expected)


def test_a_silence_is_held_too():
    for rows, expected in ((8, []), (30, [212])):
        values = noise(300, 6)
        values[200 : 200 + rows, :3] = np.nan
        assert [row_of(page) for page in pages(values, incidents={"after": "1h"})] == expected


@pytest.mark.parametrize("after", [0, -1, 2.5, True, "0s", "soon", "5w"])
def test_a_bad_hold_is_refused(after):
    with pytest.raises(breakline.InputError, match=r"incidents\.after"):
        breakline.Monitor(incidents={"after": after})


def test_earlier_trouble_does_not_hide_an_outage():
    errors = np.random.default_rng(0).poisson(4, 4_000).astype(float)
    for start, rows, factor in ((1_500, 12, 300), (2_200, 10, 100), (3_100, 108, 250)):
        errors[start : start + rows] *= factor
    assert [row_of(page) // 10 for page in pages(errors)] == [150, 220, 310]


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_moves_follow_a_change_of_scale(factor):
    values = 100 + 2 * np.random.default_rng(0).normal(size=4_000)
    values[1_500:] *= factor
    values[3_500:3_512] *= 2
    assert [row_of(page) // 10 for page in pages(values)] == [150, 350]


def test_zeros_page_whatever_the_trees_and_the_budget_say():
    values = np.random.default_rng(0).lognormal(0, 1.5, 900) + 1
    values[800:803] = 0
    assert [row_of(page) for page in pages(values, incidents={"false_every": "500000w"})] == [802]


def test_a_pause_of_the_whole_feed_is_neither_silence_nor_a_jump():
    generator = np.random.default_rng(0)
    values = np.column_stack([traffic(generator, 560) for _ in range(20)])
    values[310:400] = np.nan
    assert notices(values) == []


def test_one_silent_series_is_no_incident():
    values = noise(400, 5)
    values[300:, 0] = np.nan
    assert notices(values) == []


def test_series_that_often_pause_together_are_not_silent():
    values = noise(1_000, 6)
    values[np.arange(1_000) % 60 >= 45, :4] = np.nan
    assert notices(values) == []


def test_series_that_never_return_become_the_new_normal():
    values = noise(600, 6)
    values[200:, :3] = np.nan
    assert story(notices(values)) == ["open", "new-normal"]


def test_report_filters_hold_for_incidents():
    values = noise(400)
    values[390:] -= 30
    assert pages(values, report={"direction": "down"})
    assert not pages(values, report={"direction": "up"})
    assert not pages(values, report={"min_percent": 50})


def test_a_longer_budget_wants_more_evidence():
    values = noise(1_010, 10)
    values[1_000, :3] += 12
    assert pages(values)
    assert not pages(values, incidents={"false_every": "500000w"})


def test_the_budget_moves_the_threshold_both_ways():
    values = noise(6_000)
    generator = np.random.default_rng(0)
    for number, factor in enumerate(generator.permutation(np.geomspace(1.03, 1.6, 16))):
        values[1_000 + 300 * number + generator.integers(150) :][:6] *= factor
    counts = [
        len(pages(values, incidents={"false_every": every})) for every in ("6h", "14d", "99w")
    ]
    assert counts[0] > counts[1] > counts[2]


def test_scopes_are_judged_apart():
    values = noise(400, 6)
    values[390:, [0, 1, 4]] = 0
    frame = pd.DataFrame(values).reset_index(names="time").melt("time", var_name="name")
    frame["team"] = frame["name"].map(dict(enumerate(["a", "a", "b", "b", None, None])))
    told = breakline.replay(frame, series="name", labels=["team"], incidents={"group_by": "team"})
    assert [(each.scope, each.count) for each in told.incidents] == [({"team": "a"}, 2), ({}, 1)]
