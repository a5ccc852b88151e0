"""A fitted switching model: its regimes, their probabilities and their episodes."""

from dataclasses import InitVar, asdict, dataclass
from typing import Any

import numpy as np

from detectors.numerics.compiled import Floats
from offline.core.hypothesis_tests import HypothesisTest, table_of_tests
from offline.core.results import Span
from offline.core.tables import Table, number
from offline.core.wording import short_time
from offline.regimes.results import FittedModel

_SHOWN_EPISODES = 30


@dataclass(frozen=True)
class Episode(Span):
    """A run of rows, both ends included, in which one regime is the most probable."""

    regime: int
    from_index: int
    to_index: int
    from_time: str
    to_time: str
    n: int
    probability: float
    _times: InitVar[tuple[Any, ...]] = (None, None)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MarkovSwitching(FittedModel):
    """Regimes count from 0, in rising order of the first thing that switches.

    ``transitions[i, j]`` is the chance of a move from regime i to j, at the mean of any transition
    columns. ``filtered`` and ``smoothed`` have a column of probabilities for each regime.
    ``fitted`` is the regimes' regression, weighted by the smoothed probabilities.
    ``no_switching`` is the test of one regime, if draws were asked for.
    """

    switching: tuple[str, ...]
    transitions: Floats
    filtered: Floats
    smoothed: Floats
    fitted: Floats
    episodes: tuple[Episode, ...]
    aic: float
    bic: float
    no_switching: HypothesisTest | None = None

    @property
    def expected_durations(self) -> Floats:
        """The mean length of a stay in each regime, in rows."""
        return np.asarray(1 / (1 - self.transitions.diagonal()).clip(1e-16))

    def headline(self) -> str:
        return f"Markov switching of {', '.join(self.switching)} in {len(self.transitions)} regimes"

    def details(self) -> dict[str, Any]:
        return {
            "aic": self.aic,
            "bic": self.bic,
            "no_switching": self.no_switching and self.no_switching.to_dict(),
            "switching": self.switching,
            "transitions": self.transitions,
            "expected_durations": self.expected_durations,
            "episodes": [asdict(episode) for episode in self.episodes],
            "filtered": self.filtered,
            "smoothed": self.smoothed,
        }

    def _columns(self) -> dict[str, Any]:
        chances = {f"probability_{i}": column for i, column in enumerate(self.smoothed.T)}
        return {"fitted": self.fitted, "regime": self.smoothed.argmax(axis=1), **chances}

    def tables(self) -> list[Table]:
        tests = [table_of_tests("", [self.no_switching])] if self.no_switching else []
        return [*super().tables(), self._regime_table(), *tests, self._episode_table()]

    def _regime_table(self) -> Table:
        regimes = range(len(self.transitions))
        rows = [
            (
                str(regime),
                f"{self.smoothed[:, regime].mean():.1%}",
                number(self.expected_durations[regime], 4),
                *(f"{chance:.3f}" for chance in self.transitions[regime]),
            )
            for regime in regimes
        ]
        moves = (f"to {regime}" for regime in regimes)
        return Table("", ("regime", "share of rows", "expected rows a stay", *moves), rows)

    def _episode_table(self) -> Table:
        shown = self.episodes[-_SHOWN_EPISODES:]
        rows = [
            (
                str(each.regime),
                short_time(each.from_time),
                short_time(each.to_time),
                str(each.n),
                f"{each.probability:.2f}",
            )
            for each in shown
        ]
        scope = f" (the last {len(shown)} of {len(self.episodes)})" * (shown != self.episodes)
        return Table(f"Episodes{scope}", ("regime", "from", "to", "rows", "probability"), rows)
