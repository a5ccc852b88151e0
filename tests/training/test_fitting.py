"""The compiled trees against the trainer, and training as a whole on a small corpus."""

import msgspec
import numpy as np
import pytest
from scipy.special import expit

from monitor.engine.score.features import CONTEXT, FEATURES
from monitor.engine.score.trees import Model, compiled_form, weightiest_reasons
from monitor.incidents.reasons import REASONS, SHARE, TESTS, spell_reasons
from training import corpus
from training.fitting import as_model, boost, fit, scores_of
from training.recording import Recordings

NAMES = [feature.name for feature in FEATURES]
COLUMNS = np.array([NAMES.index(name) for name in ("cusum", "raw_1/level", "age", "zeros")])


@pytest.fixture(scope="module")
def fitted():
    generator = np.random.default_rng(0)
    table = generator.normal(size=(20_000, len(FEATURES))).astype(np.float32)
    table[:, COLUMNS[3]] = generator.poisson(1, len(table))
    odds = table[:, COLUMNS] @ [2.0, 1.0, 0.5, 0.3] - 2
    labels = (generator.random(len(table)) < expit(odds)).astype(float)
    booster = boost(table, labels, np.ones(len(table)), COLUMNS, (60, 0.2))
    stored = msgspec.json.encode(as_model(booster, COLUMNS))
    return table, booster, compiled_form(msgspec.json.decode(stored, type=Model))


def test_the_compiled_trees_give_the_trainers_own_numbers(fitted):
    table, booster, trees = fitted
    # Rows that lie on a threshold, or next to one, show whether it was rounded the right way.
    edges = np.tile(trees.thresholds.reshape(-1, 1), len(FEATURES))
    table = np.vstack([table, edges, np.nextafter(edges, np.float32(np.inf))])
    table = table[(np.abs(table) > 1e-30).all(axis=1) | (table == 0).any(axis=1)]
    theirs = booster.predict(table[:, COLUMNS], raw_score=True, num_threads=1)
    assert theirs.std() > 1
    assert scores_of(trees, table) == pytest.approx(theirs, abs=1e-5)


def test_the_reasons_are_the_features_that_raised_the_score(fitted):
    row = np.zeros(len(FEATURES), np.float32)
    for sizes, order in (([2, 1], [TESTS, SHARE]), ([0.3, 2.5], [SHARE, TESTS])):
        row[COLUMNS[:2]] = sizes
        packed = weightiest_reasons(fitted[2], row, np.zeros(CONTEXT + 1))
        assert spell_reasons(packed)[:2] == [REASONS[reason] for reason in order]


def test_training_is_repeatable_and_learns_its_generators(tmp_path, monkeypatch):
    monkeypatch.setattr(corpus, "COUNTS", {"faults": 25, "steady_noise": 10, "heap": 3})
    monkeypatch.setattr("os.cpu_count", lambda: 1)
    built = corpus.build_corpus({}, Recordings(tmp_path))
    model = fit(built, built.without(set()))
    again = corpus.build_corpus({}, Recordings(tmp_path))
    assert fit(again, again.without(set())) == model
    scores = scores_of(compiled_form(model), built.table)
    assert np.median(scores[built.labels == 1]) > np.quantile(scores[built.labels == 0], 0.95)
