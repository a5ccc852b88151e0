"""The bounds on what the detectors accept. Cheap to import, for those who only validate."""

FEWEST_BETWEEN_ALARMS, MOST_BETWEEN_ALARMS = 500, 10_000_000
MOST_LAGS = 12
# The rolling tests look at this many scores, once in this many.
WINDOW, STRIDE = 200, 50
# Beyond this size, sums of squares overflow.
LARGEST = 1e100


def shortest_warmup(lags: int | None, regressors: int) -> int:
    """Three observations for each coefficient and each row lost to a lag, and never under 20."""
    return max(3 * (1 + 2 * (lags or 0) + regressors), 20)
