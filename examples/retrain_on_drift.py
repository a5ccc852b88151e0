"""A river classifier that starts afresh when Breakline's CUSUM sees its error rate change.

Run it with ``python examples/retrain_on_drift.py``.
"""

import numpy as np
from river import base, drift, naive_bayes

from breakline import Cusum

ROWS, CHANGE = 4000, 2000


def make_stream(seed: int) -> list[tuple[dict[str, float], bool]]:
    """Noisy labels that follow one feature, and from row ``CHANGE`` on another."""
    features = np.random.default_rng(seed).normal(size=(ROWS, 3)).tolist()
    return [
        ({"price": price, "load": load}, (price if row < CHANGE else -load) + 0.3 * noise > 0)
        for row, (price, load, noise) in enumerate(features)
    ]


def accuracy_after_change(model: base.Classifier, seed: int = 0) -> float:
    """Predict each row before learning it, and score the rows after the change."""
    hits = []
    for features, label in make_stream(seed):
        hits.append(model.predict_one(features) == label)
        model.learn_one(features, label)
    return float(np.mean(hits[CHANGE:]))


def retraining_classifier() -> base.Classifier:
    """The detector is fed the classifier's mistakes, as ones and zeros."""
    return drift.DriftRetrainingClassifier(
        naive_bayes.GaussianNB(),
        drift_detector=Cusum(false_alarm_every=100_000),
        # Training in the background needs a detector that also gives warnings.
        train_in_background=False,
    )


if __name__ == "__main__":
    print(f"never retrained:    {accuracy_after_change(naive_bayes.GaussianNB()):.1%}")
    print(f"retrained on drift: {accuracy_after_change(retraining_classifier()):.1%}")
