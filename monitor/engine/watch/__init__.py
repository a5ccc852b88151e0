"""Third step: the model and the detectors, which raise an alarm."""
