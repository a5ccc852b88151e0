"""Error rates on generated series, and scores on annotated real ones."""

import pandas as pd
import pytest

from benchmarks.auto import tcpd
from benchmarks.auto.generated import false_share, found_shares


@pytest.mark.parametrize("rows", [100, 400])
@pytest.mark.parametrize("name", ["Gaussian", "AR(0.9)"])
def test_at_most_a_tenth_of_stable_series_get_a_break(name, rows):
    assert false_share(name, rows, 150) <= 0.1


@pytest.mark.parametrize(
    "name", ["random walk", "t(3)", "log-normal", "1% spikes", "Poisson(0.1)", "trend", "AR(2)"]
)
def test_other_stable_series_seldom_get_one(name):
    assert false_share(name, 200, 60) <= 0.15


@pytest.mark.parametrize(
    "name", ["level, 1 sd", "level +7 in AR(0.9)", "Poisson 2 to 5", "slope 0 to 0.2", "sd x 2"]
)
def test_a_break_is_found_named_and_covered(name):
    assert min(found_shares(name, 300, 60)) >= 0.8


def test_a_step_on_a_short_trend_pays_for_one_slope():
    assert min(found_shares("level +3 on a trend", 100, 60)) >= 0.95


def test_the_measures_give_the_published_scores_for_finding_nothing(shared):
    folder = shared / "data" / "tcpd"
    table = pd.read_csv(folder / "published_scores.csv")
    zero = table.query("experiment == 'default' and method == 'zero'")
    published = zero.pivot(index="dataset", columns="metric", values="score")
    for name, inputs, annotations in tcpd.read_series(folder):
        ours = [tcpd.cover(annotations, [], len(inputs.y)), tcpd.f1(annotations, [])]
        assert ours == pytest.approx(published.loc[name, ["cover", "f1"]].tolist(), abs=6e-4)


def test_the_measures_on_a_worked_example():
    assert tcpd.cover([[5], []], [4], 10) == pytest.approx(((4 / 5 + 5 / 6) / 2 + 0.6) / 2)
    assert tcpd.f1([[20, 24], []], [25, 60]) == pytest.approx(
        2 * (2 / 3) * (5 / 6) / (2 / 3 + 5 / 6)
    )


def test_beats_binary_segmentation_and_pelt_on_annotated_series(shared):
    folder = shared / "data" / "tcpd"
    ours = tcpd.scores(folder).query("scored")
    peers = tcpd.published_means(folder, ours.index).loc[["binseg", "pelt"]]
    assert len(ours) == 13
    assert (ours[["cover", "f1"]].mean() > peers.max()).all()
