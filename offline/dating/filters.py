"""Keep the breaks that matter to the caller, as a check of benchmarks does."""

import math
from dataclasses import dataclass, replace
from typing import Any

from detectors.errors import InputError
from offline.core.errors import is_number, require_choice, shown
from offline.core.results import Dating
from offline.core.sizes import Size
from offline.core.wording import counted, short_time
from offline.stability.locating import first_row_from

_LISTED = 5


@dataclass(frozen=True)
class Filter:
    """A break is judged by the first of its sizes, which is the level's if that changed."""

    min_percent: float | None = None
    direction: str | None = None
    since: Any = None

    def __post_init__(self) -> None:
        least = self.min_percent
        if least is not None and not (is_number(least) and 0 <= least < math.inf):
            raise InputError(f"min_percent must be a number of at least 0, not {shown(least)}")
        if self.direction is not None:
            require_choice("direction", self.direction, ("up", "down", "both"))

    def apply(self, dating: Dating) -> Dating:
        """The regimes stay as they were fitted, and a note names the breaks that are left out."""
        sample = dating.sample
        if not sample.n or all(each is None for each in vars(self).values()):
            return dating
        first = 0 if self.since is None else first_row_from(sample, self.since)
        earliest = sample.index[first] if first < sample.n else dating.n
        is_kept = [
            found.index >= earliest and (not sizes or self._accepts(sizes[0]))
            for found, sizes in zip(dating.breaks, dating.sizes, strict=True)
        ]
        if all(is_kept):
            return dating

        def kept(items: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(item for item, keep in zip(items, is_kept, strict=False) if keep)

        others = [b for b, keep in zip(dating.breaks, is_kept, strict=True) if not keep]
        times = ", ".join(short_time(each.first_after) for each in others[:_LISTED])
        note = (
            f"Left out {counted(len(others), 'break')} (only those {self._in_words()} count): "
            f"{times}{' and more' * (len(others) > _LISTED)}."
        )
        return replace(
            dating,
            breaks=kept(dating.breaks),
            probabilities=kept(dating.probabilities),
            notes=(*dating.notes, note),
        )

    def _accepts(self, size: Size) -> bool:
        direction = "up" if size.after > size.before else "down"
        is_large = not self.min_percent or abs(size.percent) >= self.min_percent
        return is_large and self.direction in (None, "both", direction)

    def _in_words(self) -> str:
        parts = [f"of at least {self.min_percent:g}%"] if self.min_percent else []
        parts += [f"that go {self.direction}"] if self.direction in ("up", "down") else []
        return " ".join(parts + ([] if self.since is None else [f"from {self.since} on"]))
