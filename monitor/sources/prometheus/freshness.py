"""Finds how far the server has all the samples that each query reads.

It answers for a step whose samples are still on their way, and the answer is wrong: a ``rate()``
decays, and a sum lacks some terms. So a step is complete only once later samples are there.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from detectors.errors import InputError
from monitor.sources.prometheus.client import Client, Series, TooMuch, Unavailable
from monitor.sources.prometheus.queries import Query

# Late samples are waited for within both of these.
_PATIENCE_MS, _PATIENCE_STEPS = 3_600_000, 500
# The server shows a series for this long after its last sample, unless it is marked as stale.
_LOOKBACK_MS = 300_000
_STRIDE_MS = _LOOKBACK_MS * 4 // 5
# This share of the series is not waited for, as pods that end without such a mark look late.
_STRAGGLERS = 0.1
# How many series had their last sample in each second. VictoriaMetrics heeds the mark only in the
# bare selector. The last clause leaves out series whose samples are always far apart.
_LAST_SAMPLES = (
    'count_values("second", floor(timestamp({0}) and {0} and count_over_time({0}[10m]) > 3))'
)


class Freshness:
    """Times are milliseconds. It keeps no state, so a restart changes nothing."""

    def __init__(
        self, client: Client, queries: Sequence[Query], step: int, warn: Callable[[str], None]
    ) -> None:
        self.patience = min(_PATIENCE_MS, _PATIENCE_STEPS * step)
        self._client, self._step, self._warn = client, step, warn
        # A plain selector gives real samples or none.
        self._selectors = {q.text: [] if q.is_selector else q.selectors() for q in queries}

    def complete_to(self, read_to: Mapping[str, int], end: int) -> dict[str, int]:
        """For each query, the time up to which its steps may be read, which is ``end`` at most."""
        now = round(self._client.now() * 1000)
        given_up = now - self.patience
        if end <= given_up:
            return dict.fromkeys(read_to, end)
        end = self._before_latency_offset(end)
        fresh_to = {
            text: self._fresh_to(text, max(time, given_up), end, now)
            for text, time in read_to.items()
        }
        # Series that fell behind the others would count as silent, so for a while all wait.
        together = min([end, *(time for time in fresh_to.values() if time > now - _LOOKBACK_MS)])
        return {text: min(time, together) for text, time in fresh_to.items()}

    def _before_latency_offset(self, end: int) -> int:
        """VictoriaMetrics repeats an older value in its latest steps, even that of the time."""
        start = max(end - _PATIENCE_STEPS * self._step, 0)
        for series in self._unless_refused(
            lambda: self._client.query_range("time()", start, end, self._step)[0]
        ):
            with suppress(ValueError):
                true = [t for t, value in series.values if abs(float(value) - t) < 0.5]
                if 0 < len(true) < len(series.values):
                    return round(true[-1] * 1000)
        return end

    def _fresh_to(self, text: str, time: int, end: int, now: int) -> int:
        if time >= end:
            return now
        if (sampled_to := self._sampled_to(text, now)) is not None:
            return max(sampled_to, time)
        # No series shows now. Those that ended vanished at once, and those that are late lingered.
        while time < end:
            then = min(time + _STRIDE_MS, now)
            sampled_to = self._sampled_to(text, then)
            if sampled_to is not None and sampled_to <= time:
                self._warn(f"the samples of {text!r} are late, so its latest steps are held back")
                return time
            time = sampled_to or then
        return now

    def _sampled_to(self, text: str, time: int) -> int | None:
        """How far the samples go of nearly all the series that show at that time, if any do."""
        counts: Counter[int] = Counter()
        for selector in self._selectors[text]:
            ask = partial(self._client.query, _LAST_SAMPLES.format(selector), time)
            for series in self._unless_refused(ask):
                with suppress(KeyError, ValueError, OverflowError):
                    second = int(float(series.metric["second"]))
                    counts[second * 1000] += int(float(series.value[1])) if series.value else 0
        times = sorted(counts.elements())
        return times[int(_STRAGGLERS * len(times))] if times else None

    def _unless_refused(self, ask: Callable[[], list[Series]]) -> list[Series]:
        """The queries themselves may be sound, or else their own errors say more."""
        try:
            return ask()
        except (Unavailable, TooMuch):
            raise
        except InputError as error:
            self._warn(f"cannot tell whether samples are late: {error}")
            return []
