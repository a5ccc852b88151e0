"""Faults of many shapes, planted in made-up and in real series."""

import numpy as np
from numpy.random import Generator

from detectors.numerics.compiled import Floats
from training.cases import DAY, WEEK, Case, Trouble
from training.generators.feeds import any_feed, weekdays
from training.generators.noise import between, steady

_APART = 260


def _onsets(random: Generator, rows: int, most: int) -> list[int]:
    places = np.arange(105, rows - _APART, _APART)
    chosen = random.choice(places, min(int(random.integers(1, most + 1)), len(places)), False)
    return sorted((chosen + random.integers(0, 60, len(chosen))).tolist())


def _profile(random: Generator) -> tuple[Floats, int]:
    """How much of a fault shows in each of its rows, and the rows within which it must page."""
    rows = int(between(random, 4, 130))
    match random.integers(10):
        case 0 | 1:
            ramp = int(between(random, 3, 60))
            return np.minimum(np.arange(1, ramp + rows) / ramp, 1.0), ramp + 3
        case 2:
            return np.exp(-np.arange(rows + 4) / (rows / 3 + 2)), 4
        case 3:
            is_on = random.random(rows + 12) < 0.5
            is_on[[0, -1]] = True
            return is_on.astype(float), 8
    return np.ones(rows), 4


def _factor(random: Generator, noise: float) -> float:
    """A change of level that stands well out from this relative noise."""
    size = max(noise * between(random, 7, 40), between(random, 0.12, 1.2))
    size = min(size, max(2.5, 7 * noise))
    if random.random() < 0.1:
        size = random.uniform(size, size + 4)
    return float(np.exp(size * random.choice([-1, 1])))


def faults(random: Generator) -> Case:
    """Up to four unrelated ones in an ordinary series, young or old."""
    feed = any_feed(random, int(between(random, 500, 6_000)))
    troubles, frozen, rows = [], [], len(feed.mean)
    for first in _onsets(random, rows, 4):
        (profile, deadline), kind = _profile(random), random.random()
        factor = 0.0 if kind < 0.12 else _factor(random, feed.relative_noise(first))
        end = first + len(profile)
        if kind > 0.95 and feed.noise:
            end, deadline = first + 30 + len(profile), 28
            frozen.append(slice(first, end))
        elif kind > 0.87 and factor > 0.05 and profile[-1] == 1.0:
            feed.mean[end:] *= factor
        feed.mean[first : first + len(profile)] *= 1 + (factor - 1) * profile
        troubles.append(Trouble(first, end - 1, deadline=deadline))
    case = feed.case(troubles, days=0)
    for span in frozen:
        case.values[span] = case.values[span.start - 1]
        case.troubles[[each.first for each in troubles].index(span.start)] = Trouble(
            span.start + 3, span.stop - 1, deadline=25
        )
    # No rule could tell a first weekend's edges from a fault.
    edges = np.flatnonzero(np.diff((weekdays(feed.seconds) >= 5).astype(int)))
    case.optional = [(int(row), int(row) + 12) for row in edges if row * feed.step < WEEK + DAY]
    return case


def spikes(random: Generator) -> Case:
    """A calm series leaps for a row or two, now and then, and each time by another amount."""
    feed = any_feed(random, int(between(random, 2_500, 7_000)))
    troubles = []
    for first in _onsets(random, len(feed.mean), 4):
        rows, noise = int(random.integers(1, 4)), feed.relative_noise(first)
        if first > 900 and noise < 0.15:
            feed.mean[first : first + rows] *= _factor(random, 1.5 * noise)
            troubles.append(Trouble(first, first + rows - 1))
    return feed.case(troubles, days=min(9, 900 * feed.step / DAY))


