"""Made-up service feeds with planted changes, which go on for ever."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count

import numpy as np

from detectors.numerics.compiled import Flags, Floats, Integers
from monitor.labels import Labels

START = datetime(2026, 3, 1, tzinfo=UTC)
STEP = timedelta(minutes=5)
ROWS_A_DAY = timedelta(days=1) // STEP

# Rows before the first change, so that every series has learnt its ordinary behaviour.
HISTORY_ROWS = 4 * ROWS_A_DAY
# Each change is undone, and then planted again, once in this many rows.
ROUND_ROWS = 4 * ROWS_A_DAY


@dataclass(frozen=True, slots=True)
class Feed:
    """``draw`` makes whole days of values, given the rows in which the change is in force."""

    name: str
    draw: Callable[[np.random.Generator, Flags], Floats]
    change: str = ""
    starts: int = 0  # rows after the history
    lasts: int = ROUND_ROWS // 2
    labels: Labels = field(default_factory=dict)

    def phase(self, rows: Integers | int) -> Integers:
        """Rows since the change was last planted; -1 before the first time, or without one."""
        since = np.asarray(rows) - HISTORY_ROWS - self.starts
        return np.where((since >= 0) & bool(self.change), since % ROUND_ROWS, -1)

    def values(self, seed: int) -> Iterator[float]:
        """The feed's values from row 0."""
        rng = np.random.default_rng(seed)
        for first in count(step=ROUND_ROWS):
            phase = self.phase(np.arange(first, first + ROUND_ROWS))
            yield from self.draw(rng, (phase >= 0) & (phase < self.lasts)).round(2).tolist()


def _persistent_noise(rng: np.random.Generator, rows: int, memory: float) -> Floats:
    weights = memory ** np.arange(50) * np.sqrt(1 - memory**2)
    shocks = rng.normal(size=rows + len(weights) - 1)
    return np.asarray(np.convolve(shocks, weights, mode="valid"))


def _latency(rng: np.random.Generator, changed: Flags) -> Floats:
    usual: Floats = 42 * np.exp(0.09 * rng.normal(size=len(changed)))
    return usual + np.where(changed, 12.0, 0.0)


def _cpu(rng: np.random.Generator, changed: Flags) -> Floats:
    return 48 + np.where(changed, 6.0, 2.0) * rng.normal(size=len(changed))


def _errors(rng: np.random.Generator, changed: Flags) -> Floats:
    return rng.poisson(np.where(changed, 6.0, 2.0)).astype(float)


def _queue_depth(rng: np.random.Generator, changed: Flags) -> Floats:
    return rng.poisson(np.where(changed, 160.0, 90.0)).astype(float)


def _requests(rng: np.random.Generator, changed: Flags) -> Floats:
    daily: Floats = -260 * np.cos(2 * np.pi * np.arange(len(changed)) / ROWS_A_DAY)
    return np.where(changed, 760.0, 900.0) + daily + 30 * rng.normal(size=len(changed))


def _hit_rate(rng: np.random.Generator, changed: Flags) -> Floats:
    return 94 + 0.8 * _persistent_noise(rng, len(changed), memory=0.7)


def _spiky_latency(rng: np.random.Generator, changed: Flags) -> Floats:
    return 8 * np.exp(0.5 * rng.normal(size=len(changed)))


def _in_the_shop(name: str, usual: float, factor: float, delay: int, change: str) -> Feed:
    """A feed that the shop's fault reaches after ``delay`` rows, and then takes over in three."""

    def draw(rng: np.random.Generator, changed: Flags) -> Floats:
        share = np.convolve(changed, [0.6, 0.3, 0.1])[: len(changed)]
        noise = np.exp(0.05 * (1 + share) * rng.normal(size=len(changed)))
        return np.asarray(usual * factor**share * noise)

    labels = {"stack": "shop", "service": name.partition(".")[0]}
    timing = SPREADING_FAULT.start + delay, len(SPREADING_FAULT) - delay
    return Feed(f"simulated.{name}", draw, change, *timing, labels)


# Rows after the history.
SPREADING_FAULT = range(100, 122)
DAILY_FEED = Feed("simulated.search.requests", _requests, "a drop of 140 under a daily cycle", 330)
FEEDS = (
    Feed("simulated.checkout.latency_ms", _latency, "a step from 42 to 54", 5),
    Feed("simulated.db.cpu_percent", _cpu, "three times the noise", 80),
    Feed("simulated.queue.depth", _queue_depth, "a burst that lasts an hour", 160, lasts=12),
    Feed("simulated.payments.errors", _errors, "a step from 2 to 6", 240),
    DAILY_FEED,
    Feed("simulated.cache.hit_percent", _hit_rate),
    Feed("simulated.auth.latency_ms", _spiky_latency),
    _in_the_shop("storage.write_ms", 6.0, 9.0, 0, "a failing disk, which slows the shop"),
    _in_the_shop("orders.latency_ms", 35.0, 3.2, 2, "orders wait for the disk"),
    _in_the_shop("gateway.latency_ms", 120.0, 1.9, 4, "the gateway waits for orders"),
    _in_the_shop("web.sales_per_minute", 410.0, 0.55, 6, "customers give up"),
)
