"""How many series a scope has, and at what pace, without a list of their names."""

from collections import Counter

import msgspec

from monitor.incidents.signals import Signal

_PERIODS_KEPT = 64


class Period(msgspec.Struct, array_like=True):
    """The series that said they were present in one period."""

    series: int
    step: int


class Census(msgspec.Struct):
    """Periods by their length, then by their number since 1970."""

    periods: dict[int, dict[int, Period]] = {}

    def add(self, signal: Signal) -> None:
        """Count a ``present`` signal."""
        periods = self.periods.setdefault(signal.lasts, {})
        period = periods.setdefault(signal.time // signal.lasts, Period(0, signal.step))
        period.series += 1
        if len(periods) > _PERIODS_KEPT:
            del periods[next(iter(periods))]

    def at(self, time: int) -> tuple[int, int]:
        """The number of series, and the step that most of them have; 0 for unknown."""
        steps: Counter[int] = Counter()
        for length, periods in self.periods.items():
            # The present period may still be filling.
            near = [periods[n] for n in (time // length - 1, time // length) if n in periods]
            if near:
                steps[near[-1].step] += max(period.series for period in near)
        return steps.total(), max(steps, key=steps.__getitem__, default=0)
