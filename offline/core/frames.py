"""A dating as pandas tables."""

from typing import Any

import numpy as np
import pandas as pd

from offline.core.errors import require_choice
from offline.core.results import Dating
from offline.core.sizes import Size
from offline.dating.estimates import coefficient_frame, covariance_frame, size_frame

_BREAK_COLUMNS = (
    *("time", "time_before", "index", "interval_start", "interval_end", "changed"),
    *("quantity", "before", "after", "percent"),
)


def dating_frame(dating: Dating, part: str) -> Any:
    """Times are values of the series' own index."""
    parts = {"breaks": _breaks, "regimes": _regimes, "rows": _rows}
    parts |= {"sizes": size_frame, "coefficients": coefficient_frame}
    parts["covariance"] = covariance_frame
    require_choice("part", part, parts)
    return parts[part](dating)


def _breaks(dating: Dating) -> Any:
    """The figures are those of the first thing that changed; ``Dating.sizes`` has the others."""
    rows = []
    for found, sizes in zip(dating.breaks, dating.sizes, strict=True):
        size, span = sizes[0] if sizes else Size("", "", np.nan, np.nan), found.interval
        date = found.time, found.time_before, found.index, span.start, span.end
        figures = f"{size.quantity} {size.unit}".strip(), size.before, size.after, size.percent
        rows.append((*date, ", ".join(found.changed), *figures))
    return pd.DataFrame(rows, columns=_BREAK_COLUMNS)


def _regimes(dating: Dating) -> Any:
    names = list(dating.regimes[0].coefficients) if dating.regimes else []
    rows = [
        (
            *(each.start, each.end, each.n, each.residual_sd),
            *each.coefficients.values(),
            *each.standard_errors.values(),
        )
        for each in dating.regimes
    ]
    columns = ["start", "end", "n", "residual_sd", *names, *(f"{name}_se" for name in names)]
    return pd.DataFrame(rows, columns=columns).rename_axis("regime")


def _rows(dating: Dating) -> Any:
    sample = dating.sample
    starts = [each.from_index for each in dating.regimes[1:]] or dating.indices
    columns = {
        "observed": sample.y + sample.cycle,
        "fitted": np.nan if dating.fitted is None else dating.fitted + sample.cycle,
        "regime": np.searchsorted(starts, sample.index, side="right"),
    }
    return pd.DataFrame(columns, index=sample.inputs.own_times(sample.index))
