"""Find the periods with which a series repeats.

A period is judged by the power at its harmonics, against the spectrum that remains without them.
Any shape of cycle counts, and persistence does not, since it raises the whole neighbourhood.
"""

import math
from itertools import pairwise

import numpy as np

from detectors.numerics.autoregression import lag_one_correlation
from detectors.numerics.compiled import Floats, Integers
from offline.core.regression import least_squares
from offline.core.sample import Sample
from offline.seasonal.seasons import Season, refined_period
from offline.seasonal.shapes import phase_means

_CALENDAR = {"an hour": 3600.0, "a day": 86_400.0, "a week": 604_800.0, "a year": 31_557_600.0}
_FEWEST_ROWS = 16
# Calendar periods are few and expected, so they need fewer repeats and less evidence.
_REPEATS, _CALENDAR_REPEATS = 3, 2
_SECOND_REPEATS = 2.3
_EVIDENCE = 12.0
_LONG_PERIOD = 20
_BAND = 16
_SMOOTH = 0.5


def find_seasons(sample: Sample, grid: Integers, seconds: float | None) -> list[Season]:
    """Up to two periods, such as a day and a week, that the user's regressors do not explain."""
    if sample.n < _FEWEST_ROWS:
        return []
    values, inputs = sample.y, sample.inputs
    is_given = np.isin(sample.x_names + sample.fixed_names, inputs.x_names + inputs.fixed_names)
    if is_given.any():
        given = sample.design[:, is_given]
        effects = least_squares(np.diff(values), np.diff(given, axis=0)).coefficients
        values = values - given @ effects
    seasons = _seasons_of(values, grid, seconds)
    low, high = np.quantile(values, [0.05, 0.95])
    if len(seasons) < 2 and np.ptp(values) > 4 * (high - low) > 0:
        # Bursts drown a cycle in their own power.
        calm = _seasons_of(values.clip(low, high), grid, seconds)
        return max(seasons, [each for each in calm if each.period * _REPEATS <= sample.n], key=len)
    return seasons


def _seasons_of(values: Floats, grid: Integers, seconds: float | None) -> list[Season]:
    changes, seasons = _changes(values), list[Season]()
    # The rounding errors of an exact line repeat too.
    if np.abs(changes).max() <= 1e-13 * np.quantile(np.abs(values), 0.9):
        return []
    for _ in range(2):
        offered = [*_calendar_seasons(grid, seconds), *_prominent_seasons(changes, grid[1:])]
        if seasons:
            # Anything else is most likely the first cycle again, drifting in size or phase.
            offered = [each for each in offered if each.name or each.nests_with(seasons[0])]
            offered = [each for each in offered if each.period * _SECOND_REPEATS <= len(values)]
        margins = {
            each: _margin(changes, grid[1:], each)
            for each in offered
            if each.period not in [old.period for old in seasons]
        }
        best = max(margins.values(), default=0.0)
        if best <= 0:
            break
        # A multiple of the period fits as well as the period does, and by chance better.
        rivals = [
            each for each, margin in margins.items() if margin >= best * (0.3 if each.name else 0.7)
        ]
        season = min(rivals, key=lambda each: (not each.name, each.period))
        if not seasons and not season.name and season.period > _LONG_PERIOD:
            season = refined_period(season, values, grid)
        seasons.append(season)
        rest = changes - phase_means(changes, season.phases(grid[1:]), season.phase_count)
        if rest @ rest <= 1e-18 * (changes @ changes):
            break
        changes = rest
    return seasons


def repeats(values: Floats, grid: Integers, season: Season) -> bool:
    """Whether the values show this cycle."""
    return _margin(_changes(values), grid[1:], season) > 0


