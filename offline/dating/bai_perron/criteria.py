"""Information criteria for the number of breaks. Each date counts as a parameter."""

import math


def bic(rss: float, n: int, breaks: int, changing: int, fixed: int) -> float:
    """Schwarz's criterion on the scale of -2 log likelihood, as strucchange has it."""
    parameters = (changing + 1) * (breaks + 1) + fixed
    return n * (math.log(rss / n) + 1 + math.log(2 * math.pi)) + parameters * math.log(n)


def lwz(rss: float, n: int, breaks: int, changing: int) -> float:
    """The criterion of Liu, Wu and Zidek (1997), per row, as Bai and Perron (2003) compute it."""
    freedom = n - (breaks + 1) * changing - breaks
    if freedom < 1:
        return math.inf
    return float(math.log(rss / freedom) + 0.299 * breaks * (changing + 1) * math.log(n) ** 2.1 / n)
