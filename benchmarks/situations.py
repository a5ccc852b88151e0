"""Everyday operations, generated: ``python -m benchmarks.situations [--seeds N] [NAME ...]``.

Each situation takes a generator and ``vary``. Without ``vary`` it has one fixed shape, size and
pace; with it those are drawn too. The command counts the runs that the engine gets right.
"""

import argparse
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tests.support.playing import of_kind, play

MONDAY = 1_736_121_600  # 2025-01-06
MINUTE, HOUR, DAY = 60, 3_600, 86_400


@dataclass
class Case:
    """``breaks`` are the right dates. The engine may react to a job before row ``settled``."""

    seconds: np.ndarray
    values: np.ndarray
    breaks: list = field(default_factory=list)
    tolerance: int = 2
    changed: str | None = None
    says: str = ""
    settled: int = 0
    confirmed_by: int | None = None
    counter: bool = False
    labels: list | None = None


def _pick(g, vary, *choices):
    return choices[g.integers(len(choices))] if vary else choices[0]


def _clock(step, length, start=MONDAY):
    return start + np.arange(0, length, step)


def _bell(seconds, peak=14.0):
    return np.exp(2.2 * (np.cos(2 * np.pi * (seconds % DAY / HOUR - peak) / 24) - 1))


def _is_weekend(seconds):
    return (seconds - MONDAY) // DAY % 7 >= 5


def _office(g, seconds, is_off, factor=1.0):
    hours = seconds % DAY / HOUR
    opening = np.clip(hours - 7.5, 0, 1) * np.clip(18.5 - hours, 0, 1)
    return g.poisson((20 + np.where(is_off, 35, 205) * opening) * factor).astype(float)


def _first_days(seconds):
    """Opening hours are a job like any other, if the warm-up is too short to hold a day."""
    return int(seconds.searchsorted(seconds[0] + 3 * DAY)) * (seconds[100] - seconds[0] < DAY)


def orders_stop(g, vary):
    step = _pick(g, vary, 300, 60, 900, 3_600)
    seconds = _clock(step, 14 * DAY)
    date = int((g.uniform(7, 11) if vary else 8.45) * DAY / step)
    values = g.poisson(28 + 205 * _bell(seconds)) * (np.arange(len(seconds)) < date)
    return Case(seconds, values, [date], changed="level", says="to 0")


def sensor_freezes(g, vary):
    step = _pick(g, vary, 600, 120, 1_800)
    seconds = _clock(step, 21 * DAY)
    date = int((g.uniform(8, 16) if vary else 13.9) * DAY / step)
    values = np.round(
        15 + 5 * np.sin(2 * np.pi * seconds / DAY) + g.normal(0, 0.4, len(seconds)), 2
    )
    values[date:] = values[date - 1]
    return Case(seconds, values, [date], says="stuck")


def office_traffic_falls(g, vary):
    step, factor = _pick(g, vary, 3_600, 900, 300), _pick(g, vary, 0.7, 0.5, 1.5)
    seconds = _clock(step, 70 * DAY)
    date = (42 + _pick(g, vary, 2, 0, 1, 3, 4)) * DAY // step + 10 * HOUR // step
    factors = np.where(np.arange(len(seconds)) < date, 1, factor)
    return Case(
        seconds,
        _office(g, seconds, _is_weekend(seconds), factors),
        [date],
        changed="level",
        settled=_first_days(seconds),
    )


def closed_at_weekends(g, vary):
    seconds, date = _clock(DAY, 420 * DAY), 252 + _pick(g, vary, 0, 2, 24)
    values = g.normal(1_000, 40, 420) * np.where(np.arange(420) < date, 1, _pick(g, vary, 1.2, 0.7))
    return Case(seconds, np.round(values) * ~_is_weekend(seconds), [date], changed="level")


def closed_on_holidays(g, vary):
    seconds, days = _clock(DAY, 730 * DAY), np.arange(730) % 365
    holidays = [0, 91, 121, 140, 227, 276, 358, 359, 360, 361]
    is_open = ~np.isin((days + _pick(g, vary, 0, 3, 40)) % 365, holidays) & ~_is_weekend(seconds)
    return Case(seconds, np.round(g.normal(1_000, 40, 730)) * is_open)


