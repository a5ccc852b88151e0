"""Shared breaks one at a time, and the test of whether there is one more."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.stats import rankdata

from detectors.numerics.compiled import Floats
from offline.core.covariance import slow_cosines
from offline.core.hypothesis_tests import HypothesisTest
from offline.core.regression import least_squares
from offline.dating.common.noise import PanelNoise
from offline.dating.common.panel import Panel
from offline.dating.trimming import Search
from offline.stability.split_scores import drawn_gains, split_roots

# A break that explains this share of all squares would pass for a shared factor if it were left in.
_LARGE = 0.1
_LOOK_AHEAD, _MOST_PASSES = 2, 5
# The scale rests on about this many cosines in all.
_POOLED, _FEWEST_COSINES = 40, 9
_BATCH = 2_000_000


class PanelSearch:
    """Positions count the panel's rows."""

    def __init__(self, panel: Panel, search: Search) -> None:
        self._panel, self._shortest = panel, search.min_segment
        self._rows = np.array([float(each.sample.n) for each in panel.members])
        self._stable = panel.residuals(())
        self._scales = np.sqrt((self._stable**2).sum(axis=0) / self._rows)
        self._splits: dict[tuple[int, int], tuple[float, int]] = {}

    def noise(self, found: Sequence[int], ahead: int = _LOOK_AHEAD) -> PanelNoise:
        """With the next few breaks fitted too, since those not yet found would hide themselves."""
        values, tried, kept = self._stable / self._scales, list(found), len(found)
        left = float(((self._panel.residuals(found) / self._scales) ** 2).sum())
        for step in range(2 * ahead):
            regimes = list(pairwise([0, *sorted(tried), self._panel.n]))
            for ends in set(regimes) - self._splits.keys():
                self._splits[ends] = self._panel.best_split(values, *ends, self._shortest)
            gain, position = max(self._splits[ends] for ends in regimes)
            if gain <= 0:
                break
            tried.append(position)
            kept = len(tried) if step < ahead or gain > _LARGE * left else kept
            left -= gain
        residuals = self._panel.residuals(sorted(tried[:kept]))
        return PanelNoise(residuals, self._rows, self._scales)

    def with_next(self, found: Sequence[int], noise: PanelNoise) -> list[int] | None:
        """The best further break is added, and each is dated again between its neighbours."""
        values = noise.across(self._panel.residuals(found))
        regimes = pairwise([0, *found, self._panel.n])
        gain, at = max(self._panel.best_split(values, *ends, self._shortest) for ends in regimes)
        if gain == -np.inf:
            return None
        edges = [0, *sorted([*found, at]), self._panel.n]
        for _ in range(_MOST_PASSES if found else 0):
            before = edges.copy()
            for i in range(1, len(edges) - 1):
                values = noise.across(self._panel.residuals(edges[1:i] + edges[i + 1 : -1]))
                ends = edges[i - 1], edges[i + 1]
                edges[i] = self._panel.best_split(values, *ends, self._shortest)[1]
            if edges == before:
                break
        return edges[1:-1]

    def test(
        self, found: Sequence[int], noise: PanelNoise, draws: int, generator: np.random.Generator
    ) -> HypothesisTest:
        """The largest mean of the series' score statistics, against the same with random signs.

        All series of a row share one sign, which keeps whatever dependence is left between them.
        """
        n, regimes = self._panel.n, list(pairwise([0, *found, self._panel.n]))

        def largest(forms: list[tuple[Floats, int]], signs: Floats) -> Floats:
            each = [[self._statistics(*form, signs, *ends) for ends in regimes] for form in forms]
            return np.array([np.vstack(own).max(axis=0) for own in each])

        batches = [largest(noise.whiten(self._panel.residuals(found)), np.ones((n, 1)))]
        # A break that was left in the draws would be one more thing that the series share.
        errors = noise.whiten(noise.residuals)
        for done in range(0, draws, batch := max(_BATCH // n, 1)):
            signs = generator.choice([-1.0, 1.0], (n, min(batch, draws - done)))
            batches.append(largest(errors, signs))
        statistics = np.hstack(batches)
        # A break along the factors is one direction among many, so it is also tested alone.
        ranks = rankdata(-statistics, "max", axis=1).min(axis=0)
        # The first form settles a tie, which would otherwise double the least p-value.
        is_rarer = (ranks < ranks[0]) | ((ranks == ranks[0]) & (statistics[0] >= statistics[0, 0]))
        name = f"supLM({len(found) + 1}|{len(found)})"
        return HypothesisTest(name, float(statistics[0, 0]), float(is_rarer.mean()))

    def _statistics(
        self, white: Floats, worth: int, signs: Floats, start: int, stop: int
    ) -> Floats:
        """By date within one regime, and by draw: the mean of the series' score statistics.

        Persistence too slight to see in one series adds up over many. So the scale is not taken on
        trust, but from the scores' slowest cosines, each pooled over the series. Their median is
        spared by the other breaks, which load on a few.
        """
        dates = np.arange(start + self._shortest, stop - self._shortest + 1)
        count = max(min(_POOLED // worth, (stop - start) // 10), _FEWEST_COSINES)
        cosines = slow_cosines(stop - start, count)
        sums, expected = np.zeros((len(dates), signs.shape[1])), np.full(cosines.shape[1], 1e-300)
        power = np.full((cosines.shape[1], signs.shape[1]), 1e-300)
        for rows, errors, x, fixed in self._panel.stretches(white, start, stop):
            changing, whole = (least_squares(errors, c).basis for c in (x, np.hstack([x, fixed])))
            last, drawn = (
                np.maximum(np.searchsorted(rows, dates) - 1, 0),
                signs[rows] * errors[:, None],
            )
            roots = np.concatenate(list(split_roots(changing, whole)))[last]
            sums += drawn_gains(changing, whole, roots, last, drawn)[0] * (dates > rows[0])[:, None]
            for column in changing.T:
                weights = cosines[rows - start] * column[:, None]
                weights -= whole @ (whole.T @ weights)
                power += (weights.T @ drawn) ** 2
                expected += (weights**2).sum(axis=0)
        return np.asarray(sums / np.median(power / expected[:, None], axis=0) / len(self._rows))
