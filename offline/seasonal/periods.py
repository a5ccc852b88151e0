"""Find the periods with which a series repeats.

A period is judged by the power at its harmonics, against the spectrum that remains without them.
Any shape of cycle counts, and persistence does not, since it raises the whole neighbourhood.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from detectors.numerics.compiled import Floats, Integers
from detectors.numerics.medians import median, ranked
from detectors.numerics.products import inner
from detectors.numerics.robust_scale import spread
from detectors.numerics.spikes import winsorised
from offline.core.regression import centred, least_squares
from offline.core.sample import Sample
from offline.seasonal.calendar import days_of_month
from offline.seasonal.cycles import Cycle
from offline.seasonal.local_time import DAY, local_days, local_seconds
from offline.seasonal.phases import Period, phases, typical_step
from offline.seasonal.recurrence import first_peak
from offline.seasonal.seasons import FRACTIONAL_PHASES, Season, even_grid
from offline.seasonal.shapes import moving_mean, phase_means, running_sums

_HOUR, _DAY, _WEEK, _MONTH, _YEAR = "an hour", "a day", "a week", "a month", "a year"
_CALENDAR = {_HOUR: 3600, _DAY: DAY, _WEEK: 7 * DAY, _MONTH: 31 * DAY, _YEAR: 31_557_600}
# Calendar periods are few and expected, so they need fewer repeats and less evidence.
_REPEATS, _CALENDAR_REPEATS = 3, 2
_SECOND_REPEATS = 2.3
_EVIDENCE = 12.0
_BAND = 16


@dataclass(frozen=True, eq=False)
class _Clocks:
    """Each row's step on an even grid; and for the calendar's periods, on the local clock."""

    grid: Integers
    calendar: dict[Season, Integers]
    days: Integers | None

    def of(self, season: Season) -> Integers:
        return self.calendar.get(season, self.grid)

    def among(self, rows: Integers) -> "_Clocks":
        calendar = {each: grid[rows] for each, grid in self.calendar.items()}
        return _Clocks(self.grid[rows] - self.grid[rows[0]], calendar, None)


def find_cycles(sample: Sample, rows: Integers) -> list[Cycle]:
    """Those that these rows show, such as a day and a week, and that no regressor explains."""
    if len(rows) < _BAND:
        return []
    clocks, values = _clocks_of(sample), (sample.y - given_effects(sample.y, sample))[rows]
    seen = clocks.among(rows)
    seasons = _seasons_of(values, seen)
    if not seasons:
        # Bursts drown a cycle in their own power.
        calm = winsorised(values)
        seasons = _seasons_of(calm, seen) if (calm != values).any() else []
    if not seasons:
        # A share of few requests by night and many by day has a cycle in its noise alone.
        if not (days := [each for each in seen.calendar if each.name == _DAY]):
            return []
        sizes = np.diff(_ranks(np.abs(np.diff(values))))
        days = [each for each in days if _margin(sizes, seen.of(each)[2:], each) > 0]
        return [replace(_cycle(each, clocks), is_in_mean=False) for each in days]
    cycles = [_cycle(each, clocks) for each in seasons]
    by_day = [each for each in cycles if each.is_by_day]
    return [each for each in cycles if not (by_day and each.name == _DAY)]


def _ranks(values: Floats) -> Floats:
    return np.searchsorted(np.sort(values), values) / len(values)


def declared_cycle(sample: Sample, period: Period) -> Cycle:
    """A week of finer rows is fitted day by day, as one that was found is."""
    phase, count = phases(sample.inputs, period, sample.model.timezone)
    clocks = _clocks_of(sample)
    for season in clocks.calendar:
        if season.name == _WEEK and season.period == count and not str(period).isdecimal():
            return _cycle(season, clocks)
    return Cycle(count, phase[sample.index], count)


def given_effects(values: Floats, sample: Sample) -> Floats:
    """What the user's regressors explain: from differences, in which a break is one odd row."""
    inputs = sample.inputs
    is_given = np.isin(sample.x_names + sample.fixed_names, inputs.x_names + inputs.fixed_names)
    if not is_given.any():
        return np.zeros(sample.n)
    given = sample.design[:, is_given]
    return given @ least_squares(np.diff(values), np.diff(given, axis=0)).coefficients


