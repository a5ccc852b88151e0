"""Least squares for an intercept and a time, one row at a time, by Welford's (1962) updates.

The result is that of ``detectors.numerics.givens``. A tuple stays in registers, which makes this
more than twice as fast as rotating an array.
"""

from detectors.numerics.compiled import Floats, inlined
from detectors.numerics.givens import RESIDUE

# The total weight; the means of time and response; about those, the sums of the time's squares and
# of the products; the slope; and the residual sum of squares.
Line = tuple[float, float, float, float, float, float, float]
NO_ROWS = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inlined
def extended(line: Line, rows: Floats, t: int, before: int, rho: float, weight: float) -> Line:
    """With row ``t``, less what it inherits from the row ``before``. A first row is its own."""
    total, time, level, squares, products, slope, rss = line
    if t == before:
        x, y, weight = rows[t, 1], rows[t, 2], weight * (1.0 - rho * rho)
    else:
        # Scaled so that the intercept's column stays at 1.
        scale, weight = 1.0 / (1.0 - rho), weight * ((1.0 - rho) * (1.0 - rho))
        x = (rows[t, 1] - rho * rows[before, 1]) * scale
        y = (rows[t, 2] - rho * rows[before, 2]) * scale
    x, y, share = x - time, y - level, weight / (total + weight)
    gain, error = share * total, y - slope * x
    wider, cost = squares + gain * x * x, gain * error * error
    if squares > 0.0 or wider > RESIDUE * total * time * time:
        products, inverse = products + gain * x * y, 1.0 / wider
        cost, slope, squares = cost * (squares * inverse), products * inverse, wider
    return total + weight, time + share * x, level + share * y, squares, products, slope, rss + cost


@inlined
def line_cost(line: Line, slope_penalty: float) -> float:
    """With a slope if that saves more than its penalty."""
    saved = line[4] * line[5]
    return line[6] + (saved if saved < slope_penalty else slope_penalty)


@inlined
def write_line(factor: Floats, line: Line) -> None:
    """In the layout of a Givens factor, to which more rows can then be added."""
    total, time, level, squares, _, slope, rss = line
    factor[0, 0], factor[0, 1], factor[0, 2] = total, time, level
    factor[1, 1], factor[1, 2] = squares, slope
    factor[2, 0], factor[2, 1], factor[2, 2] = total, squares + total * time * time, rss
