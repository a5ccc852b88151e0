"""Ordinary metrics: a mean that follows the calendar, and a way to observe it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from detectors.numerics.compiled import Floats, Integers
from training.cases import DAY, HOUR, WEEK, Case, Trouble
from training.generators.noise import between, mild, persistent

_A_MONDAY = 1_736_121_600


def clock(random: Generator, step: int, days: float) -> Integers:
    """From some moment in a year."""
    start = _A_MONDAY + int(random.integers(52 * WEEK)) // step * step
    return start + step * np.arange(int(days * DAY / step))


def hours(seconds: Integers) -> Floats:
    return np.asarray(seconds % DAY / HOUR, float)


def weekdays(seconds: Integers) -> Integers:
    """Monday is 0."""
    return (seconds // DAY + 3) % 7


def daily_shape(random: Generator, seconds: Integers, trough: float, peak: float = 14) -> Floats:
    """Between about ``trough`` and 1, with its main peak near that hour."""

    def hump(at: float, width: float) -> Floats:
        closeness = np.cos((hours(seconds) - at) * np.pi / 12) - 1
        return np.asarray(np.exp(closeness * (3.8 / width) ** 2))

    shape = hump(peak + random.uniform(-2, 2), random.uniform(2.5, 6))
    if random.random() < 0.5:
        shape += random.uniform(0, 0.7) * hump(peak + random.uniform(-5, 7), random.uniform(1, 3))
    return np.asarray(trough + (1 - trough) * (shape - shape.min()) / (np.ptp(shape) + 1e-9))


@dataclass
class Feed:
    """``mean`` may be changed before it is observed. A ``noise`` of 0 means Poisson counts."""

    random: Generator
    seconds: Integers
    mean: Floats
    noise: float
    is_rough: bool = False

    @property
    def step(self) -> int:
        return int(self.seconds[1] - self.seconds[0])

    def rows(self, seconds: float, at_least: int = 1) -> int:
        return max(round(seconds / self.step), at_least)

    def row_at(self, day: float, hour: float) -> int:
        """The first row at that hour, once so many days have passed."""
        moment = self.seconds[0] + int(day * DAY)
        return int(np.searchsorted(self.seconds, moment + (int(hour * HOUR) - moment) % DAY))

    def relative_noise(self, row: int) -> float:
        return self.noise or float(max(self.mean[row], 1e-9)) ** -0.5

    def observe(self) -> Floats:
        if not self.noise:
            return self.random.poisson(self.mean).astype(float)
        shocks = mild(self.random, len(self.mean), is_rough=self.is_rough)
        return np.asarray(self.mean * np.exp(self.noise * shocks))

    def case(
        self,
        troubles: list[Trouble] | None = None,
        optional: list[tuple[int, int]] | None = None,
        *,
        days: float = 3,
    ) -> Case:
        """The first ``days`` have no labels."""
        start = self.rows(days * DAY)
        return Case("", self.seconds, self.observe(), troubles or [], optional or [], start)


def usual_step(random: Generator) -> int:
    return int(random.choice([120, 300, 300, 300, 300, 600, 900]))


def traffic(random: Generator, days: float, step: int = 0, *, has_weekends: bool = False) -> Feed:
    """Requests that follow the day, and drift a little."""
    seconds = clock(random, step or usual_step(random), days)
    mean = daily_shape(random, seconds, between(random, 0.08, 0.7))
    if has_weekends:
        mean *= np.where(weekdays(seconds) >= 5, random.uniform(0.4, 0.95), 1.0)
    memory = np.exp(-(seconds[1] - seconds[0]) / between(random, 2 * HOUR, DAY))
    drift = random.choice([0, 0.02, 0.05]) * persistent(random.normal(size=len(mean)), memory)
    noise = random.choice([0, between(random, 0.015, 0.1)])
    return Feed(random, seconds, mean * np.exp(drift) * between(random, 150, 5_000), noise)


def gauge(random: Generator, days: float, step: int = 0) -> Feed:
    """A latency, or the like: level, with at most a faint cycle."""
    seconds = clock(random, step or usual_step(random), days)
    mean = daily_shape(random, seconds, random.choice([1, 1, random.uniform(0.7, 1)]))
    return Feed(random, seconds, mean * between(random, 1, 1_000), between(random, 0.004, 0.12))


def any_feed(random: Generator, rows: int) -> Feed:
    """Of any pace and kind."""
    step = int(random.choice([15, 60, 60, 300, 300, 300, 900, 3_600]))
    if random.random() < 0.45:
        feed = gauge(random, rows * step / DAY, step)
    else:
        feed = traffic(random, rows * step / DAY, step, has_weekends=random.random() < 0.4)
    return replace(feed, is_rough=True)
