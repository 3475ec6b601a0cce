"""The variance of a curve wherever the data determine it.

A place on the curve is a number of cells from the left, with a fraction for part of a cell.
"""

from functools import cached_property

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.curve import FittedCurve
from fastedf.inference import regime
from fastedf.inference.information import Information

# The cube-root law is for steps of many units. With so few on the rarer side, the row that the
# limits add is allowed to stand for half of it.
FEW_UNITS = 10.0


class Errors:
    """What every kind of limit needs to know of a curve. Times are a flat array without NaN."""

    def __init__(self, fitted: FittedCurve) -> None:
        self.fitted, self._n_cells = fitted, len(fitted.mass)

    @cached_property
    def information(self) -> Information:
        return Information(self.fitted)

    @cached_property
    def skipped(self) -> Floats:
        return regime.times_skipped(self.fitted)

    def places(self, t: Floats, inside: str = "linear") -> Floats:
        cell, share = self.fitted.locate(t, inside)
        return cell + share

    def known_places(self, t: Floats) -> Floats:
        """`places`, but NaN inside an open stretch, even where this maximum has no cell in it."""
        places = self.places(t)
        for first, last in self.fitted.leading.open_stretches:
            places[(first < t) & (t < last)] = np.nan
        return places

    def determined(self, places: Floats) -> Bools:
        """Whether every maximum gives the curve the same value at each place."""
        fitted, known = self.fitted, ~np.isnan(places)
        left, right = fitted.leading.ends.T
        stretches = fitted.leading.open_stretches
        if any(a < end < b for end in fitted.given for a, b in fitted.whole.undetermined):
            stretches = np.array([[-np.inf, np.inf]])
        for first, last in stretches:
            known &= (places <= left.searchsorted(first)) | (
                places >= right.searchsorted(last, "right")
            )
        return known

    def variance(self, places: Floats, **options: bool) -> Floats:
        known = self.determined(places)
        variance = np.where(known, 0.0, np.nan)
        if (varies := known & (places % self._n_cells > 0)).any():
            variance[varies] = self.information.variance(places[varies], **options)
        # Rounding may leave a zero slightly negative; a saddle point leaves it far so.
        return np.where(variance < -1e-12, np.nan, np.maximum(variance, 0))

    def covariance(self, places: Floats) -> Floats:
        known = self.determined(places)
        matrix = np.where(known & known[:, None], 0.0, np.nan)
        if (varies := known & (places % self._n_cells > 0)).any():
            matrix[np.ix_(varies, varies)] = self.information.covariance(places[varies])
        return matrix

    def curve(self, places: Floats) -> tuple[Floats, Floats]:
        grid = np.arange(self._n_cells + 1.0)
        return np.interp(places, grid, self.fitted.below), np.interp(
            places, grid, self.fitted.above
        )

    def irregularity(self, places: Floats, step_variance: Floats | None = None) -> Floats:
        if not np.nansum(self.skipped) or np.ptp(self.fitted.leading.block):
            return np.zeros(len(places))
        return regime.irregularity(self.information, self.skipped, places, step_variance)

    @cached_property
    def _at_steps(self) -> tuple[Floats, Floats]:
        steps = np.arange(self._n_cells + 1.0)
        variance = self.variance(steps, rough=True)
        as_counts = variance if self.fitted.sample.weight_type == "count" else None
        return variance, self.irregularity(steps, as_counts)

    def step_variance(self, tail: float) -> Floats:
        """The variance of each step, widened until its normal tail is that of its own limit law."""
        variance, irregularity = self._at_steps
        if not irregularity.any():
            return variance
        square = (self.fitted.below * self.fitted.above) ** 2
        total = square + FEW_UNITS * variance
        fullness = np.divide(square, total, out=np.zeros(len(total)), where=total > 0)
        return (
            variance
            * np.maximum(regime.widening(tail, irregularity * fullness, ratio=False), 1) ** 2
        )