def _clocks_of(sample: Sample) -> _Clocks:
    grid, step = even_grid(sample.time, sample.index, sample.inputs.clock)
    if step is None:
        return _Clocks(grid, {}, None)
    local = local_seconds(sample.inputs, sample.model.timezone)[sample.index]
    days, calendar = local_days(local), {}
    if abs(typical_step(sample.time) / step - 1) < 2e-3:
        step = typical_step(sample.time)
    for name, length in _CALENDAR.items():
        period, own = length / step, grid
        if abs(period - round(period)) < 2e-3 * period:
            period = round(period)
        if name in (_DAY, _WEEK, _MONTH) and DAY % step == 0:
            # Months are padded to one length. Grids start at a midnight, and a week's on a Monday.
            months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
            day = (
                31 * (months - months[0]) + days_of_month(days)
                if name == _MONTH
                else days - days[0]
            )
            own = day * int(DAY // step) + (local % DAY // step).astype(np.int64)
        elif name == _MONTH:
            continue
        if 2 <= period <= (sample.n + 1) / _CALENDAR_REPEATS:
            calendar[Season(period, name)] = own.clip(0)
    return _Clocks(grid, calendar, days if DAY % step == 0 else None)


def _cycle(season: Season, clocks: _Clocks) -> Cycle:
    phase, count = season.phases(clocks.of(season)), season.phase_count
    if season.name != _WEEK or clocks.days is None:
        return Cycle(season.period, phase, count, season.name)
    slots = count // 7 if count > 7 else count
    return Cycle(season.period, phase % slots, slots, season.name, clocks.days)


def _seasons_of(values: Floats, clocks: _Clocks) -> list[Season]:
    changes, seasons = _changes(values), list[Season]()
    # The rounding errors of an exact line repeat too.
    if np.abs(changes).max() <= 1e-13 * spread(values):
        return []
    for _ in range(2):
        offered = [
            each for each in clocks.calendar if each.period * _CALENDAR_REPEATS <= len(values) + 1
        ]
        offered += _prominent_seasons(changes, clocks.grid[1:])
        if seasons:
            # Anything else is most likely the first cycle again, drifting in size or phase.
            offered = [each for each in offered if each.name or each.nests_with(seasons[0])]
            offered = [each for each in offered if each.period * _SECOND_REPEATS <= len(values)]
        margins = {
            each: _margin(changes, clocks.of(each)[1:], each)
            for each in offered
            if each.period not in [old.period for old in seasons]
        }
        best = max(margins, key=margins.__getitem__, default=None)
        if best is None or margins[best] <= 0:
            break
        # A multiple of the period fits as well as the period does, and by chance better.
        rivals = [
            each
            for each, margin in margins.items()
            if 2 * margin >= margins[best] and each.period < 2 * best.period
        ]
        season = min(rivals, key=lambda each: (not each.name, each.period % 1 > 0, each.period))
        seasons.append(season)
        phase = season.phases(clocks.of(season)[1:])
        rest = changes - phase_means(changes, phase, season.phase_count)
        if inner(rest, rest) <= 1e-18 * inner(changes, changes):
            break
        changes = rest
    return seasons


def repeats(values: Floats, cycle: Cycle) -> bool:
    """Whether the values show this cycle."""
    slots = cycle.slots
    count = max(slots.max() + 1, cycle.phase_count)
    grid = slots + count * np.cumsum(np.diff(slots, prepend=0) < 0)
    return _margin(_changes(values), grid[1:], Season(count, cycle.name)) > 0


def _changes(values: Floats) -> Floats:
    """First differences. The few largest are cut down, as they are too few to be a cycle's."""
    changes = np.diff(values)
    changes -= median(changes)
    rank = len(changes) - min(6, len(changes) // 12 + 1)
    reach = ranked(np.abs(changes), rank)
    changes = changes.clip(-reach, reach)
    return np.asarray(changes - changes.mean())


def _power(changes: Floats, grid: Integers) -> Floats:
    size = 1 << int(grid[-1]).bit_length()
    transform = np.fft.rfft(np.bincount(grid, changes), size)
    return np.asarray((transform.real**2 + transform.imag**2) / len(changes))


def _background(power: Floats, length: int, frequencies: Floats) -> Floats:
    """The mean of the spectrum without its peaks, from the medians of bands that widen."""
    narrowest, edges = math.ceil(_BAND * 2 * len(power) / length), [1]
    while edges[-1] + 2 * narrowest <= len(power):
        edges.append(min(edges[-1] + max(narrowest, edges[-1] // 6), len(power) - narrowest))
    bands = list(pairwise([*edges, len(power)]))
    middles = [(start + stop) / (4 * len(power)) for start, stop in bands]
    levels = [median(power[start : stop : 1 + (stop - start) // 999]) for start, stop in bands]
    logs = np.log(np.array(levels) / math.log(2) + 1e-12 * power.mean() + 1e-100)
    return np.asarray(np.exp(np.interp(np.log(frequencies), np.log(middles), logs)))


def _harmonics(changes: Floats, phase: Integers, season: Season) -> tuple[Floats, Floats]:
    sums = np.bincount(phase, changes, season.phase_count)
    power = np.abs(np.fft.rfft(sums)[1 : int(season.period // 2) + 1]) ** 2 / len(changes)
    return np.arange(1, len(power) + 1) / season.period, power


def _excess(ratios: Floats, season: Season, length: int) -> float:
    """In noise the ratios are about exponential with mean 1, and this sum drifts below zero.

    Each harmonic must bring more if the cycles are few, or the period was picked from many.
    The sum stops where it is highest, so that a smooth cycle is judged by its first harmonics.
    """
    penalty = (0.1 if season.name else 1.0) + 1.5 * season.period / length
    return float(np.cumsum(np.maximum(ratios - 3.0, 0.0) - penalty).max())


def _margin(changes: Floats, grid: Integers, season: Season) -> float:
    """By how much the evidence for a period exceeds what is needed."""
    if 2 * season.phase_count > len(changes) + 1:
        return -math.inf
    if season.period > _BAND:
        # A change of slope is a step in the changes, whose power would pass for a long cycle's.
        changes = changes - moving_mean(running_sums(changes), round(season.period))
    phase = season.phases(grid)
    frequencies, power = _harmonics(changes, phase, season)
    rest = changes - phase_means(changes, phase, season.phase_count)
    noise = _background(_power(rest, grid), int(grid[-1]), frequencies)
    floor = 1e-9 * inner(changes, changes) / len(changes)
    noise = noise / (1.0 - season.phase_count / len(changes)) + floor
    needed = _EVIDENCE + (0.0 if season.name else 1.5 * math.log(len(changes)))
    # In a short series the background is itself uncertain.
    return _excess(power / noise, season, len(changes)) - needed * (1 + 40 / len(changes))


def _prominent_seasons(changes: Floats, grid: Integers) -> list[Season]:
    """The first peak of the autocorrelation, also as a whole number of rows if that is as likely.

    The levels show a smooth cycle, and the changes a sharp one.
    """
    even = np.bincount(grid, changes).astype(np.float64)
    levels, line = centred(np.cumsum(even)), centred(np.arange(len(even), dtype=np.float64))
    periods: list[float] = []
    for series in (levels - line * inner(line, levels) / inner(line, line), even):
        period, error = first_peak(series)
        if period > FRACTIONAL_PHASES:
            # A slight error would put the last repeats out of step with the first.
            nearby = (period + error * np.linspace(-2, 2, _BAND + 1)).tolist()
            # A long period is compared on blocks of rows, of which it still has a hundred.
            block = max(int(period) // 100, 1)
            blocks = series[: len(series) // block * block].reshape(-1, block).sum(axis=1)
            period = max(nearby, key=partial(_explained, blocks, block))
        periods += [period, round(period)] if abs(period - round(period)) <= 2 * error else [period]
    return [Season(each) for each in periods if 2 <= each <= (len(changes) + 1) / _REPEATS]


def _explained(series: Floats, block: int, period: float) -> float:
    season = Season(period / block)
    phase = season.phases(np.arange(len(series)))
    return float(phase_means(series, phase, season.phase_count).var())
