"""The result of Bai-Perron dating."""

from dataclasses import asdict, dataclass
from typing import Any

from offline.results import Dating
from offline.tables import Table, number


@dataclass(frozen=True)
class Count:
    """The best fit with a given number of breaks."""

    count: int
    indices: tuple[int, ...]
    rss: float
    bic: float
    lwz: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BaiPerron(Dating):
    """``by_count`` has the optimum for every number of breaks from 0."""

    by_count: tuple[Count, ...]
    min_segment: int

    def details(self) -> dict[str, Any]:
        return {"by_count": [asdict(row) for row in self.by_count], "min_segment": self.min_segment}

    def tables(self) -> list[Table]:
        rows = [
            (
                str(row.count),
                number(row.rss, 7),
                number(row.bic, 7),
                " ".join(map(str, row.indices)),
            )
            for row in self.by_count
        ]
        return [*super().tables(), Table("By count", ("breaks", "RSS", "BIC", "indices"), rows)]
