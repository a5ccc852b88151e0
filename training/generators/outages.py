"""Situations in which something goes wrong, and the page is easy to miss or to send twice."""

import numpy as np
from numpy.random import Generator

from training.cases import DAY, HOUR, MINUTE, Case, Trouble
from training.generators.feeds import (
    Feed,
    clock,
    daily_shape,
    gauge,
    traffic,
    usual_step,
    weekdays,
)
from training.generators.noise import between, persistent


def _change(feed: Feed, first: int, seconds: float, factor: float, deadline: int = 6) -> Trouble:
    rows = feed.rows(seconds, at_least=4)
    feed.mean[first : first + rows] *= factor
    return Trouble(first, first + rows - 1, deadline=deadline)


def _errors(random: Generator, days: float) -> Feed:
    feed = gauge(random, days)
    feed.mean, feed.noise = feed.mean / feed.mean.max() * between(random, 5, 60), 0.0
    return feed


def shrinking_bursts(random: Generator) -> Case:
    """Each is smaller than the last, and still far from normal."""
    feed, factor, day = _errors(random, 20), between(random, 40, 300), random.uniform(4, 9)
    troubles = []
    for _ in range(4):
        first = feed.rows(day * DAY)
        troubles.append(_change(feed, first, random.uniform(20, 90) * MINUTE, max(factor, 6), 9))
        factor, day = factor / random.uniform(1.6, 2.6), day + random.uniform(1.2, 2.8)
    return feed.case(troubles, days=2)


def repeated_faults(random: Generator) -> Case:
    """Much the same fault comes back at odd times."""
    is_fall = random.random() < 0.5
    feed = traffic(random, 18) if is_fall else _errors(random, 18)
    factor, troubles = random.uniform(0.05, 0.3) if is_fall else between(random, 8, 250), []
    for day in range(4, 16, 3):
        first = feed.row_at(day + random.uniform(0, 1), 10 + 2.7 * (day % 4) + random.random())
        size = factor * between(random, 0.7, 1.4)
        troubles.append(_change(feed, first, between(random, 0.7, 6) * HOUR, size, 9))
    return feed.case(troubles)


def _sale(random: Generator, ramp_hours: float) -> tuple[Feed, list[tuple[int, int]]]:
    feed, day = traffic(random, 27), int(random.integers(10, 17))
    first, ramp = feed.row_at(day, 0), feed.rows(ramp_hours * HOUR)
    end = first + feed.rows(int(random.integers(2, 5)) * DAY)
    rows = np.arange(len(feed.mean))
    share = np.clip((rows - first + 1) / ramp, 0, 1) - np.clip((rows - end + 1) / ramp, 0, 1)
    feed.mean *= 1 + random.uniform(1.5, 5) * share
    return feed, [(first, first + ramp + 24), (end, end + ramp + 24)]


def outage_after_sale(random: Generator) -> Case:
    """A sale must not become the measure of a large move."""
    feed, edges = _sale(random, random.uniform(2, 10))
    first = feed.row_at(edges[1][0] * feed.step / DAY + random.uniform(1, 4), random.uniform(9, 19))
    fall = _change(feed, first, random.uniform(0.7, 2) * HOUR, random.uniform(0.1, 0.35), 11)
    return feed.case([fall], edges, days=8)


def outage_in_sale(random: Generator) -> Case:
    """The fall ends near the usual level, and is no return to it."""
    feed, edges = _sale(random, 0)
    first = edges[0][0] + max(feed.rows(random.uniform(12, 18) * HOUR), 50)
    fall = _change(feed, first, random.uniform(0.7, 1.5) * HOUR, random.uniform(0.1, 0.3), 11)
    return feed.case([fall], edges, days=8)


def change_of_unit(random: Generator) -> Case:
    """Later faults are in the new unit, and so is the noise."""
    feed = gauge(random, 15)
    change = feed.rows(random.uniform(4, 10) * DAY)
    feed.mean[change:] *= random.choice([1e-3, 1e-3, 1e3, 1 / 60, 1 / 1_024, 100, 0.01, 8])
    first = change + feed.rows(random.uniform(1, 3) * DAY)
    slowdown = _change(feed, first, random.uniform(0.7, 2) * HOUR, random.uniform(2.5, 6), 12)
    return feed.case([slowdown], [(change, change + 6)])


def crash_loop(random: Generator) -> Case:
    """A service works for a few rows at a time."""
    feed = traffic(random, 5, int(random.choice([60, 60, 120])))
    row = first = feed.rows(random.uniform(3.1, 4.6) * DAY)
    end, left = first + feed.rows(random.uniform(1, 5) * HOUR), random.choice([0, 0, 0.05])
    while row < end:
        down = int(random.integers(3, 8))
        feed.mean[row : row + down] *= left
        row += down + int(random.integers(1, 5))
    return feed.case([Trouble(first, row, deadline=10)])


