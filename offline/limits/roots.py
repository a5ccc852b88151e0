"""Critical values from tail probabilities."""

from collections.abc import Callable


def invert_tail(tail: Callable[[float], float], probability: float) -> float:
    """The x >= 0 at which a falling ``tail`` reaches ``probability``; 0 if it starts below.

    Plain bisection, because importing ``scipy.optimize`` takes longer than dating a small file.
    """
    low, high = 0.0, 1.0
    if tail(low) <= probability:
        return low
    while tail(high) > probability:
        low, high = high, 2 * high
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if tail(middle) > probability else (low, middle)
    return (low + high) / 2
