"""The scorer's moves and record, against plain NumPy."""

import numpy as np
import pandas as pd
import pytest

from monitor.engine.score import layout
from monitor.engine.score.features import FEATURES
from monitor.engine.score.readings import READING
from monitor.engine.score.scoring import score_readings
from monitor.engine.score.trees import Model, compiled_form, shipped_trees
from monitor.incidents.signals import LEAST_SCORE

STEP = 300_000_000
NO_TREES = compiled_form(Model([], 0, [], [], []))


def scored(values, trees=NO_TREES):
    readings = np.zeros(len(values), READING)
    readings["row"], readings["value"] = np.arange(len(values)), values
    readings["time"] = readings["local"] = STEP * readings["row"].astype(np.int64)
    readings["gain"] = readings["scale"] = 1.0
    scorers = np.zeros(1, layout.SCORER)
    found = score_readings(scorers, readings, layout.terms_of(100), trees, keeps_features=True)
    return scorers[0], *found


def uniform(rows):
    """The first value is the unit in which the record is kept."""
    return np.r_[1.0, np.random.default_rng(0).uniform(0.9, 1.1, rows - 1)]


def test_the_moves_are_what_their_names_say():
    # It is too young for a departure, whose end would restart the levels.
    values = uniform(32)
    values[-4:] += 0.5
    medians = pd.Series(values).rolling(3).median().to_numpy()
    moves = dict(zip(layout.MOVES, scored(values)[0]["moves"], strict=True))
    assert moves["raw_1"] == pytest.approx(values[-1] - medians[-7:-1].mean(), abs=1e-6)
    assert moves["raw_4"] == pytest.approx(values[-4:].min() - medians[-10:-4].mean(), abs=1e-6)
    assert moves["raw_8"] == pytest.approx(medians[-8:].mean() - medians[-16:-8].mean(), abs=1e-6)
    assert moves["gap_1"] == pytest.approx(values[-1] - 1.0, abs=0.03)


def test_the_record_ranks_the_blocks_and_keeps_the_hours():
    values = uniform(20 * 288) * (1 + 0.5 * np.sin(np.arange(20 * 288) * 2 * np.pi / 288))
    own = scored(values)[0]
    ordered = -np.sort(-own["maxima"], axis=0)
    assert np.array_equal(own["ranked"][layout.THIRD], ordered[2])
    assert np.array_equal(own["ranked"][layout.MEDIAN], ordered[layout.BLOCKS // 2])
    # The two latest slots are still waiting.
    highs = values.reshape(20, layout.SLOTS, -1).max(axis=2)[:, :-2]
    kept = own["daily"][:-2, layout.UP, -1]
    assert np.all((highs[-1] <= kept + 1e-6) & (kept <= highs.max(axis=0) + 1e-6))


def test_features_are_causal():
    values = 100 + np.random.default_rng(0).standard_t(3, 2_000)
    _, early, first = scored(values[:1_200])
    _, _, whole = scored(values)
    is_scored = (early["kind"] == layout.UNUSUAL) & (early["score"] > LEAST_SCORE)
    assert is_scored.sum() > 20
    assert np.array_equal(first[is_scored], whole[: len(first)][is_scored])


def test_every_feature_is_filled_in_and_finite_at_any_size():
    generator = np.random.default_rng(0)
    values = generator.standard_cauchy(3_000) * 10.0 ** generator.choice([-90, 0, 0, 0, 90], 3_000)
    _, findings, table = scored(values)
    table = table[(findings["kind"] == layout.UNUSUAL) & (np.abs(findings["score"]) < -LEAST_SCORE)]
    assert len(table) > 20
    assert table.shape[1] == len({feature.name for feature in FEATURES})
    assert np.all(np.abs(table) <= 1e4)


def test_the_shipped_model_uses_the_break_statistics():
    trees = shipped_trees()
    is_split = trees.values[:, 1::2] != trees.values[:, 2::2]
    used = {FEATURES[number].name for number in trees.splits[is_split]}
    assert {"cusum", "cusumsq", "nyblom", "hansen"} <= used


def test_a_series_keeps_under_6_kb():
    assert layout.SCORER.itemsize <= 6_000
