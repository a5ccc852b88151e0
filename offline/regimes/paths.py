"""Coefficient paths by least squares on rolling, growing and shrinking windows.

The last is Isaac and Griffin's (1989) backward strategy, which drops the earliest rows in turn.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.errors import TooLittleData, require_count, require_share
from offline.core.regression import least_squares
from offline.core.sample import Sample
from offline.core.tables import Table
from offline.regimes.estimates import Path, normal_multiple, student_multiples
from offline.regimes.results import FittedModel, columns_of, entries_of
from offline.regimes.windows import WindowFits, fit_windows

_HEADLINES = {
    "rolling": "Rolling regression on the {window} rows up to each time",
    "recursive": "Recursive regression on all rows up to each time",
    "backward": "Backward regression on all rows from each time on",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WindowPaths(FittedModel):
    """``index`` is each window's last row or, for ``backward``, its first.

    ``window`` is the shortest window. Only ``backward`` has ``correlations`` and ``covariances``:
    of the response with each regressor.
    """

    window: int
    step: int
    coefficients: dict[str, Path]
    rss: Floats
    correlations: dict[str, Path] = field(default_factory=dict)
    covariances: dict[str, Floats] = field(default_factory=dict)

    def headline(self) -> str:
        return _HEADLINES[self.model].format(window=self.window)

    def details(self) -> dict[str, Any]:
        entries = {
            "window": self.window,
            "step": self.step,
            "coefficients": entries_of(self.coefficients),
            "rss": self.rss,
        }
        moments = {"correlations": entries_of(self.correlations), "covariances": self.covariances}
        return entries | moments if self.model == "backward" else entries

    def _columns(self) -> dict[str, Any]:
        return columns_of(self.coefficients) | {"rss": self.rss}

    def tables(self) -> list[Table]:
        edge = "from" if self.model == "backward" else "up to"
        tables = [self.path_table("Coefficients", self.coefficients, edge)]
        unknown, moments = np.full(len(self.index), np.nan), {}
        for name, path in self.correlations.items():
            moments[f"correlation: {name}"] = path
            moments[f"covariance: {name}"] = Path.around(self.covariances[name], unknown, 0.0)
        title = f"Association with {self.sample.inputs.name}"
        return [*tables, self.path_table(title, moments, edge)] if moments else tables


def fit_rolling(
    sample: Sample, *, window: int | None = None, step: int = 1, level: float = 0.95
) -> WindowPaths:
    """Regress on each run of ``window`` rows, by default a fifth of them."""
    usual = max(sample.n // 5, 3 * sample.x.shape[1] + 2)
    return _fit_paths("rolling", sample, _checked(sample, window, usual), step, level)


def fit_recursive(
    sample: Sample, *, window: int | None = None, step: int = 1, level: float = 0.95
) -> WindowPaths:
    """Regress on ever more rows, starting with the first ``window``."""
    return _fit_paths("recursive", sample, _checked(sample, window, 0), step, level)


def fit_backward(
    sample: Sample, *, window: int | None = None, step: int = 1, level: float = 0.95
) -> WindowPaths:
    """Regress and correlate on ever fewer rows, ending with the last ``window``."""
    usual = max(sample.n // 10, 3 * sample.x.shape[1] + 2)
    paths = _fit_paths("backward", sample, _checked(sample, window, usual), step, level)
    starts = np.searchsorted(sample.index, paths.index)
    correlations, covariances = {}, {}
    first = int(sample.inputs.intercept)
    for name, column in zip(sample.x_names[first:], sample.x.T[first:], strict=True):
        correlation, covariances[name] = _backward_moments(sample.y, column, starts)
        correlations[name] = _fisher_band(correlation, sample.n - starts, level)
    notes = () if correlations else ("Correlations and covariances need a regressor or a lag.",)
    return replace(
        paths, correlations=correlations, covariances=covariances, notes=paths.notes + notes
    )


def _checked(sample: Sample, window: int | None, usual: int) -> int:
    least = sample.x.shape[1] + 1
    if sample.n <= least + sample.fixed.shape[1]:
        raise TooLittleData(sample.n, least + sample.fixed.shape[1] + 1, "a path of coefficients")
    if window is None:
        return max(min(usual, sample.n - 1), least)
    require_count("window", window, least)
    if window > sample.n:
        raise InputError(f"window {window} is longer than the {sample.n} usable rows")
    return window


def _fit_paths(model: str, sample: Sample, window: int, step: int, level: float) -> WindowPaths:
    require_count("step", step, 1)
    require_share("level", level)
    y, notes = sample.y, []
    if sample.fixed_names:
        whole = least_squares(y, sample.design).coefficients
        y = y - sample.fixed @ whole[sample.x.shape[1] :]
        notes.append("The fixed terms were estimated once, on all rows; the bands ignore that.")
    # Counted from the end, so that the last window reaches the last row whatever the step.
    stops = np.arange(sample.n, window - 1, -min(step, sample.n))[::-1].copy()
    if model == "backward":
        mirrored = fit_windows(y[::-1], sample.x[::-1], stops, sample.n)
        fits = WindowFits._make(each[::-1] for each in mirrored)
        positions = sample.n - stops[::-1]
    else:
        fits = fit_windows(y, sample.x, stops, int(window) if model == "rolling" else sample.n)
        positions = stops - 1
    multiples = student_multiples(level, fits.freedom)
    coefficients = {
        name: Path.around(fits.coefficients[:, i], fits.standard_errors[:, i], multiples)
        for i, name in enumerate(sample.x_names)
    }
    if unknown := [name for name, path in coefficients.items() if np.isnan(path.estimate).any()]:
        notes.append(f"Some windows cannot tell {', '.join(unknown)} from the other columns.")
    return WindowPaths(
        model=model,
        sample=sample,
        index=sample.index[positions],
        level=level,
        notes=tuple(notes),
        window=window,
        step=step,
        coefficients=coefficients,
        rss=fits.rss,
    )


def _backward_moments(y: Floats, x: Floats, starts: Integers) -> tuple[Floats, Floats]:
    """The correlation and the covariance of the rows from each start on."""
    # Every window holds the last row, so centring on it keeps the sums of squares small.
    pair = np.array([y - y[-1], x - x[-1]])[:, ::-1]
    rows = len(y) - starts
    sums = pair.cumsum(axis=1)[:, rows - 1]
    products = (pair[:, None] * pair).cumsum(axis=2)[..., rows - 1]
    moments = (products - sums[:, None] * sums / rows) / (rows - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1])
    return np.clip(correlation, -1, 1), moments[0, 1]


def _fisher_band(correlation: Floats, rows: Integers, level: float) -> Path:
    spread = 1 / np.sqrt(np.where(rows > 3, rows - 3, np.nan))
    with np.errstate(divide="ignore"):
        band = Path.around(np.arctanh(correlation), spread, normal_multiple(level))
    return Path(correlation, (1 - correlation**2) * spread, np.tanh(band.low), np.tanh(band.high))
