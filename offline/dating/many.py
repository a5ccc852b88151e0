"""The datings of many series, and a summary of when they broke."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from offline.core.display import Displayed
from offline.core.plotting import draw
from offline.core.results import Break, Dating, span_in_words
from offline.core.sizes import Size, percent_in_words
from offline.core.tables import Table
from offline.core.wording import counted, listed, short_time

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_GROUPS = 12


@dataclass(frozen=True)
class SeriesBreak:
    """One series' break. ``times`` are its own and its interval's, on an axis that all share."""

    series: str
    found: Break
    size: Size | None
    times: tuple[float, float, float]

    @property
    def sign(self) -> int:
        """That of the move in level or trend, or 0 if something else changed."""
        if self.size is None or self.size.kind not in ("level", "trend"):
            return 0
        return 1 if self.size.after > self.size.before else -1


@dataclass(frozen=True, eq=False, repr=False)
class Datings(Displayed, Mapping[str, Dating]):
    """What ``date`` returns for many series: each one's ``Dating``, by its name.

    ``refused`` has the cause for each series that could not be dated.
    """

    _datings: Mapping[str, Dating]
    refused: Mapping[str, str] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Dating:
        return self._datings[str(name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self._datings)

    def __len__(self) -> int:
        return len(self._datings)

    def headline(self) -> str:
        """The verdict in one line."""
        counts = [len(each.breaks) for each in self.values() if each.breaks]
        if not counts:
            return f"No break in {len(self):,} series"
        return f"{counted(sum(counts), 'break')} in {len(counts):,} of {len(self):,} series"

    def tables(self) -> list[Table]:
        """A row for each date on which the intervals of several breaks agree."""
        every = series_breaks(self)
        groups = sorted(_groups(every), key=lambda group: _middle(group).times[0])
        title = "When they broke"
        if rest := len(every) - sum(map(len, groups)):
            title += f" (the {len(groups)} busiest dates, without {counted(rest, 'other break')})"
        header = ("first after", "series", "up", "down", "other", "median by", "which")
        return [Table(title, header, [*map(_row, groups)])] if groups else []

    def _parts(self) -> tuple[list[str], list[Table], list[str]]:
        notes = []
        for verdict, words in (("no-break", "No break"), ("too-little-data", "Too little data")):
            if names := [name for name, each in self.items() if each.verdict == verdict]:
                notes.append(f"{words}: {listed(names)}.")
        if self.refused:
            cause = next(iter(self.refused.values()))
            notes.append(f"Not dated: {listed([*self.refused])}. The first because {cause}.")
        return [self.headline()], self.tables(), notes

    def _document(self) -> tuple[list[str], list[Table], list[str]]:
        """Each break has a row of its own, as the summary of a build needs."""
        top, _, notes = self._parts()
        rows = [
            (
                each.series,
                short_time(each.found.first_after),
                span_in_words(each.found.interval),
                f"{each.size.quantity} {each.size.figures(4)}" if each.size else "",
                percent_in_words(each.size) if each.size else "",
            )
            for each in series_breaks(self)
        ]
        header = ("series", "first after", "interval", "size", "by")
        return top, [Table("", header, rows)] if rows else [], notes

    def to_dict(self) -> dict[str, Any]:
        """Each series' own ``to_dict()``, and the refusals."""
        every = {name: each.to_dict() for name, each in self.items()}
        return {"series": every, "refused": dict(self.refused)}

    def to_frame(self, part: str = "breaks") -> "pd.DataFrame":
        """The series' own frames, one under another, with their names in a first column."""
        import pandas as pd

        frames = {name: each.to_frame(part) for name, each in self.items()}
        filled = {name: each for name, each in frames.items() if len(each)}
        frame = pd.concat(filled or frames, names=["series"]).reset_index("series")
        return frame if part in ("regimes", "rows", "covariance") else frame.reset_index(drop=True)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """A line for each series that broke, with a mark for each break and its interval."""
        return draw("offline.plots.many:plot_datings", self, ax)

    def __repr__(self) -> str:
        return f"<Datings: {self.headline()}>"


def series_breaks(datings: Mapping[str, Dating]) -> list[SeriesBreak]:
    """Every break of every series, with the first of its sizes."""
    every = []
    for name, dating in datings.items():
        time = dating.sample.inputs.exact_time
        for found, sizes in zip(dating.breaks, dating.sizes, strict=True):
            rows = found.index, found.interval.from_index, found.interval.to_index
            at, first, last = np.nan_to_num(time[[*rows]]).tolist()
            times = at, min(first, at), max(last, at)
            every.append(SeriesBreak(name, found, sizes[0] if sizes else None, times))
    return every


def _groups(every: list[SeriesBreak]) -> Iterator[list[SeriesBreak]]:
    """The date that most intervals hold takes those breaks, and so on with the rest."""
    for _ in range(_MOST_GROUPS):
        if not every:
            return
        dates, firsts, lasts = np.sort([each.times for each in every], axis=0).T
        held = np.searchsorted(firsts, dates, "right") - np.searchsorted(lasts, dates)
        date = dates[held.argmax()]
        yield [each for each in every if each.times[1] <= date <= each.times[2]]
        every = [each for each in every if not each.times[1] <= date <= each.times[2]]


def _middle(group: list[SeriesBreak]) -> SeriesBreak:
    return sorted(group, key=lambda each: each.times[0])[len(group) // 2]


def _row(group: list[SeriesBreak]) -> tuple[str, ...]:
    signs = [each.sign for each in group]
    levels = [each.size for each in group if each.size and each.size.kind == "level"]
    shown = sorted((size.percent, text) for size in levels if (text := percent_in_words(size)))
    usual = shown[(len(shown) - 1) // 2][1] if 2 * len(shown) > len(levels) else ""
    names = list(dict.fromkeys(each.series for each in group))
    counts = (str(signs.count(sign) or "") for sign in (1, -1, 0))
    time = short_time(_middle(group).found.first_after)
    return time, str(len(names)), *counts, usual, listed(names, 3)
