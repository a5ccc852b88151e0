"""Notices a regressor that the messages do not have."""

import numpy as np

from monitor.daemon.services import Services
from monitor.engine.batch import Batch


class RegressorCheck:
    """A row without its regressor is only a missing row, so a mistyped name would go unseen."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._unseen = set(services.settings.regressors_in_use())

    def inspect(self, batch: Batch) -> None:
        """Warn, once, of each regressor that a series needs and that no message has had."""
        self._unseen = {name for name in self._unseen if np.isnan(batch.regressors[name]).all()}
        if not self._unseen or not len(batch):
            return
        # One series a batch is enough to notice, and costs nothing where another topic has it.
        series, settings = batch.series[-1], self._services.settings
        needed = settings.watch_under(settings.rule_for(series)).model.regressors
        for name in sorted(self._unseen.intersection(needed)):
            self._unseen.remove(name)
            self._services.warnings.warn(
                "absent regressors",
                "no message so far has the regressor %r that %r needs: rows without it are skipped",
                *(name, series),
            )