def stall_and_catch_up(random: Generator) -> Case:
    """The backlog is cleared at once, which is part of the same incident."""
    feed, pace = traffic(random, 12), random.uniform(2, 5)
    seconds = random.uniform(0.7, 3) * HOUR
    stall = _change(feed, feed.rows(random.uniform(5, 11) * DAY), seconds, 0)
    rush = _change(feed, stall.last + 1, seconds / (pace - 1), pace)
    return feed.case([stall._replace(last=rush.last)])


def thin_ratio_fault(random: Generator) -> Case:
    """At night one failed request is half of them."""
    seconds = clock(random, 300, 21)
    shape = daily_shape(random, seconds, 0.0) ** 2
    feed = Feed(random, seconds, between(random, 0.5, 3) + shape * between(random, 200, 900), 0)
    requests, share = feed.observe().astype(int), np.full(len(seconds), between(random, 0.01, 0.03))
    day = feed.row_at(int(random.integers(10, 19)), 0)
    first, rows = day + int(shape[day : day + 288].argmax()) - 6, int(random.integers(9, 24))
    share[first : first + rows] = random.uniform(0.22, 0.5)
    values = random.binomial(requests, share) / np.maximum(requests, 1)
    return Case("", seconds, values, [Trouble(first, first + rows - 1, deadline=12)], start=2_304)


def logins_stop_by_day(random: Generator) -> Case:
    """Zero is ordinary at night only."""
    seconds = clock(random, usual_step(random), 16)
    shape = daily_shape(random, seconds, 0.0) ** random.uniform(1, 2)
    feed = Feed(random, seconds, between(random, 0.05, 0.6) + shape * between(random, 30, 150), 0)
    day = feed.row_at(int(random.integers(6, 14)), 0)
    first = day + int(shape[day : day + feed.rows(DAY)].argmax()) - feed.rows(HOUR)
    return feed.case([_change(feed, first, random.uniform(1, 3) * HOUR, 0)])


def daily_rows_zero(random: Generator) -> Case:
    """A daily total that varies widely, but is never zero."""
    seconds = clock(random, DAY, int(random.integers(150, 400)))
    wander = persistent(random.normal(size=len(seconds)), random.choice([0, 0.3, 0.6]))
    values = np.round(between(random, 300, 1e6) * np.exp(random.uniform(0.2, 0.55) * wander))
    first, rows = int(random.integers(110, len(seconds) - 20)), int(random.integers(2, 5))
    values[first : first + rows] = 0
    return Case("", seconds, values, [Trouble(first, first + rows - 1, deadline=2)], start=100)


def quota_restored(random: Generator) -> Case:
    """The return from days of nothing is no incident."""
    feed = traffic(random, 21)
    feed.mean *= between(random, 80, 2_000) / feed.mean.max()
    first = feed.row_at(random.uniform(5, 11), random.uniform(8, 20))
    cut = _change(feed, first, random.uniform(1, 7) * DAY, random.choice([0, 0, 0.02]))
    return feed.case([cut])


def step_and_return(random: Generator) -> Case:
    """Nor is the undoing of a change that had become normal."""
    has_weekends = random.random() < 0.3
    feed = traffic(random, 17, has_weekends=has_weekends)
    if not has_weekends and random.random() < 0.5:
        feed = gauge(random, 17)
    elif not feed.noise:
        feed.mean *= between(random, 120, 1_000) / feed.mean.mean()
    known = 9 if has_weekends else 3
    first = feed.rows(random.uniform(known + 0.5, 12) * DAY)
    swing = np.ptp(feed.mean) / feed.mean.max()
    size = max(between(random, 0.15, 1.5), 9 * feed.relative_noise(first), 0.5 * swing)
    factor = np.exp(size * (random.choice([-1, 1]) if size < 0.9 else -1))
    return feed.case([_change(feed, first, between(random, 0.1, 4) * DAY, factor)], days=known)


def sparse_errors(random: Generator) -> Case:
    """Mostly none, with small clumps."""
    seconds = clock(random, usual_step(random), 21)
    clump = between(random, 1.2, 2.2)
    is_clump = random.random(len(seconds)) < between(random, 0.01, 0.1)
    values = is_clump * random.geometric(1 / clump, len(seconds)).astype(float)
    first, rows = int(random.uniform(0.3, 0.95) * len(seconds)), int(random.integers(5, 14))
    values[first : first + rows] = random.poisson(clump * between(random, 10, 40), rows)
    return Case("", seconds, values, [Trouble(first, first + rows - 1)], start=576)


