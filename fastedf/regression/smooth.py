"""One row's curve under an accelerated failure time model, and its limits."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, ndtri

from fastedf.arrays import Floats
from fastedf.curve import Certificate, FittedCurve, Support
from fastedf.inference.levels import Tails
from fastedf.regression.accelerated import Accelerated
from fastedf.regression.search import TOL
from fastedf.sample import Sample

# A picture takes the curve as so many small steps, even in the log odds between these limits.
DRAWN_STEPS, DRAWN_LOG_ODDS = 3000, (-9.3, 5.3)
# A profile is followed at no more than so many places. A limit is nearly straight on probability
# paper, so a spline gives the rest.
MOST_PROFILES = 24


class SmoothCurve:
    methods = ("likelihood_ratio", "wald")
    earliest = 0.0

    def __init__(self, fit: Accelerated, x: Floats) -> None:
        self._fit, self._x, self._error = fit, x, fit.family.standard
        self._location = fit.intercept + x @ fit.effects.coef

    def _deviate(self, t: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return (np.log(np.maximum(t, 0)) - self._location) / self._fit.scale

    def cdf(self, t: Floats) -> Any:
        with np.errstate(over="ignore"):
            return self._error.cdf(self._deviate(t))

    def sf(self, t: Floats) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(self._error.logsf(self._deviate(t)))

    def quantile(self, p: Floats) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return np.exp(self._location + self._fit.scale * self._error.ppf(p))

    @cached_property
    def curve(self) -> FittedCurve:
        """A likeness of the curve, for pictures."""
        below = expit(np.linspace(*DRAWN_LOG_ODDS, DRAWN_STEPS))
        times, effects = self.quantile(below), self._fit.effects
        sample = Sample(np.append(times, times[-1]), np.append(times, np.inf), unit=self._unit)
        sample._provenance = self._fit.data.sample._provenance
        support = Support.plain(sample._sets, np.log(np.diff(below, prepend=0, append=1)))
        proof = Certificate("regression", effects.loglik, effects.kkt_gap, TOL, 0, effects.concave)
        return FittedCurve(sample, support, proof)

    @property
    def _unit(self) -> str | None:
        return self._fit.data.sample.unit

    def _log_time_se(self, z: Floats) -> Floats:
        """The standard error of log T at some deviates."""
        covariance, row = self._fit.covariance, np.append(1.0, self._x)
        slope = self._fit.scale * np.where(np.isfinite(z), z, 0)
        own, mixed = row @ covariance[:-1, :-1] @ row, row @ covariance[:-1, -1]
        return np.sqrt(own + 2 * slope * mixed + slope**2 * covariance[-1, -1])

    def se(self, t: Floats) -> Floats:
        z = self._deviate(t)
        with np.errstate(over="ignore", invalid="ignore"):
            density = np.exp(self._error.log_hazard(z) + self._error.logsf(z))
        errors = np.where(np.isinf(z), 0.0, density * self._log_time_se(z) / self._fit.scale)
        return errors if self._fit.effects.converged else errors * np.nan

    def hazard_limits(self, t: Floats, tails: Tails, method: str) -> tuple[Floats, Floats]:
        """Limits for the cumulative hazard at some times, which are not NaN."""
        z = self._deviate(t)
        if method == "wald":
            limits = _wald(z, self._log_time_se(z) / self._fit.scale, tails)
        else:
            likelihood = self._fit.profile[0].likelihood

            def deviate(point: Floats, location: float, z: float) -> float:
                time = np.exp(self._location + self._fit.scale * z)
                return float(np.exp(point[-1]) * likelihood.axis(time) - location)

            limits = self._profiled(deviate, z, tails)
        with np.errstate(over="ignore"):
            return -self._error.logsf(limits[0]), -self._error.logsf(limits[1])

    def quantile_limits(self, p: Floats, tails: Tails, method: str) -> tuple[Floats, Floats]:
        z = self._error.ppf(p)
        with np.errstate(over="ignore"):
            if method == "wald":
                middle = self._location + self._fit.scale * z
                low, high = np.exp(_wald(middle, self._log_time_se(z), tails))
            else:
                life = self._profiled(lambda at, a, z: (z + a) * np.exp(-at[-1]), z, tails)
                low, high = self._fit.profile[0].likelihood.time(life)
        return low, high

    def _profiled(
        self, quantity: Callable[[Floats, float, float], float], z: Floats, tails: Tails
    ) -> Floats:
        """Limits of a function of the likelihood's point, the row's location and each deviate."""
        surface, peak = self._fit.profile
        likelihood, row = surface.likelihood, surface.standard.row(self._x, 0)
        alternative = "two-sided" if all(tails) else "less" if tails.high else "greater"

        def limits(deviate: float) -> tuple[float, float]:
            def of_free(at: Floats) -> float:
                point = likelihood.filled(at)
                return quantity(point, likelihood.location(point, row), deviate)

            return peak.limits(of_free, 1 - sum(tails), "likelihood_ratio", alternative)

        distinct, place = np.unique(z, return_inverse=True)
        finite, found = np.isfinite(distinct), np.array([distinct, distinct])
        if len(wanted := distinct[finite]) > MOST_PROFILES:
            knots = np.linspace(wanted[0], wanted[-1], MOST_PROFILES)
            for side, values in enumerate(np.transpose(list(map(limits, knots)))):
                smooth = np.isfinite(values).all()
                found[side, finite] = (
                    CubicSpline(knots, values)(wanted)
                    if smooth
                    else np.interp(wanted, knots, values)
                )
        elif len(wanted):
            found[:, finite] = np.transpose(list(map(limits, wanted)))
        return found[:, place]


def _wald(middle: Floats, se: Floats, tails: Tails) -> Floats:
    with np.errstate(invalid="ignore"):
        limits = middle + np.outer([ndtri(tails.low), -ndtri(tails.high)], se)
    return np.where(np.isinf(middle), middle, limits)
