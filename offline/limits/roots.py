"""Critical values from tail probabilities."""

import math
from collections.abc import Callable


def invert_tail(tail: Callable[[float], float], probability: float) -> float:
    """The x >= 0 at which a falling ``tail`` reaches ``probability``; 0 if it starts below.

    By false position (the Illinois form) on the logarithm, which is nearly straight. Importing
    ``scipy.optimize`` for this would take longer than dating a small file.
    """

    def excess(x: float) -> float:
        return math.log(max(tail(x), 1e-300) / probability)

    old, old_excess = 0.0, excess(0.0)
    if old_excess <= 0:
        return old
    new = 1.0
    while (new_excess := excess(new)) > 0:
        old, old_excess, new = new, new_excess, 4 * new
    for _ in range(100):
        if abs(new_excess) < 1e-9:
            break
        x = new - new_excess * (new - old) / (new_excess - old_excess)
        found = excess(x)
        old, old_excess = (new, new_excess) if found * new_excess < 0 else (old, old_excess / 2)
        new, new_excess = x, found
    return new
