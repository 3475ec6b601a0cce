"""`RankTestResult`, and its text and HTML forms."""

from __future__ import annotations

import html
import textwrap
from dataclasses import dataclass

from fastedf.table import Table

WIDTH = 88
SIGN = "A group with a positive score fails sooner than the rest."


@dataclass(frozen=True, repr=False, eq=False)
class RankTestResult:
    """The result of `rank_test`, which prints as text and displays as HTML.

    Attributes
    ----------
    statistic : float
        For two groups or a trend, a standard normal deviate Z, which is positive if the first group
        or the higher doses fail sooner. For more groups, a χ².
    pvalue : float
    df : int
        The degrees of freedom of that χ², or of Z². It is 0 if the data cannot compare the groups.
    table : Table
        Each ``group`` in sorted order, its weight ``n`` and its summed ``score``, which is positive
        if it fails sooner than the rest. The classical test adds ``observed`` and ``expected``.
    method : str
        The test that was made: never "auto", but the method that it chose.
    alternative : str
        As given.
    """

    statistic: float
    pvalue: float
    df: int
    table: Table
    method: str
    alternative: str
    _notes: tuple[str, ...] = ()

    @property
    def _headline(self) -> str:
        return (
            f"Rank test ({self.method}, {self.alternative}): statistic={self.statistic:.6g}, "
            f"df={self.df}, pvalue={self.pvalue:.4g}"
        )

    @property
    def _footnote(self) -> str:
        return "\n".join(textwrap.fill(note, WIDTH) for note in (SIGN, *self._notes))

    def __repr__(self) -> str:
        return f"{self._headline}\n{self.table!r}\n{self._footnote}"

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in (SIGN, *self._notes))
        headline = f"<p><b>{html.escape(self._headline)}</b></p>"
        return f"<div>{headline}{self.table._repr_html_()}{notes}</div>"
