"""The methods of `Estimate` for the mean life (Kaplan and Meier 1958, §2.3)."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.inference.limits import Limits
from fastedf.inference.uncertainty import Uncertainty
from fastedf.sas.recoding import METHODS, maximum, recoded_for


class Recoded(Uncertainty):
    """The errors of SAS's methods are those of the recoded sample whose maximum they are."""

    @cached_property
    def _limits(self) -> Limits:
        if self.method not in METHODS:
            return super()._limits
        whole = maximum(recoded_for(self), self.sample, self._certificate.tol)
        return Limits(whole.conditional(*self.given))


class Means(Recoded):
    def mean(self) -> float:
        """The mean life, with each cell's mass at its middle.

        It is NaN if a cell is unbounded, as when the longest life is censored: then use
        `restricted_mean` or `mean_bounds`.

        >>> import fastedf
        >>> fastedf.fit([0, 4], [2, 4]).mean()
        2.5
        """
        return self.restricted_mean(np.inf)

    def restricted_mean(self, limit: ArrayLike) -> Any:
        """The mean of ``min(X, limit)``: for lifetimes, the area under `sf` from 0 to the limit.

        It is NaN if the limit lies beyond the start of an unbounded cell.

        >>> import fastedf
        >>> round(fastedf.fit(fastedf.examples.kaplan_meier()).restricted_mean(10), 4)
        6.6275
        """
        limit, (left, right) = self._times(limit), self.intervals.T
        cell = self._locate(limit)[0]
        passed = np.append(0.0, np.cumsum(self._mass * _limited(left, right, np.inf)))[cell]
        within = self._mass[cell] * _limited(left[cell], right[cell], limit)
        later = np.where(cell + 1 < len(left), limit, 0.0) * self._above[cell + 1]
        return plain(passed + within + later)

    def mean_bounds(self, limit: ArrayLike = np.inf) -> tuple[Any, Any]:
        """The lowest and the highest mean of ``min(X, limit)`` that the maximum allows.

        They put each cell's mass at its left and at its right end. They show what censoring leaves
        unknown, and are not confidence limits.

        >>> import fastedf
        >>> fastedf.fit([0, 4], [2, 4]).mean_bounds()
        (2.0, 3.0)
        """
        limit, ends, lefts = self._times(limit), self.intervals.copy(), self.intervals[:, 0].copy()
        for first, last in self._leading.open_stretches:
            cells = slice(lefts.searchsorted(first), self._rights.searchsorted(last, "right"))
            ends[cells, 0] = np.minimum(ends[cells, 0], first)
            ends[cells, 1] = np.maximum(ends[cells, 1], last)
        low, high = (self._mean_at(places, limit) for places in ends.T)
        return low, high

    def _mean_at(self, places: Floats, limit: Floats) -> Any:
        """The restricted mean if the masses lay at these increasing places."""
        cell = np.searchsorted(places, limit)
        # A mass may have underflowed, but an infinite place still counts.
        terms = np.where(np.isinf(places), 1.0, self._mass) * places
        with np.errstate(invalid="ignore"):
            passed = np.append(0.0, np.cumsum(terms))[cell]
            later = np.where(np.isinf(limit), 1.0, self._above[cell]) * limit
            return plain(passed + np.where((cell < len(places)) | np.isnan(limit), later, 0.0))

    def mean_se(self, limit: ArrayLike = np.inf, *, corrected: bool = False) -> Any:
        """The standard error of `mean`, or of `restricted_mean` at a limit.

        It comes from the same information as `se`, and is Kaplan and Meier's (2m) on product-limit
        data. It leaves out the doubt that `mean_bounds` shows.

        Parameters
        ----------
        corrected : bool
            Multiply the variance by D / (D - 1), where D deaths are known to precede the limit.
            The result is NaN unless D is above one.

        Examples
        --------
        >>> import fastedf
        >>> round(fastedf.fit([1, 3, 5, 7]).mean_se(corrected=True), 4)
        1.291
        """
        limit = self._times(limit)
        variance = np.reshape([self._mean_variance(one) for one in limit.flat], limit.shape)
        if corrected:
            deaths = self._deaths(limit)
            variance = variance * deaths / np.where(deaths > 1, deaths - 1, np.nan)
        return plain(np.sqrt(variance))

    def _mean_variance(self, limit: float) -> float:
        values = _limited(self.intervals[:, 0], self._rights, limit)
        # Summed by parts, the mean is a weighted sum of the curve between the cells.
        steps = np.diff(values)
        places = np.flatnonzero(steps).astype(float) + 1
        free = (self._leading.open_stretches[:, 0] < limit).any()
        if free or np.isnan(values).any() or not self._limits.determined(places).all():
            return np.nan
        if not len(places):
            return 0.0
        return self._limits.information.variance_of_sum(places, steps[steps != 0])

    def _deaths(self, limit: Floats) -> Floats:
        """How many units, or sampled rows, are known to have died before each limit."""
        sample, (after, until) = recoded_for(self), self.given
        censored = (sample.right == sample.trunc_right) & (sample.left < sample.right)
        dead = ~censored & (after <= sample.left) & (after < sample.right) & (sample.right <= until)
        # A death exactly at the limit is, for min(X, limit), the same as a survivor.
        ends = sample.right + 1j * (sample.left == sample.right)
        ends, end = np.unique(ends[dead], return_inverse=True)
        units = np.bincount(end, sample.weights[dead] if sample.weight_type == "count" else None)
        return np.append(0.0, np.cumsum(units))[ends.searchsorted(limit, "right")]


def _limited(left: Floats, right: Floats, limit: Floats | float) -> Floats:
    """The mean of min(X, limit) if X is spread evenly over a cell; NaN if that has no meaning."""
    with np.errstate(invalid="ignore", divide="ignore"):
        top = np.minimum(right, limit)
        share = np.where(limit < right, (limit - left) / (right - left), 1.0)
        within = np.where(np.isinf(right), np.nan, top - share * (top - left) / 2)
        return np.where(limit <= left, limit, np.where(np.isinf(left), np.nan, within))
