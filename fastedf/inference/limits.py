"""Confidence limits for the curve by each method."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import Curve, FittedCurve
from fastedf.inference import regime, wald
from fastedf.inference.beta import probability
from fastedf.inference.beta_product import BetaLimits
from fastedf.inference.bootstrap import Bootstrap
from fastedf.inference.information import Information
from fastedf.inference.levels import HIGH, LOW
from fastedf.inference.likelihood_ratio import Profile
from fastedf.inference.rising import tightened
from fastedf.inference.thin import useful_range
from fastedf.inference.variance import Errors

METHODS = ("auto", "beta", *wald.SCALES, "binomial", "likelihood_ratio", "bootstrap")


def resolved(method: str) -> str:
    """The method that a name stands for."""
    return "beta" if method == "auto" else method


class Limits:
    """Every method here takes times as a flat array without NaN, and a two-sided level."""

    def __init__(self, fitted: FittedCurve) -> None:
        self.fitted, self.errors, self._n_cells = fitted, Errors(fitted), len(fitted.mass)
        self.beta = BetaLimits(self.errors)

    @property
    def information(self) -> Information:
        return self.errors.information

    def useful_range(self) -> dict[str, float]:
        """The conditions that would leave out a thin stretch of the risk set."""
        return useful_range(self.fitted, self.beta.own.timeline)

    @cached_property
    def _profile(self) -> Profile:
        return Profile(self.fitted)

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
        determined = self.errors.determined(np.arange(self._n_cells + 1.0)).all()
        return bool(determined) and self.information.has_independent_steps

    def limit(self, t: Floats, side: int, level: float, method: str) -> Floats:
        """The `LOW` or `HIGH` limit on a Wald scale, "binomial" or "likelihood_ratio"."""
        if method in wald.SCALES:
            return self.wald(self.errors.places(t), side, wald.normal_critical(level), method)
        after, until = self.fitted.given
        within, limit = (after < t) & (t < until), (t >= until).astype(np.float64)
        places = self.errors.places(t, "lower" if side == LOW else "upper")[within]
        if within.any() and method == "binomial":
            limit[within] = self.binomial(places, side, level)
        elif within.any():
            limit[within] = self._ratio(t[within], places, side, level)
        return limit

    def wald(self, places: Floats, side: int, critical: Any, method: str) -> Floats:
        """The limit on a scale, or from the effective size."""
        below, above = self.errors.curve(places)
        if method == "binomial":
            return wald.binomial_limit(below, above, self._size(places), critical, side)
        return wald.wald_limit(
            method, below, above, side * critical * self.errors.variance(places) ** 0.5
        )

    def binomial(self, places: Floats, side: int, level: float) -> Floats:
        critical = regime.critical_value(level, self.errors.irregularity(places), ratio=False)
        return self.wald(places, side, critical, "binomial")

    def _size(self, places: Floats) -> Floats:
        """Kaplan and Meier's effective size (2j); at an end of the curve, the nearest step's."""
        if self._n_cells == 1:
            return np.full(len(places), np.nan)
        places = np.clip(places, 1, self._n_cells - 1)
        (below, above), variance = (
            self.errors.curve(places),
            self.errors.variance(places, rough=True),
        )
        return below * above / np.where(variance > 0, variance, np.nan)

    def _ratio(self, t: Floats, places: Floats, side: int, level: float) -> Floats:
        # Times that no row tells apart have the same limits.
        slots = self.marks.searchsorted(t) + self.marks.searchsorted(t, "right")
        _, first, back = np.unique(slots, return_index=True, return_inverse=True)
        t, places = t[first], places[first]
        # The cube-root law is that of a curve between 0 and 1, and is too narrow at either.
        degree = self.errors.irregularity(places) * (places % self._n_cells > 0)
        root = regime.critical_value(level, degree, ratio=True)
        variance = self.errors.variance(places, rough=True, as_counts=True)
        root *= np.sqrt(self._design_effect(places, variance))
        chance, rest = self.errors.curve(places)[::side]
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
        variance = self.errors.variance(places, rough=True)
        return np.divide(variance, as_counts, out=typical, where=(as_counts > 0) & (variance > 0))

    def band(self, t: Floats, level: float, method: str) -> Floats:
        """Nair's band over the steps that the times span, tightened until it is monotone."""
        low, high = (self.errors.places(t, end).astype(int) for end in ("lower", "upper"))
        first, last = np.clip([low.min(), high.max()], 1, self._n_cells - 1)
        critical = wald.normal_critical(level)
        if self._n_cells > 1:  # else there is no step, and one test covers the whole span
            ends = np.array([first, last], float)
            height = self.errors.curve(ends)[not self.information.reflected]
            spread = self.errors.variance(ends) / height**2
            critical = wald.nair_critical(abs(np.log(spread[1] / spread[0])), level)
        if method == "beta":
            tail = math.erfc(critical / math.sqrt(2)) / 2
            return probability(np.array([self.beta.odds(t, side, tail) for side in (LOW, HIGH)]))
        if self._n_cells == 1:
            return np.array(
                [self.limit(t, side, level, "likelihood_ratio") for side in (LOW, HIGH)]
            )
        steps = np.arange(first, last + 1.0)
        lows, highs = tightened(*(self.wald(steps, side, critical, method) for side in (LOW, HIGH)))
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
        return options._replace(smooth=bool(regime.density(self.errors.skipped) > 0.5))


def _angles(t: Floats, curve: Curve) -> Floats:
    """The curve on the arcsine scale, where its spread hardly depends on its height."""
    return np.arcsin(np.sqrt(np.clip(curve.cdf_bounds(t), 0, 1)))
