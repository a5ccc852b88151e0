"""A change in the dependence between two columns (Dias and Embrechts, 2004)."""

from offline.dating.copula.method import estimate
from offline.dating.copula.results import CopulaDating

__all__ = ["CopulaDating", "estimate"]