def percentile_of_few(random: Generator) -> Case:
    """The slowest of a handful of requests is wild at night. By day all of them slow down."""
    seconds = clock(random, 300, 14)
    shape = daily_shape(random, seconds, between(random, 0.005, 0.05))
    requests = 1 + random.poisson(shape * between(random, 100, 600))
    feed = Feed(random, seconds, np.full(len(seconds), 100.0), 0)
    day = feed.row_at(int(random.integers(6, 12)), 0)
    first = day + int(shape[day : day + 288].argmax()) - 6
    slowdown = _change(feed, first, random.uniform(0.7, 2) * HOUR, random.uniform(4, 10), 9)
    spread, level = random.uniform(0.4, 0.8), random.choice([0.95, 0.99])
    # The order statistic of uniform draws, taken through a log-logistic law.
    rank = np.ceil(level * requests)
    share = random.beta(rank, requests + 1 - rank)
    values = feed.mean * (share / (1 - share)) ** (spread / 2)
    return Case("", seconds, values, [slowdown], start=864)


def success_rate_dips(random: Generator) -> Case:
    """It sits at its ceiling, so a few points are an outage."""
    feed = traffic(random, between(random, 1, 8), 300)
    requests = 1 + random.poisson(feed.mean / feed.mean.mean() * between(random, 300, 2e4))
    share = np.full(len(requests), random.choice([0, between(random, 1e-7, 3e-4)]))
    first, rows = int(random.uniform(0.4, 0.85) * len(share)), int(between(random, 3, 30))
    share[first : first + rows] = between(random, 0.02, 0.4) * random.uniform(0.7, 1.3, rows)
    values = 1 - random.binomial(requests, share) / requests
    return Case("", feed.seconds, values, [Trouble(first, first + rows - 1, deadline=3)])


def weekday_outage(random: Generator) -> Case:
    """Traffic halves on a working day, to about its weekend level."""
    feed = traffic(random, 20, has_weekends=True)
    days = [day for day in range(10, 18) if weekdays(feed.seconds)[feed.row_at(day, 12)] < 5]
    first = feed.row_at(random.choice(days), 12) + int(random.integers(feed.rows(5 * HOUR)))
    factor = min(random.uniform(0.3, 0.55), np.exp(-6 * feed.relative_noise(first)))
    return feed.case([_change(feed, first, between(random, 0.5, 4) * HOUR, factor)], days=9)


def slow_climb(random: Generator) -> Case:
    """A latency multiplies, or traffic ebbs, over an hour or so."""
    step, is_ebb = int(random.choice([60, 60, 120, 300])), random.random() < 0.4
    feed = (traffic if is_ebb or random.random() < 0.2 else gauge)(random, 7_000 * step / DAY, step)
    first = feed.row_at(random.uniform(2.5, 6_500 * step / DAY - 1), random.uniform(10, 18))
    ramp, stay = feed.rows(between(random, 0.4, 1.5) * HOUR), int(random.integers(10, 90))
    factor = random.uniform(0.05, 0.3) if is_ebb else between(random, 3, 8)
    share = np.minimum(np.arange(1, ramp + stay + 1) / ramp, 1.0)
    feed.mean[first : first + len(share)] *= 1 + (factor - 1) * share
    return feed.case([Trouble(first, first + len(share) - 1, deadline=ramp + 3)], days=2.4)


def long_fall(random: Generator) -> Case:
    """Small counts fall for hours or a day, and come back at another point of their cycle."""
    feed = traffic(random, 12, 300, has_weekends=random.random() < 0.7)
    feed.mean, feed.noise = feed.mean * between(random, 150, 600) / feed.mean.max(), 0.0
    first = feed.row_at(8.5, random.uniform(0, 24))
    fall = _change(feed, first, random.uniform(5, 38) * HOUR, random.uniform(0.15, 0.4))
    # In the dead of night it may be too few to tell.
    if feed.mean[first - 1] < 60:
        return feed.case(optional=[(first, fall.last)], days=8.3)
    return feed.case([fall], days=8.3)


def young_fault(random: Generator) -> Case:
    """A calm series is only some hundreds of rows old when it steps far."""
    rows = int(between(random, 260, 1_100))
    step = int(random.choice([15, 60, 300, 300]))
    feed = gauge(random, rows * step / DAY, step)
    feed.noise = between(random, 0.004, 0.04)
    size = max(between(random, 0.12, 1.2), 14 * feed.noise) * random.choice([-1, 1])
    first = int(random.integers(rows // 2, rows - 40))
    return feed.case(
        [_change(feed, first, between(random, 5, 300) * step, np.exp(size), 2)], days=0
    )
