"""The breaks that many series share (Bai, 2010, "Common breaks in means and variances")."""

from offline.dating.common.method import estimate
from offline.dating.common.result import CommonBreaks

__all__ = ["CommonBreaks", "estimate"]
