"""`Curve`: the distribution function of masses on cells."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats, Longs, read_only
from fastedf.curve.support import Support
from fastedf.errors import check_choice
from fastedf.reduction.incidence import running_sums
from fastedf.sample.columns import as_numbers
from fastedf.table import Table

INSIDE = ("linear", "lower", "upper")
# Probabilities this close, in relative terms, count as equal when a quantile is sought.
ROUNDING = 1e-12


class Curve:
    """Masses on cells as a distribution. `Estimate` documents the methods that it passes on."""

    def __init__(self, support: Support, unit: str | None, accuracy: float = ROUNDING) -> None:
        """`accuracy` is how far, in relative terms, the probabilities may be from a maximum's."""
        self.support, self.unit, self._accuracy = support, unit, accuracy

    @cached_property
    def leading(self) -> Support:
        return self.support.leading

    @property
    def intervals(self) -> Floats:
        return read_only(self.leading.ends)

    @cached_property
    def mass(self) -> Floats:
        return read_only(np.exp(self.leading.log_mass))

    @cached_property
    def below(self) -> Floats:
        """The mass before each cell, and then 1."""
        sums = running_sums(self.mass.copy()).sum(axis=1)
        return sums / sums[-1]

    @cached_property
    def above(self) -> Floats:
        """The mass from each cell on, and then 0. Summed from the right, for a precise tail."""
        sums = running_sums(self.mass[::-1].copy()).sum(axis=1)[::-1]
        return sums / sums[0]

    @cached_property
    def rights(self) -> Floats:
        return self.leading.ends[:, 1].copy()

    def as_times(self, t: ArrayLike) -> Floats:
        return as_numbers(t, "t", self.unit)

    def locate(self, t: ArrayLike, inside: str = "linear") -> tuple[Longs, Floats]:
        """The cell that each time is in or before, and the share of its mass up to the time."""
        check_choice("inside", inside, INSIDE)
        t, cells = self.as_times(t), self.leading
        cell = np.minimum(np.searchsorted(self.rights, t, "right"), len(cells.ends) - 1)
        left, right = cells.ends[cell, 0], cells.ends[cell, 1]
        if inside == "linear":
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                within = np.where(np.isinf(right), np.nan, (t - left) / (right - left))
            share = np.where(t > left, within, 0.0)
        else:
            reached = (t > left) | ((t == left) & ~cells.after[cell, 0])
            share = reached * float(inside == "upper")
        return cell, np.where(np.isnan(t), np.nan, np.where(t >= right, 1.0, share))

    def _interpolate(self, sums: Floats, t: ArrayLike, inside: str) -> Any:
        cell, share = self.locate(t, inside)
        before, after = sums[cell], sums[cell + 1]
        return plain(
            np.where(before == after, before + 0 * share, before * (1 - share) + after * share)
        )

    def cdf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        return self._interpolate(self.below, t, inside)

    def sf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        return self._interpolate(self.above, t, _opposite(inside))

    def logcdf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        cell, share = self.locate(t, inside)
        return self._log_tail(
            self.leading.log_mass, cell, share, self.sf(t, inside=_opposite(inside))
        )

    def logsf(self, t: ArrayLike, *, inside: str = "linear") -> Any:
        cell, share = self.locate(t, _opposite(inside))
        log_mass, rest = self.leading.log_mass[::-1], self.cdf(t, inside=_opposite(inside))
        return self._log_tail(log_mass, len(log_mass) - 1 - cell, 1 - share, rest)

    @staticmethod
    def _log_tail(log_mass: Floats, cell: Longs, share: Floats, rest: Floats) -> Any:
        before = np.append(-np.inf, np.logaddexp.accumulate(log_mass))
        with np.errstate(divide="ignore", invalid="ignore"):
            tail = np.logaddexp(before[cell], np.log(share) + log_mass[cell])
            return plain(np.where(rest < 0.5, np.log1p(-rest) + 0.0, tail))

    def cdf_bounds(self, t: ArrayLike) -> tuple[Any, Any]:
        t = self.as_times(t)
        low, high = self.cdf(t, inside="lower"), self.cdf(t, inside="upper")
        for first, last in self.leading.open_stretches:
            within = (first <= t) & (t < last)
            before = self.below[np.searchsorted(self.leading.ends[:, 0], first)]
            low = np.where(within, np.minimum(low, before), low)
            high = np.where(within, np.maximum(high, self.cdf(last, inside="lower")), high)
        return plain(low), plain(high)

    def quantile(self, p: ArrayLike, *, inside: str = "linear", midpoint: bool = False) -> Any:
        check_choice("inside", inside, INSIDE)
        p, ends = as_numbers(p, "p"), self.leading.ends
        if ((p < 0) | (p > 1)).any():
            raise ValueError("p must be between 0 and 1")
        # Each half of the curve is searched from its own end, where it is precise.
        upper, last = p > 0.5, len(ends) - 1
        slack = self._accuracy * np.minimum(p, 1 - p) + np.where(upper & (p < 1), 2.0**-53, 0)
        from_below = np.searchsorted(self.below[1:], p - slack)
        from_above = np.searchsorted(-self.above[1:], p - 1 - slack)
        cell = np.minimum(np.where(p == 1, last, np.where(upper, from_above, from_below)), last)
        surplus = np.where(upper, (1 - p) - self.above[cell + 1], self.below[cell + 1] - p)
        left, right, at_end = ends[cell, 0], ends[cell, 1], surplus <= slack
        if inside == "linear":
            with np.errstate(invalid="ignore", divide="ignore"):
                within = right - np.minimum(surplus / self.mass[cell], 1) * (right - left)
            time = np.where(at_end, right, np.where(p == 0, left, within))
            time = np.where(np.isinf(time), np.nan, time)
        else:
            time = left if inside == "lower" else right
        if midpoint:
            level_until = ends[np.minimum(cell + 1, last), 0]
            time = np.where(at_end & (cell < last), (time + level_until) / 2, time)
        return plain(np.where(np.isnan(p), np.nan, time))

    def table(self, *, past_breaks: bool = False) -> Table:
        cells = self.support if past_breaks else self.leading
        passed = np.cumsum(cells.level == 0)
        return Table(
            {
                "left": cells.ends[:, 0],
                "right": cells.ends[:, 1],
                "mass": np.where(cells.level == 0, np.exp(cells.log_mass), 0.0),
                "cdf": self.below[passed],
                "sf": self.above[passed],
                "hazard": cells.hazard,
            }
        )


def plain(values: ArrayLike) -> Any:
    """A float in place of an array without dimensions."""
    return float(values) if np.ndim(values) == 0 else values  # type: ignore[arg-type]


def _opposite(inside: str) -> str:
    check_choice("inside", inside, INSIDE)
    return {"lower": "upper", "upper": "lower"}.get(inside, inside)
