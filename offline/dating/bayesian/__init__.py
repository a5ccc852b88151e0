"""The Bayesian change-point regression of Western and Kleykamp (2004)."""

from offline.dating.bayesian.method import estimate

__all__ = ["estimate"]