def small_steps(random: Generator) -> Case:
    """Steps of a few sd, which matter only if a fleet shares them."""
    feed = any_feed(random, int(between(random, 500, 3_000)))
    troubles = []
    for first in _onsets(random, len(feed.mean), 4):
        size, rows = random.uniform(2.5, 7), int(between(random, 10, 130))
        change = size * feed.relative_noise(first) * random.choice([-1, 1])
        feed.mean[first : first + rows] *= np.exp(change)
        troubles.append(Trouble(first, first + rows - 1, deadline=10, weight=(size / 7.5) ** 2))
    return feed.case(troubles, days=0)


def steady_noise(random: Generator) -> Case:
    """Nothing happens."""
    rows = int(between(random, 300, 5_000))
    return Case("", any_feed(random, rows + 1).seconds[:rows], steady(random, rows))


def _plant(random: Generator, values: Floats, first: int) -> Trouble | None:
    """A shift that takes the series well beyond all that it has done lately, or a stop."""
    before = values[max(first - 600, 0) : first]
    level = float(np.nanmedian(before[-12:]))
    moves = np.abs(before[4:] - before[:-4])
    reach = float(np.nanquantile(moves, 0.995)) if np.isfinite(moves).any() else 0.0
    profile, deadline = _profile(random)
    span = slice(first, first + len(profile))
    if not reach > 0.0 or np.isnan(values[span]).any():
        return None
    if random.random() < 0.45 and level > 2.2 * reach:
        values[span] *= 1 - random.uniform(max(2 * reach / level, 0.3), 1.2) * profile
        values[span] = np.maximum(values[span], 0.0)
    else:
        values[span] += max(reach * between(random, 2.5, 15), 0.2 * abs(level)) * profile
    return Trouble(first, span.stop - 1, deadline=deadline)


def faults_in_noise(random: Generator) -> Case:
    """So that wild noise does not excuse everything."""
    case = steady_noise(random)
    if len(case.seconds) > 400:
        planted = (
            _plant(random, case.values[:, 0], row) for row in _onsets(random, len(case.seconds), 2)
        )
        case.troubles = [each for each in planted if each]
    return case


def _piece(random: Generator, real: Case, rows: int) -> Case:
    """Of one real series, which starts young. Its own incidents are left unlabelled."""
    rows = min(rows, len(real.seconds) - real.start)
    begin = int(random.integers(real.start, len(real.seconds) - rows + 1))
    values = real.values[begin : begin + rows, random.integers(real.values.shape[1])].copy()
    case = Case("", real.seconds[begin : begin + rows], values, source=real.source)
    case.optional = [(each.first - begin - 3, each.last - begin + 12) for each in real.troubles]
    return case


def planted_faults(random: Generator, real: Case) -> Case:
    """Up to three, in a piece of a real series."""
    case = _piece(random, real, int(between(random, 500, 5_000)))
    rows, values = len(case.seconds), case.values[:, 0]
    for first in _onsets(random, rows, 3) if rows > 400 else []:
        is_clear = all(last < first - 30 or row > first + _APART for row, last in case.optional)
        if is_clear and not np.isnan(values[first - 12 : first]).any():
            trouble = _plant(random, values, first)
            case.troubles += [trouble] if trouble else []
    return case


def planted_routine(random: Generator, real: Case) -> Case:
    """A daily job in a piece of a real series, so that routine is not a mark of made-up ones."""
    day = DAY // real.step
    case = _piece(random, real, int(day * random.uniform(3, 10)))
    values, rows = case.values[:, 0], int(between(random, 1, day / 10 + 2))
    height = float(np.nanstd(values)) * between(random, 3, 40) * random.choice([1, 1, 1, -1])
    jitter, labelled = int(random.choice([0, day // 72])) + 1, 0
    for number, due in enumerate(range(int(random.integers(day)), len(values), day)):
        first = due + int(random.integers(jitter))
        values[first : first + rows] += height * random.uniform(0.9, 1.1)
        if number and due > 50 + day:
            # What the series does by itself is not known to be routine.
            case.optional.append((labelled, first - 1))
            labelled = first + rows + 1
    case.optional.append((labelled, len(values)))
    return case
