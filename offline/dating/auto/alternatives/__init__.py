"""Third step: models that may explain the series better than those regimes do."""
