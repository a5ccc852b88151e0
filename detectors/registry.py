"""The compiled detectors. Each is the module of its name in ``detectors.statistics``, which has:

``FIELDS``      the fields that it adds to a series' state
``TABLES``      its one or two tables of thresholds, each with its share of the detector's alarms
``SUSPICION``   what an alarm says, where ``{}`` stands for up or down
``update``      takes the newest score, and returns its statistic over its threshold
``restart``     forgets the evidence so far
``describe``    returns the threshold that was crossed, whether upwards, and on how many rows

This module loads no library, because the config reads it.
"""

from importlib import import_module
from types import ModuleType

# Each one's share of the false alarms. The restarting sums find most changes first, so they get
# most. Stored state holds ratios in this order, so a new detector goes last.
SHARES = {
    "cusum": 0.42,
    "cusumsq": 0.3,
    "nyblom": 0.05,
    "hansen": 0.08,
    "jump": 0.15,
}
NAMES = tuple(SHARES)


def module_of(name: str) -> ModuleType:
    """Load a detector."""
    return import_module(f"detectors.statistics.{name}")
