"""Second step: what the series is expected to be at this time."""