def one_holiday(g, vary):
    seconds = _clock(_pick(g, vary, 900, 300, 3_600, 60), 49 * DAY)
    is_off = _is_weekend(seconds) | ((seconds - MONDAY) // DAY == 28 + _pick(g, vary, 2, 0, 4))
    return Case(seconds, _office(g, seconds, is_off), settled=_first_days(seconds))


def clock_change(g, vary):
    start = _pick(g, vary, 1_741_478_400, 1_759_622_400)  # three weeks before each change of 2025
    seconds = _clock(_pick(g, vary, 900, 300), 42 * DAY, start)
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert("Europe/Berlin")
    wall = (local.tz_localize(None) - pd.Timestamp(0)).total_seconds().to_numpy()
    values = 98 + 200 * _bell(wall, 13) + g.normal(0, 7, len(seconds))
    is_stamped = _pick(g, vary, True, False)
    return Case(seconds, values, labels=[t.isoformat() for t in local] if is_stamped else None)


def _nightly(g, vary):
    step, length = _pick(g, vary, (HOUR, HOUR), (300, 900), (900, 900), (60, 600))
    seconds = _clock(step, 60 * DAY if step == HOUR else 20 * DAY)
    is_running = (seconds - 2 * HOUR) % DAY < length
    return seconds, np.round(g.normal(5_000, 50, len(seconds))) * is_running, DAY // step


def nightly_job(g, vary):
    seconds, values, period = _nightly(g, vary)
    return Case(seconds, values, settled=3 * period + period // 12)


def nightly_job_stops(g, vary):
    seconds, values, period = _nightly(g, vary)
    date = len(seconds) // period * 2 // 3 * period + period // 12
    values[date:] = 0
    settled = 3 * period + period // 12
    return Case(seconds, values, [date], period, settled=settled, confirmed_by=date + 2 * period)


def _job(g, step, period, length, rows, last=None, floor=10.0, height=52.0):
    seconds = _clock(step, rows * step)
    is_running = ((np.arange(rows) - 20) % period < length) & (np.arange(rows) < (last or rows))
    noise = g.normal(size=rows) * (1 + 2 * is_running * (height > 20))
    return seconds, floor + height * is_running + noise


def hourly_job_stops(g, vary):
    step, period, length = _pick(g, vary, (60, 60, 6), (300, 12, 1), (15, 240, 20), (60, 97, 30))
    date = 20 + 3_000 // period * period
    seconds, values = _job(g, step, period, length, 5_000, date)
    return Case(
        seconds, values, [date], period, settled=20 + 3 * period, confirmed_by=date + 2 * period
    )


def job_4h(g, vary):
    step, period, length = _pick(g, vary, (60, 240, 40), (15, 960, 100), (300, 48, 8), (1, 700, 90))
    return Case(*_job(g, step, period, length, 30 * period), settled=20 + 3 * period)


def job_5h(g, vary):
    step, period, length = _pick(g, vary, (60, 300, 50), (60, 173, 45), (10, 1_800, 200))
    return Case(*_job(g, step, period, length, 24 * period), settled=20 + 3 * period)


def job_each_minute(g, vary):
    period, date = _pick(g, vary, 60, 30, 45), _pick(g, vary, 1_100, 1_234)
    seconds, values = _job(g, 1, period, 10, 1_800, floor=50.0, height=10.0)
    return Case(seconds, values + 3 * (np.arange(1_800) >= date), [date], settled=20 + 3 * period)


def monthly_billing_step(g, vary):
    seconds, date = _clock(DAY, 730 * DAY, 1_672_531_200), _pick(g, vary, 470, 500, 610)
    is_billing = pd.to_datetime(seconds, unit="s").day <= _pick(g, vary, 5, 2, 8)
    values = 1_000 * (1 + 0.6 * is_billing) * (1 + 0.15 * (np.arange(730) >= date))
    return Case(seconds, values * g.normal(1, 0.04, 730), [date], changed="level")


def _heap(g, vary):
    rate, used, values = _pick(g, vary, 15.0, 4.0, 40.0), 520.0, []
    ceiling = g.normal(900, 35)
    for allocated in g.normal(rate, rate / 5, 4_000):
        used += allocated
        if used > ceiling:
            used, ceiling = g.normal(305, 12), g.normal(900, 35)
        values.append(used)
    return _clock(MINUTE, 4_000 * MINUTE), np.array(values), int(3 * 600 / rate)


def heap(g, vary):
    seconds, values, settled = _heap(g, vary)
    return Case(seconds, values, settled=settled)


def heap_leak(g, vary):
    seconds, values, settled = _heap(g, vary)
    leak = 0.4 * np.maximum(np.arange(4_000) - 2_000, 0)
    return Case(seconds, values + leak, [2_900], 1_000, "trend", settled=settled)


def disk_fill(g, vary):
    rates = np.where(np.arange(4_000) < 2_000, 1, _pick(g, vary, 5, 3, 10))
    values = 10_000 + (g.gamma(2, 0.5, 4_000) * rates).cumsum()
    return Case(_clock(_pick(g, vary, 60, 300), 4_000 * 300)[:4_000], values, [2_000], 30, "trend")


def error_share(g, vary):
    seconds = _clock(_pick(g, vary, 300, 60, 900), 14 * DAY)
    requests = g.poisson(8 + 600 * _bell(seconds, 13) ** 1.5) + 1
    return Case(seconds, 100 * g.binomial(requests, 0.02) / requests)


def counter_faster_scrape(g, vary):
    steps = np.repeat(_pick(g, vary, [60, 15], [15, 60], [30, 5]), 1_500)
    return Case(MONDAY + steps.cumsum(), g.poisson(5 * steps).cumsum(), counter=True)


def _benchmark(g, rows):
    return np.arange(rows), g.normal(100, 1, rows)


def benchmark_reverted(g, vary):
    runs, values = _benchmark(g, 200)
    values += (g.random(200) < 0.05) * g.uniform(5, 30, 200)
    values[100:108] += _pick(g, vary, 20, 10)
    return Case(runs, values, [100, 108])


def benchmark_last_three(g, vary):
    runs, values = _benchmark(g, _pick(g, vary, 120, 200))
    values[-3:] += 30
    return Case(runs, values, [len(runs) - 3])


def errors_begin(g, vary):
    values = g.poisson(_pick(g, vary, 6, 2, 50), 800) * (np.arange(800) >= 500)
    return Case(_clock(_pick(g, vary, 300, 10), 800 * 300)[:800], values, [500], changed="level")


def rate_jumps(g, vary):
    moves = g.normal(0, 0.003, 4_000)
    moves[3_000] += 0.003 * _pick(g, vary, -35, 35, -25)
    return Case(_clock(DAY, 4_000 * DAY), 1.5 * np.exp(moves.cumsum()), [3_000])


SITUATIONS = {
    each.__name__: each
    for each in (
        *(orders_stop, sensor_freezes, office_traffic_falls, closed_at_weekends),
        *(closed_on_holidays, one_holiday, clock_change, nightly_job, nightly_job_stops),
        *(hourly_job_stops, job_4h, job_5h, job_each_minute, monthly_billing_step, heap),
        *(heap_leak, disk_fill, error_share, counter_faster_scrape, benchmark_reverted),
        *(benchmark_last_three, errors_begin, rate_jumps),
    )
}
# Eight rows are a transient to the engine.
LIVE = [name for name in SITUATIONS if name != "benchmark_reverted"]


def replayed(case):
    """The engine's breaks, less those in a job's first three runs."""
    model = {"counter": case.counter}
    events = play(case.values, seconds=case.seconds, labels=case.labels, model=model)
    return [event for event in of_kind(events, "break") if event.change.index >= case.settled]


def is_right(case, breaks):
    return len(breaks) == len(case.breaks) and all(
        abs(event.change.index - date) <= case.tolerance
        and case.changed in (None, *event.change.changed)
        and case.says in event.summary
        and event.index <= (case.confirmed_by or event.index)
        for event, date in zip(breaks, case.breaks, strict=True)
    )


def share_right(name, seeds, vary):
    cases = (SITUATIONS[name](np.random.default_rng(seed), vary) for seed in seeds)
    return np.mean([is_right(case, replayed(case)) for case in cases])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=LIVE)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print("| Situation | Right | With other shapes, sizes and paces |")
    for name in options.names:
        shares = [f"{share_right(name, seeds, vary):.0%}" for vary in (False, True)]
        print(f"| {name} |", " | ".join(shares), "|", flush=True)


if __name__ == "__main__":
    main()
