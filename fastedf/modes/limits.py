"""Standard errors and limits for each mode's cumulative incidence.

The limits are those of a single curve: beta quantiles that allow for one more failure. Here that
failure is of the mode in question, which is what makes them hold when the mode is rare.
"""

from __future__ import annotations

from functools import cached_property
from statistics import NormalDist

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import maximum_likelihood
from fastedf.inference import regime, uncertainty
from fastedf.inference.beta import beta_limits, probability
from fastedf.inference.levels import LOW, Tails
from fastedf.inference.limits import Limits
from fastedf.modes.curves import ModeCurves, Tally
from fastedf.modes.exposure import ModeExposure
from fastedf.modes.variance import ModeVariance

# Just before a step, one more failure could draw all of that step forward. The high limit is then
# lowered to that of a later step, as the curve never falls; so many of them are tried.
STEPS_AHEAD = 2
# With dense inspections, the other modes' steps add to the tails of one mode's limit law. This many
# times a single curve's widening holds the designs of benchmarks/studies/mode_coverage.py.
COMPETING = 1.75
USUAL_TAIL = 0.025


class ModeLimits:
    """Times are a flat array. The mode None is any mode."""

    def __init__(self, curves: ModeCurves) -> None:
        self._curves, self._variance = curves, ModeVariance(curves)

    @cached_property
    def overall(self) -> Limits:
        """The limits of the fit that ignores the modes."""
        fitted = maximum_likelihood(self._curves.sample, quiet=True)
        return Limits(fitted.conditional(*self._curves.given))

    def se(self, t: Floats, mode: int | None) -> Floats:
        curves = self._curves
        first, last = curves.open_stretch
        unknown = np.isnan(curves.cdf(t, mode))
        if mode is None or curves.rows.n_modes == 1:
            unknown |= (first < t) & (t < last)
        else:
            unknown |= (t > first) | (curves.value(t, curves.unknown_mode) > 0)
        return np.sqrt(self._variance(np.where(unknown, np.nan, t), curves.estimate(mode)))

    def interval(
        self, t: Floats, mode: int | None, request: uncertainty.Request
    ) -> tuple[Floats, Floats]:
        curves, tails = self._curves, request.tails
        if mode is None or curves.rows.n_modes == 1:
            low, high = uncertainty.confidence_interval(self.overall, t, request)
            least, most = (curves.value(t, curves.bound(None, end)) for end in ("lower", "upper"))
            return np.minimum(low, least), np.maximum(high, most)
        known, (low, high) = ~np.isnan(t), np.full((2, len(t)), np.nan)
        low[known] = self._low(t[known], mode, tails.low) if tails.low else 0.0
        high[known] = self._high(t[known], mode, tails.high) if tails.high else 1.0
        return low, high

    @cached_property
    def _exposure(self) -> ModeExposure:
        return ModeExposure(self._curves, self._variance.timeline)

    def _low(self, t: Floats, mode: int, tail: float) -> Floats:
        tally = self._curves.bound(mode, "lower")
        estimate, variance = self._moments(t, tally, tail)
        if not self._variance.is_product_limit:
            variance += estimate**2 * self._doubt_in_survivors(t)
        # One more unit that does not fail so takes its mass from all the cells alike.
        fall = estimate * np.minimum(self._exposure.exact_rise(t), 1)
        low = beta_limits(estimate, variance, Tails(tail, 0.0), 0.0, fall)[0]
        return np.where(t < self._first_known(mode), 0.0, low)

    def _first_known(self, mode: int) -> float:
        """The time by which the mode is known to have struck.

        Late entry can draw mass before it, from intervals that run on past it. That mass could move
        later at little cost in likelihood, which the information on its cell does not show.
        """
        sample, after = self._curves.sample, self._curves.given[0]
        own = (self._curves.rows.codes == mode) & (sample.right > after)
        return float(sample.right.min(where=own, initial=np.inf))

    def _doubt_in_survivors(self, t: Floats) -> Floats:
        """The relative variance that the low limit of any mode implies, beyond its own.

        Where few units could be seen to survive, the information overlooks that there may be more,
        and every mode would lose its share to them.
        """
        errors, deviate = self.overall.errors, -NormalDist().inv_cdf(USUAL_TAIL)
        places = errors.places(t, "lower")
        failed, own = errors.curve(places)[0], errors.variance(places, rough=True)
        margin = failed - probability(self.overall.beta.odds(t, LOW, USUAL_TAIL))
        excess = (margin / deviate) ** 2 - own
        return np.divide(excess, failed**2, out=np.zeros(len(t)), where=excess > 0)

    def _high(self, t: Floats, mode: int, tail: float, steps_ahead: int = STEPS_AHEAD) -> Floats:
        tally, rise = self._curves.bound(mode, "upper"), self._exposure.exact_rise(t)
        later = np.ones(len(t))
        if not self._variance.is_product_limit:
            censored, complete = self._exposure.censored_rise(t, mode, tally)
            if steps_ahead and (steep := (censored > rise) & np.isfinite(complete)).any():
                later[steep] = self._high(complete[steep], mode, tail, steps_ahead - 1)
            rise = np.maximum(rise, censored)
        high = beta_limits(*self._moments(t, tally, tail), Tails(0.0, tail), rise)[1]
        return np.where(t <= self._curves.given[0], 0.0, np.minimum(high, later))

    def _moments(self, t: Floats, tally: Tally, tail: float) -> tuple[Floats, Floats]:
        """The estimate, and its variance widened for the limit law of dense inspection times."""
        estimate, variance = self._curves.value(t, tally), self._variance(t, tally)
        if (
            not self._variance.is_product_limit
            and len((errors := self.overall.errors).fitted.mass) > 1
        ):
            irregularity = COMPETING * errors.irregularity(errors.places(t, "upper"))
            variance *= np.maximum(regime.widening(tail, irregularity, ratio=False), 1) ** 2
        return estimate, variance
