"""Dating for a person who brings a series and no model. ``rules`` is where to start reading."""

from offline.dating.auto.method import estimate
from offline.dating.auto.reporting.result import AutoDating

__all__ = ["AutoDating", "estimate"]
