"""Rank tests of whether groups share one distribution (Turnbull 1976, §6)."""

from fastedf.ranks.comparison import rank_test
from fastedf.ranks.result import RankTestResult

__all__ = ["RankTestResult", "rank_test"]
