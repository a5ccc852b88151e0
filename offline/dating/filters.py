"""Keep the breaks that matter to the caller, as a check of benchmarks does."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from detectors.errors import InputError
from offline.core.errors import is_number, require_choice, require_count, shown
from offline.core.results import Dating
from offline.core.sizes import Size, level_reached
from offline.core.wording import counted, listed, short_time
from offline.stability.locating import first_row_from

_LISTED = 5


@dataclass(frozen=True)
class Filter:
    """A break is judged by what it did to the level: at once, or through its new trend."""

    min_percent: float | None = None
    direction: str | None = None
    since: Any = None
    newest: int | None = None

    def __post_init__(self) -> None:
        least = self.min_percent
        if least is not None and not (is_number(least) and 0 <= least < math.inf):
            raise InputError(f"min_percent must be a number of at least 0, not {shown(least)}")
        if self.direction is not None:
            require_choice("direction", self.direction, ("up", "down", "both"))
        if self.newest is not None:
            require_count("newest", self.newest, 1)

    def apply(self, dating: Dating) -> Dating:
        """The regimes stay as they were fitted, and a note names the breaks that are left out."""
        sample = dating.sample
        if not sample.n or all(each is None for each in vars(self).values()):
            return dating
        first = 0 if self.since is None else first_row_from(sample, self.since)
        earliest = sample.index[first] if first < sample.n else dating.n
        if self.newest:
            earliest = min(dating.n - self.newest, dating.n if self.since is None else earliest)
        is_kept = [
            found.index >= earliest
            and (not (sizes and self._judges) or any(map(self._accepts, level_moves(dating, i))))
            for i, (found, sizes) in enumerate(zip(dating.breaks, dating.sizes, strict=True))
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

    @property
    def _judges(self) -> bool:
        return bool(self.min_percent) or self.direction in ("up", "down")

    def _accepts(self, size: Size) -> bool:
        direction = "up" if size.after > size.before else "down"
        is_large = not self.min_percent or abs(size.percent) >= self.min_percent
        return is_large and self.direction in (None, "both", direction)

    def _in_words(self) -> str:
        parts = ["that move the level"] if self._judges else []
        parts += [self.direction] if self.direction in ("up", "down") else []
        parts += [f"by at least {self.min_percent:g}%"] if self.min_percent else []
        if self.since is not None:
            parts.append(f"from {self.since} on")
        elif self.newest:
            parts.append(f"in the newest {counted(self.newest, 'row')}")
        return " ".join(parts)


def direction_for(name: str, direction: Any) -> Any:
    """From a mapping of names or patterns: its own entry, or else the first that fits."""
    if not isinstance(direction, Mapping):
        return direction
    fitting = (each for pattern, each in direction.items() if fnmatchcase(name, str(pattern)))
    return direction[name] if name in direction else next(fitting, None)


def require_fitting(direction: Any, names: Collection[str]) -> None:
    """A misspelt name would silently leave its metric with the wrong direction."""
    for pattern in map(str, direction) if isinstance(direction, Mapping) else ():
        if not any(name == pattern or fnmatchcase(name, pattern) for name in names):
            raise InputError(
                f"direction: no series is called {pattern}; there are {listed([*names])}"
            )


def level_moves(dating: Dating, which: int) -> list[Size]:
    """A break's jump in level, and how far a new trend has led before the mean breaks again."""
    found, regimes = dating.breaks[which], dating.regimes
    moves = [size for size in dating.sizes[which] if size.kind == "level"]
    if "trend" in found.changed and dating.sample.trend_degree:
        new = [each.from_index for each in regimes].index(found.index)
        ends = [each.index for each in dating.breaks[which + 1 :] if each.changed != ("variance",)]
        last = max(each.to_index for each in regimes if not ends or each.to_index < ends[0])
        moves.append(level_reached(dating.sample, found, regimes[new - 1], regimes[new], last))
    return moves
