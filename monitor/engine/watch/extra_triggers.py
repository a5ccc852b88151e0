"""The detectors that are asked for by name and run in Python, one observation at a time."""

import math
from typing import TYPE_CHECKING

from detectors.online.crossing import Crossing
from monitor.engine.series.cohort import Cohort

if TYPE_CHECKING:
    from detectors.triggers import Trigger


class ExtraTriggers:
    """Feeds them the same normal scores as the compiled detectors get."""

    def __init__(self, cohort: Cohort) -> None:
        self._cohort = cohort
        self._live: dict[int, list[Trigger]] = {}

    def update(self, slot: int) -> Crossing | None:
        """Pass on the newest score, and return the first crossing that it causes."""
        score = float(self._cohort.watchers.states[slot]["score"])
        if math.isnan(score):
            return None
        crossings = [trigger.update(score) for trigger in self._triggers(slot)]
        return next(filter(None, crossings), None)

    def ratios(self, slot: int) -> dict[str, float]:
        """Each one's statistic over its threshold."""
        return {trigger.name: trigger.ratio for trigger in self._live.get(slot, ())}

    def forget(self, slot: int) -> None:
        """Have them start again."""
        self._live.pop(slot, None)
        if notes := self._cohort.notes.get(slot):
            notes.trigger_scores = {}

    def _triggers(self, slot: int) -> list["Trigger"]:
        if slot not in self._live:
            from detectors.triggers import Trigger

            cohort, notes = self._cohort, self._cohort.notes[slot]
            self._live[slot] = [
                Trigger(name, cohort.spacings[name], notes.trigger_scores.get(name, []))
                for name in cohort.triggers
            ]
            notes.trigger_scores = {trigger.name: trigger.scores for trigger in self._live[slot]}
        return self._live[slot]
