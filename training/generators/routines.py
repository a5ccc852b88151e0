"""Situations in which large moves are routine."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from detectors.numerics.compiled import Floats
from training.cases import DAY, HOUR, MINUTE, WEEK, Case, Trouble
from training.generators.feeds import (
    Feed,
    clock,
    daily_shape,
    gauge,
    hours,
    traffic,
    usual_step,
    weekdays,
)
from training.generators.noise import between, mild


def _background(random: Generator, days: float, step: int = 0) -> Feed:
    feed = traffic(random, days, step) if random.random() < 0.6 else gauge(random, days, step)
    feed.mean *= between(random, 4, 200) / feed.mean.mean()
    return feed


def _run(feed: Feed, first: int, seconds: float, height: float) -> None:
    feed.mean[first : first + feed.rows(seconds)] += height * feed.random.uniform(0.9, 1.1)


def _nightly(feed: Feed, hour: float, seconds: float, height: float, jitter: float = 0) -> None:
    for day in range(len(feed.mean) * feed.step // DAY + 1):
        late = int(feed.random.uniform(0, jitter) / feed.step)
        _run(feed, feed.row_at(day, hour) + late, seconds, height)


def flat_gauge_ticks(random: Generator) -> Case:
    """A large constant moves by a hair."""
    seconds = clock(random, usual_step(random), 21)
    is_tick = random.random(len(seconds)) < between(random, 2, 15) / len(seconds)
    ticks = random.choice([-2, -1, random.choice([-1, 1]), 1], len(seconds))
    return Case("", seconds, round(between(random, 800, 1e6)) + np.cumsum(is_tick * ticks))


def batch_at_odd_hour(random: Generator) -> Case:
    """The usual batch is routine at its usual time only."""
    feed, hour = _background(random, 22), random.uniform(0, 24)
    seconds = max(random.uniform(10, 40) * MINUTE, 2 * feed.step)
    height = feed.mean.max() * between(random, 6, 80)
    _nightly(feed, hour, seconds, height, random.choice([0, 0, 10 * MINUTE]))
    first = feed.row_at(random.uniform(10, 20), (hour + random.uniform(5, 19)) % 24)
    _run(feed, first, seconds, height)
    return feed.case([Trouble(first, first + feed.rows(seconds) - 1, deadline=5)], days=4)


def nightly_job(random: Generator) -> Case:
    """From its second day on, though it may start late or take longer."""
    feed = _background(random, between(random, 3, 12))
    height = feed.mean.max() * between(random, 0.5, 30)
    jitter = random.choice([0, 0, 15 * MINUTE, 40 * MINUTE])
    _nightly(feed, random.uniform(0, 24), between(random, 0.1, 9) * HOUR, height, jitter)
    return feed.case(days=1.1)


def drifting_job(random: Generator) -> Case:
    """It sleeps for a fixed time after each run, so its hour slides."""
    feed = _background(random, 12)
    period, seconds = between(random, 1, 27) * HOUR, between(random, 5, 30) * MINUTE
    height, moment = feed.mean.max() * between(random, 1, 20), random.uniform(0, period)
    while moment < 12 * DAY:
        _run(feed, feed.rows(moment), seconds, height)
        moment += period * random.uniform(0.96, 1.04)
    return feed.case(days=max(3.3 * period / DAY, 0.5))


def weekly_job(random: Generator) -> Case:
    """A small backup each night, and a long, heavy one each week."""
    feed, hour = _background(random, 36, int(random.choice([300, 600, 900]))), random.uniform(0, 6)
    small = feed.mean.max() * between(random, 1, 6)
    if random.random() < 0.7:
        _nightly(feed, hour, random.uniform(10, 40) * MINUTE, small)
    height, seconds = small * between(random, 2, 8), random.uniform(1, 4) * HOUR
    hour, first = random.choice([hour, random.uniform(0, 24)]), int(random.integers(7))
    for day in range(first, 36, 7):
        _run(feed, feed.row_at(day, hour), seconds, height)
    return feed.case(days=first + 9)


def monthly_job(random: Generator) -> Case:
    """Invoices go out on one day of each month."""
    feed = _background(random, 150, int(random.choice([1_800, 3_600])))
    dates = feed.seconds.astype("datetime64[s]")
    days = (dates.astype("datetime64[D]") - dates.astype("datetime64[M]")).astype(int)
    is_due = (days == random.integers(28)) & (hours(feed.seconds) == random.integers(24))
    height, seconds = feed.mean.max() * between(random, 2, 20), random.uniform(1, 5) * HOUR
    for first in np.flatnonzero(is_due).tolist():
        _run(feed, first, seconds, height)
    return feed.case(days=np.flatnonzero(is_due)[1] * feed.step / DAY + 1)


def fault_among_routine(random: Generator) -> Case:
    """Spikes and nightly jobs do not excuse a change that lasts, however it begins."""
    step = int(random.choice([60, 300, 300]))
    feed = gauge(random, (6 if step == 60 else 12), step)
    feed.mean *= daily_shape(random, feed.seconds, random.choice([1, random.uniform(0.4, 1)]))
    feed.noise, rows = between(random, 0.03, 0.1), len(feed.mean)
    has_job, hour = random.random() < 0.5, random.uniform(0, 24)
    if has_job:
        _nightly(
            feed, hour, between(random, 0.2, 2) * HOUR, feed.mean.max() * between(random, 0.5, 3)
        )
    if not has_job or random.random() < 0.3:
        is_spike = random.random(rows) < between(random, 0.003, 0.03)
        feed.mean *= 1 + is_spike * random.exponential(between(random, 0.3, 3), rows)
    first = feed.row_at(
        random.uniform(3, rows * step / DAY - 1.5), (hour + random.uniform(3, 18)) % 24
    )
    ramp = int(random.choice([1, 1, feed.rows(random.uniform(0.5, 1.2) * HOUR)]))
    share = np.minimum(np.arange(1, ramp + int(random.integers(10, 60))) / ramp, 1.0)
    factor = between(random, 1.8, 3) * (1 if ramp == 1 else 1.7)
    feed.mean[first : first + len(share)] *= 1 + (factor - 1) * share
    return feed.case([Trouble(first, first + len(share) - 1, deadline=ramp + 7)], days=2.5)


def _shifts(random: Generator, days: int, step: int) -> tuple[Feed, Floats]:
    seconds, opens = clock(random, step, days), random.integers(5, 10)
    is_open = (hours(seconds) >= opens) & (hours(seconds) < opens + random.integers(8, 16))
    is_open &= weekdays(seconds) < random.choice([5, 5, 6])
    feed = Feed(random, seconds, np.full(len(seconds), 200.0), between(random, 0.02, 0.08))
    return feed, np.asarray(is_open * 200 * between(random, 1.5, 10))


def office_hours(random: Generator) -> Case:
    """Sharp edges on working days."""
    feed, load = _shifts(random, 22, int(random.choice([300, 600, 900, 3_600])))
    feed.mean += load
    first = int(np.flatnonzero(load)[0]) * feed.step
    return feed.case(days=(first + WEEK + DAY) / DAY)


def declared_cycle(random: Generator) -> Case:
    """The same edges every day, in a young series whose period the user has declared."""
    feed, _ = _shifts(random, 6, usual_step(random))
    since_opening = (hours(feed.seconds) - random.integers(24)) % 24
    feed.mean *= np.where(since_opening < random.integers(4, 16), between(random, 1.5, 10), 1.0)
    return replace(feed.case(days=2), period="1d")


def plant_shutdown(random: Generator) -> Case:
    """For some weeks every day is like a weekend."""
    feed, load = _shifts(random, 105, 3_600)
    first = feed.row_at(random.uniform(42, 62), 0)
    end = first + 168 * int(random.integers(1, 5))
    missed = first + int(np.flatnonzero(load[first:])[0])
    load[first:end] = 0
    feed.mean += load
    return feed.case(optional=[(missed, missed + 48)], days=15)


def rollout_double_count(random: Generator) -> Case:
    """On most working days, old and new series are both summed for a few rows."""
    feed, rows = gauge(random, 26), int(random.integers(1, 4))
    feed.noise, factor = between(random, 0.003, 0.02), random.choice([2, 2, 1.5, 1.33])
    starts = [feed.row_at(day, 0) + feed.rows(random.uniform(9, 18) * HOUR) for day in range(2, 24)]
    starts = [row for row in starts if weekdays(feed.seconds)[row] < 5 and random.random() < 0.8]
    for first in starts:
        feed.mean[first : first + rows] *= factor
    return feed.case(optional=[(first, first + rows + 1) for first in starts[:2]], days=2)


def heap(random: Generator) -> Case:
    """It fills, and is emptied."""
    seconds = clock(random, int(random.choice([15, 60, 300])), 1)
    seconds = seconds[0] + (seconds[1] - seconds[0]) * np.arange(int(between(random, 800, 5_000)))
    period = between(random, 8, 250)
    pace = np.exp(random.choice([0.05, 0.3]) * mild(random, len(seconds))) / period
    values = 1 + np.cumsum(pace) % 1 * between(random, 0.3, 4)
    values *= 1 + random.choice([0, 0.01]) * random.normal(size=len(seconds))
    return Case("", seconds, values, start=int(3 * period))
