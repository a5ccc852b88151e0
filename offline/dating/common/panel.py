"""Many regressions on one axis of time, each with coefficients of its own."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from detectors.errors import InputError
from detectors.numerics.compiled import Floats, Integers
from offline.core.alignment import on_shared_times
from offline.core.errors import TooLittleData
from offline.core.regression import SegmentedFit, fit_segments, least_squares, rounding_floor
from offline.core.sample import Sample, build
from offline.core.wording import listed
from offline.dating.trimming import plan_search
from offline.stability.split_scores import split_gains

_REMEMBERED = 4


@dataclass(frozen=True, eq=False)
class Member:
    """One series. ``rows`` are the places of its usable rows among the panel's."""

    name: str
    sample: Sample
    rows: Integers

    def cuts(self, positions: Sequence[int]) -> list[int]:
        """Its own positions for those of the panel, where it has rows on both sides."""
        found = np.searchsorted(self.rows, positions).tolist()
        return sorted({at for at in found if 0 < at < self.sample.n})

    def fit(self, positions: Sequence[int]) -> SegmentedFit:
        return fit_segments(self.sample.y, self.sample.x, self.sample.fixed, self.cuts(positions))


@dataclass(frozen=True, eq=False)
class Panel:
    """``index`` has the rows of the shared axis at which any series is usable."""

    members: tuple[Member, ...]
    index: Integers
    notes: tuple[str, ...]
    _recent: dict[tuple[int, ...], Floats] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return len(self.index)

    def table(self, columns: Sequence[Floats], missing: float = 0.0) -> Floats:
        """A column for each series, from a value for each of its usable rows."""
        table = np.full((self.n, len(self.members)), missing)
        for i, (member, column) in enumerate(zip(self.members, columns, strict=True)):
            table[member.rows, i] = column
        return table

    def residuals(self, positions: Sequence[int]) -> Floats:
        """With breaks at these positions. A search asks for the same few again and again."""
        if (key := tuple(positions)) not in self._recent:
            self._recent[key] = self.table([each.fit(key).residuals for each in self.members])
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        return self._recent[key]

    def stretches(
        self, values: Floats, start: int, stop: int
    ) -> Iterator[tuple[Integers, Floats, Floats, Floats]]:
        """For each series with room for a break there: its rows, values, x and fixed columns."""
        for member, column in zip(self.members, values.T, strict=True):
            own, sample = slice(*np.searchsorted(member.rows, [start, stop])), member.sample
            if len(rows := member.rows[own]) > 2 * sample.x.shape[1] + sample.fixed.shape[1]:
                yield rows, column[rows], sample.x[own], sample.fixed[own]

    def best_split(self, values: Floats, start: int, stop: int, shortest: int) -> tuple[float, int]:
        """The fall in the sum of all squares from the best break there, and its position."""
        dates = np.arange(start + shortest, stop - shortest + 1)
        if not len(dates):
            return -np.inf, start
        gains = np.zeros(len(dates))
        for rows, *regression in self.stretches(values, start, stop):
            gains += split_gains(*regression)[np.searchsorted(rows, dates)]
        return float(gains.max()), int(dates[gains.argmax()])


def panel_of(samples: Mapping[str, Sample]) -> Panel:
    """Series that are too short, constant or short of a regressor are left out, and named."""
    aligned = on_shared_times({name: each.inputs for name, each in samples.items()})
    model = next(iter(samples.values())).model
    usable: dict[str, Sample] = {}
    shortage = None
    for name, inputs in aligned.items():
        try:
            sample = build(replace(inputs, name=name), model)
            plan_search(sample)
        except TooLittleData as error:
            shortage = error
            continue
        if least_squares(sample.y, sample.design).rss > rounding_floor(sample.y):
            usable[name] = sample
    if not usable and shortage:
        raise shortage
    terms = Counter(each.x_names for each in usable.values()).most_common(1)
    usable = {name: each for name, each in usable.items() if each.x_names == terms[0][0]}
    if len(usable) < 2:
        raise InputError(f"common needs at least 2 series that vary, and there are {len(usable)}")
    index = np.unique(np.concatenate([each.index for each in usable.values()]))
    members = [Member(name, s, np.searchsorted(index, s.index)) for name, s in usable.items()]
    notes = []
    if others := [name for name in samples if name not in usable]:
        notes.append(f"Left out as too short, exact or short of a regressor: {listed(others)}.")
    if gapped := [each.name for each in members if len(each.rows) < len(index)]:
        notes.append(f"These series lack some of the {len(index):,} times: {listed(gapped)}.")
    return Panel(tuple(members), index, tuple(notes))
