"""What every source hands to the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from monitor.labels import Labels

# A time as the input spelt it; None where the input had none of its own.
Label = str | int | float | None


@dataclass(frozen=True, slots=True)
class Batch:
    """Observations of any number of series in arrival order, one column a field.

    ``times`` are microseconds since 1970 UTC; a plain count or row number stands as seconds.
    A value that is not finite is a missing row: it takes an index and nothing else.
    ``spellings`` are the times as the input spelt them. They are read only for the rows that
    raise an event, so they may be lazy.
    A regressor is NaN in the rows that lack it.
    ``series_labels`` go by series' name. A series that is not there keeps the labels that it has.
    """

    series: Sequence[str]
    times: NDArray[np.int64]
    values: NDArray[np.float64]
    spellings: Sequence[Label]
    regressors: Mapping[str, NDArray[np.float64]] = field(default_factory=dict)
    series_labels: Mapping[str, Labels] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.values)
