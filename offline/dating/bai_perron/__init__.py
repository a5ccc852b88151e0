"""Bai and Perron's (1998, 2003) least-squares dating of several breaks."""

from offline.dating.bai_perron.method import estimate
from offline.dating.bai_perron.result import BaiPerron

__all__ = ["BaiPerron", "estimate"]