def _changes(values: Floats) -> Floats:
    """First differences. The few largest are cut down, as they are too few to be a cycle's."""
    changes = np.diff(values)
    changes -= np.median(changes)
    rank = len(changes) - min(6, len(changes) // 12 + 1)
    reach = np.partition(np.abs(changes), rank)[rank]
    changes = changes.clip(-reach, reach)
    return np.asarray(changes - changes.mean())


def _calendar_seasons(grid: Integers, seconds: float | None) -> list[Season]:
    seasons = []
    for name, length in _CALENDAR.items() if seconds else ():
        period = length / (seconds or 1.0)
        if abs(period - round(period)) < 2e-3 * period:
            period = round(period)
        if 2 <= period <= (len(grid) + 1) / _CALENDAR_REPEATS:
            seasons.append(Season(period, name))
    return seasons


def _power(changes: Floats, grid: Integers, padding: int = 1) -> Floats:
    size = 1 << (padding * int(grid[-1])).bit_length()
    transform = np.fft.rfft(np.bincount(grid, changes), size)
    return np.asarray((transform.real**2 + transform.imag**2) / len(changes))


def _middle(values: Floats) -> float:
    """The median, at a fraction of NumPy's cost for each call."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _background(power: Floats, length: int, frequencies: Floats) -> Floats:
    """The mean of the spectrum without its peaks, from the medians of bands that widen."""
    narrowest, edges = math.ceil(_BAND * 2 * len(power) / length), [1]
    while edges[-1] + 2 * narrowest <= len(power):
        edges.append(min(edges[-1] + max(narrowest, edges[-1] // 6), len(power) - narrowest))
    bands = list(pairwise([*edges, len(power)]))
    middles = [(start + stop) / (4 * len(power)) for start, stop in bands]
    levels = [_middle(power[start : stop : 1 + (stop - start) // 999]) for start, stop in bands]
    logs = np.log(np.array(levels) / math.log(2) + 1e-12 * power.mean() + 1e-100)
    return np.asarray(np.exp(np.interp(np.log(frequencies), np.log(middles), logs)))


def _smooth_background(changes: Floats, frequencies: Floats) -> Floats:
    """A smooth curve's spectrum falls too steeply for bands. This is it, as that of an AR(1)."""
    root = lag_one_correlation(changes, 1e-300)
    if root < _SMOOTH:
        return np.zeros(len(frequencies))
    response = np.abs(1 - root * np.exp(2j * np.pi * frequencies)) ** 2
    return np.asarray(changes.var() * (1 - root**2) / response)


def _harmonics(changes: Floats, grid: Integers, season: Season) -> tuple[Floats, Floats]:
    sums = np.bincount(season.phases(grid), changes, season.phase_count)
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
    frequencies, power = _harmonics(changes, grid, season)
    rest = changes - phase_means(changes, season.phases(grid), season.phase_count)
    noise = _background(_power(rest, grid), int(grid[-1]), frequencies)
    noise = noise / (1.0 - season.phase_count / len(changes)) + 1e-9 * (changes @ changes) / len(
        changes
    )
    if len(changes) + 1 < _REPEATS * season.period:
        # Removing the mean of two cycles leaves gaps in the spectrum that lower its median.
        whole = _background(_power(changes, grid), int(grid[-1]), frequencies)
        noise = np.maximum(noise, np.minimum(whole, 2 * noise))
    noise = np.maximum(noise, _smooth_background(rest, frequencies))
    needed = _EVIDENCE + (0.0 if season.name else 1.5 * math.log(len(changes)))
    # In a short series the background is itself uncertain.
    return _excess(power / noise, season, len(changes)) - needed * (1 + 40 / len(changes))


def _prominent_seasons(changes: Floats, grid: Integers) -> list[Season]:
    """The period of the clearest spectral peak, and of the highest autocorrelation."""
    length, power = int(grid[-1]), _power(changes, grid, 2)
    longest = (len(changes) + 1) // _REPEATS
    frequencies = np.arange(1, len(power)) / (2 * len(power) - 2)
    noise = _background(power, length, frequencies)
    ratios = np.where(frequencies * longest >= 1, power[1:] / noise, 0.0)
    seasons = []
    if ratios.max() > math.log(length) + 3:
        peak = frequencies[ratios.argmax()]

        def excess(season: Season) -> float:
            at, own = _harmonics(changes, grid, season)
            beside = noise[np.searchsorted(frequencies, at).clip(0, len(noise) - 1)]
            return _excess(own / beside, season, length)

        scores = {each: excess(each) for each in _near(peak, length) if each.phase_count <= longest}
        close = [each for each in scores if scores[each] >= 0.95 * max(scores.values())]
        shortest = [each for each in close if each.period < 1.5 * close[0].period]
        seasons += sorted(
            shortest, key=lambda each: (each.period != each.phase_count, -scores[each])
        )[:1]
    covariances = np.fft.irfft(power)[: longest + 1]
    if covariances[2:].max() > 5 * covariances[0] / math.sqrt(len(changes)):
        seasons.append(Season(2 + int((covariances[2:] >= 0.8 * covariances[2:].max()).argmax())))
    return seasons


def _near(frequency: float, length: int) -> list[Season]:
    """Periods that have a harmonic at about this frequency, the likeliest first."""
    periods: list[float] = []
    for harmonic in range(1, 11):
        nearby = harmonic / (frequency + np.array([0, -1, 1, -2, 2, -3, 3]) / (12 * length))
        whole = np.rint(nearby[: 7 if harmonic < 4 else 1])
        periods += whole[np.abs(harmonic / whole - frequency) * length < 0.5].tolist()
        if harmonic < 4:
            periods += nearby[nearby > 2].tolist()
    return [Season(period) for period in dict.fromkeys(periods)]
