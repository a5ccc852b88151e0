"""A dating's estimates with their uncertainty, for a paper's tables."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from detectors.numerics.compiled import Floats
from offline.core.covariance import Covariance
from offline.core.results import Break, Dating, Regime, span_in_words
from offline.core.sizes import Size, percent_in_words, sizes_of
from offline.core.tables import Table, number, probability
from offline.core.wording import short_time
from offline.dating.inference import changing_covariance
from offline.dating.joint.kurtosis import hybrid_psi, levelled

_SIZE_COLUMNS = [
    "time",
    "changed",
    "quantity",
    "before",
    "after",
    "change",
    "low",
    "high",
    "percent",
]
_COEFFICIENT_COLUMNS = ["regime", "start", "end", "term", "estimate", "standard_error", "p_value"]


def _positions(dating: Dating) -> list[int]:
    firsts = [each.from_index for each in dating.regimes[1:]]
    return list(np.searchsorted(dating.sample.index, firsts).tolist())


def covariance_of(dating: Dating) -> Floats:
    """Of the changing coefficients, regime after regime, scaled to the reported errors."""
    sample = dating.sample
    errors = [[each.standard_errors[name] for name in sample.x_names] for each in dating.regimes]
    model = sample.y, sample.x, sample.fixed, _positions(dating)
    matrix = changing_covariance(*model, dating._errors or Covariance())
    scales = np.nan_to_num(np.ravel(errors)) / np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
    return np.asarray(matrix * scales * scales[:, None])


def covariance_frame(dating: Dating) -> Any:
    terms = [range(len(dating.regimes)), dating.sample.x_names]
    index = pd.MultiIndex.from_product(terms, names=["regime", "term"])
    return pd.DataFrame(dating._covariance() if dating.regimes else None, index, index)


def coefficient_frame(dating: Dating) -> Any:
    """P-values are for a coefficient of zero, from Student's law with the regime's freedom."""
    sample, rows = dating.sample, []
    for i, regime in enumerate(dating.regimes):
        for name, value in regime.coefficients.items():
            error, is_fixed = regime.standard_errors[name], name in sample.fixed_names
            freedom = (
                sample.n - sample.design.shape[1] if is_fixed else regime.n - sample.x.shape[1]
            )
            p_value = 2 * stdtr(max(freedom, 1), -abs(value) / error) if error > 0 else np.nan
            rows.append((i, regime.start, regime.end, name, value, error, p_value))
    return pd.DataFrame(rows, columns=_COEFFICIENT_COLUMNS)


def size_frame(dating: Dating) -> Any:
    rows = [
        (b.time, s.kind, f"{s.quantity} {s.unit}".strip(), s.before, s.after, *ends, s.percent)
        for b, s, ends in _changes(dating)
    ]
    return pd.DataFrame(rows, columns=_SIZE_COLUMNS)


def _changes(dating: Dating) -> Iterator[tuple[Break, Size, tuple[float, float, float]]]:
    """Each size with its change and the ends of that one's interval, given the date."""
    if not dating.breaks:
        return
    matrix, width = dating._covariance(), len(dating.sample.x_names)
    places = {regime.from_index: i for i, regime in enumerate(dating.regimes)}
    for found, sizes in zip(dating.breaks, dating.sizes, strict=True):
        new = places[found.index]
        own, sides = slice((new - 1) * width, (new + 1) * width), dating.regimes[new - 1 : new + 1]
        errors = _size_errors(dating, found, sides, matrix[own, own])
        for size, error in zip(sizes, errors.tolist(), strict=True):
            if size.kind == "variance":
                error = _sd_error(dating, size, sides)
            change, reach = size.after - size.before, ndtri(0.5 + found.interval.level / 2) * error
            yield found, size, (change, change - reach, change + reach)


def _size_errors(dating: Dating, found: Break, sides: tuple[Regime, ...], matrix: Floats) -> Floats:
    """By the delta method, along each principal direction of the two regimes' coefficients."""
    sample, names = dating.sample, dating.sample.x_names

    def changes(move: Floats) -> Floats:
        old, new = (
            replace(
                side,
                coefficients=side.coefficients
                | {n: side.coefficients[n] + d for n, d in zip(names, own, strict=True)},
            )
            for side, own in zip(sides, move.reshape(2, -1).tolist(), strict=True)
        )
        return np.array([size.after - size.before for size in sizes_of(sample, found, old, new)])

    if not np.isfinite(matrix).all():
        return changes(np.zeros(len(matrix))) * np.nan
    scales = np.sqrt(matrix.diagonal()) + 1e-150
    variances, directions = np.linalg.eigh(matrix / scales / scales[:, None])
    moves = (directions * np.sqrt(variances.clip(0))).T * scales
    errors = np.linalg.norm([changes(move / 2) - changes(-move / 2) for move in moves], axis=0)
    # A size that is no function of the coefficients, such as a mean under lags, has no interval.
    return np.where((errors > 0) | (not matrix.any()), errors, np.nan)


def _sd_error(dating: Dating, size: Size, sides: tuple[Regime, ...]) -> float:
    if dating.fitted is None:
        return np.nan
    errors = levelled(dating.sample.y - dating.fitted, _positions(dating))
    spread = size.before**2 / sides[0].n + size.after**2 / sides[1].n
    return float(np.sqrt(hybrid_psi(errors, errors) * spread) / 2)


def paper_tables(dating: Dating) -> list[Table]:
    """The breaks with an interval for each size, and a column of estimates for each regime."""
    rows = [
        (
            short_time(found.first_after),
            span_in_words(found.interval),
            f"{size.quantity} {size.figures(4)}",
            number(change, 4),
            f"{number(low, 4)} to {number(high, 4)}" if np.isfinite(low) else "-",
            percent_in_words(size),
        )
        for found, size, (change, low, high) in _changes(dating)
    ]
    if not rows:
        return [_estimates_table(dating)]
    coverage = f"{100 * dating.breaks[0].interval.level:g}% interval"
    header = ("first after", coverage, "size", "change", coverage, "by")
    return [Table("", header, rows), _estimates_table(dating)]


def _estimates_table(dating: Dating) -> Table:
    sample, regimes, rows = dating.sample, dating.regimes, []
    for name, each in coefficient_frame(dating).groupby("term", sort=False):
        if name in sample.x_names + sample.inputs.fixed_names:
            rows.append((name, *(number(value) for value in each["estimate"])))
            rows.append(("", *(f"({number(value, 3)})" for value in each["standard_error"])))
            rows.append(("p-value", *map(probability, each["p_value"])))
    rows.append(("rows", *(str(each.n) for each in regimes)))
    rows.append(("residual sd", *(number(each.residual_sd, 3) for each in regimes)))
    title = f"Regimes, with standard errors in brackets ({dating._covariance_name()})"
    if dating.fitted is not None and (total := sample.n * (sample.y + sample.cycle).var()) > 0:
        rss = float(((sample.y - dating.fitted) ** 2).sum())
        title += f". R-squared {1 - rss / total:.3f}, residual sum of squares {number(rss)}"
    return Table(title, ("", *map(span_in_words, regimes)), rows)
