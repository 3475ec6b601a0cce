"""Confidence limits for the curve by each method, and the choice between them."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.curve import Curve, FittedCurve
from fastedf.inference import regime, wald
from fastedf.inference.bootstrap import Bootstrap
from fastedf.inference.information import Information
from fastedf.inference.likelihood_ratio import Profile

METHODS = ("auto", *wald.SCALES, "binomial", "likelihood_ratio", "bootstrap")
LOW, HIGH = -1, 1

# "auto" takes the likelihood ratio where fewer effective units than this lie on one side of a time,
FEW_UNITS = 5.0
# unless the sample has more units than this, when refits would be slow.
MANY_UNITS = 20_000


class Limits:
    """Every method here takes times as a flat array without NaN."""

    def __init__(self, fitted: FittedCurve) -> None:
        self.fitted, self._n_cells = fitted, len(fitted.mass)

    @cached_property
    def information(self) -> Information:
        return Information(self.fitted)

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self.fitted)

    @cached_property
    def _skipped(self) -> Floats:
        return regime.times_skipped(self.fitted)

    @cached_property
    def marks(self) -> Floats:
        """The conditions, and the sample's times between them."""
        times, (after, until) = self.fitted.reduction.cells.times, self.fitted.given
        return np.r_[after, times[(after < times) & (times < until)], until]

    @property
    def is_quick(self) -> bool:
        return bool(np.ptp(self.fitted.leading.block)) or self.information.is_quick

    @property
    def has_band(self) -> bool:
        determined = self.determined(np.arange(self._n_cells + 1.0)).all()
        return bool(determined) and self.information.has_independent_steps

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

    def limit(self, t: Floats, side: int, level: float, method: str) -> Floats:
        """The `LOW` or `HIGH` limit by any method but the bootstrap."""
        if method in wald.SCALES:
            return self.wald(self.places(t), side, wald.normal_critical(level), method)
        after, until = self.fitted.given
        within, limit = (after < t) & (t < until), (t >= until).astype(np.float64)
        by_ratio = within & (self.needs_ratio(t) if method == "auto" else method != "binomial")
        places = self.places(t, "lower" if side == LOW else "upper")
        if (rest := within & ~by_ratio).any():
            limit[rest] = self.binomial(places[rest], side, level)
        if by_ratio.any():
            limit[by_ratio] = self._ratio(t[by_ratio], places[by_ratio], side, level)
        return limit

    def wald(self, places: Floats, side: int, critical: Any, method: str) -> Floats:
        """The limit on a scale, or from the effective size."""
        below, above = self.curve(places)
        if method == "binomial":
            return wald.binomial_limit(below, above, self._size(places), critical, side)
        return wald.wald_limit(method, below, above, side * critical * self.variance(places) ** 0.5)

    def binomial(self, places: Floats, side: int, level: float) -> Floats:
        critical = regime.critical_value(level, self._irregularity(places), ratio=False)
        return self.wald(places, side, critical, "binomial")

    def curve(self, places: Floats) -> tuple[Floats, Floats]:
        grid = np.arange(self._n_cells + 1.0)
        return np.interp(places, grid, self.fitted.below), np.interp(
            places, grid, self.fitted.above
        )

    def _size(self, places: Floats) -> Floats:
        """Kaplan and Meier's effective size (2j); at an end of the curve, the nearest step's."""
        if self._n_cells == 1:
            return np.full(len(places), np.nan)
        places = np.clip(places, 1, self._n_cells - 1)
        (below, above), variance = self.curve(places), self.variance(places, rough=True)
        return below * above / np.where(variance > 0, variance, np.nan)

    def _irregularity(self, places: Floats) -> Floats:
        if not np.nansum(self._skipped) or np.ptp(self.fitted.leading.block):
            return np.zeros(len(places))
        return regime.irregularity(self.information, self._skipped, places)

    def needs_ratio(self, t: Floats) -> Bools:
        """Where "auto" takes the likelihood ratio, and not the binomial limits."""
        fitted, sample = self.fitted, self.fitted.sample
        low, high = self.places(t, "lower"), self.places(t, "upper")
        places = np.concatenate([low, high])
        units = (self._size(places) * np.minimum(*self.curve(places))).reshape(2, -1)
        unknown = np.isnan(units[0] + units[1])
        if (len(sample) if sample.weight_type == "sampling" else sample.weights.sum()) > MANY_UNITS:
            return unknown
        left, right = fitted.whole.ends.T
        if any(((left < end) & (end < right)).any() for end in fitted.given):
            unknown |= regime.density(self._skipped) < 0.5  # how the cut cell divides matters
        # Inside a cell, an end of the curve gives a limit of 0 or 1 under either method.
        units[0, (low == 0) & (high > 0)] = units[1, (high == self._n_cells) & (low < high)] = (
            np.inf
        )
        return unknown | (units.min(axis=0) < FEW_UNITS - 1e-6)

    def _ratio(self, t: Floats, places: Floats, side: int, level: float) -> Floats:
        # Times that no row tells apart have the same limits.
        slots = self.marks.searchsorted(t) + self.marks.searchsorted(t, "right")
        _, first, back = np.unique(slots, return_index=True, return_inverse=True)
        t, places = t[first], places[first]
        # The cube-root law is that of a curve between 0 and 1, and is too narrow at either.
        degree = self._irregularity(places) * (places % self._n_cells > 0)
        root = regime.critical_value(level, degree, ratio=True)
        variance = self.variance(places, rough=True, as_counts=True)
        root *= np.sqrt(self._design_effect(places, variance))
        chance, rest = self.curve(places)[::side]
        weight = np.divide(root * chance, variance**0.5, out=root**2 / 2, where=variance > 0)
        limits = np.full(len(t), float(side == HIGH))
        for row in np.flatnonzero(rest > 1e-12):
            limits[row] = self._profile.limit(t[row], side, root[row] ** 2, weight[row])
        return limits[back]

    def _design_effect(self, places: Floats, as_counts: Floats) -> Floats:
        """How many times greater sampling weights make the deviance than counts would."""
        sample = self.fitted.sample
        if sample.weight_type == "count":
            return np.ones(len(places))
        typical = np.full(len(places), np.square(sample.weights).sum() / sample.weights.sum())
        variance = self.variance(places, rough=True)
        return np.divide(variance, as_counts, out=typical, where=(as_counts > 0) & (variance > 0))

    def band(self, t: Floats, level: float, method: str) -> Floats:
        """Nair's band over the steps that the times span, tightened until it is monotone."""
        low, high = self.places(t, "lower").astype(int), self.places(t, "upper").astype(int)
        if self._n_cells == 1:  # then there is no step, and one test covers the whole span
            return np.array(
                [self.limit(t, side, level, "likelihood_ratio") for side in (LOW, HIGH)]
            )
        first, last = np.clip([low.min(), high.max()], 1, self._n_cells - 1)
        steps = np.arange(first, last + 1.0)
        ends = steps[[0, -1]]
        spread = self.variance(ends) / self.curve(ends)[not self.information.reflected] ** 2
        critical = wald.nair_critical(abs(np.log(spread[1] / spread[0])), level)
        lows = np.maximum.accumulate(self.wald(steps, LOW, critical, method))
        highs = np.minimum.accumulate(self.wald(steps, HIGH, critical, method)[::-1])[::-1]
        lows, highs = np.r_[0, lows, lows[-1]], np.r_[highs[0], highs, 1]
        return np.array([lows[low - first + 1], highs[high - first + 1]])

    def bootstrap(self, t: Floats, level: float, options: Bootstrap) -> Floats:
        ends = np.array([0, np.pi / 2])
        angles = self.decided(options).limits(self.fitted, partial(_angles, t), ends, level)
        return np.sin(angles) ** 2

    def decided(self, options: Bootstrap) -> Bootstrap:
        """With the choice of smoothing made."""
        if options.smooth is not None:
            return options
        return options._replace(smooth=bool(regime.density(self._skipped) > 0.5))


def _angles(t: Floats, curve: Curve) -> Floats:
    """The curve on the arcsine scale, where its spread hardly depends on its height."""
    return np.arcsin(np.sqrt(np.clip(curve.cdf_bounds(t), 0, 1)))
