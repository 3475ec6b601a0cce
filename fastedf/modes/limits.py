"""Standard errors and limits for each mode's cumulative incidence.

The limits are those of a single curve: beta quantiles that allow for one more failure. Here that
failure is of the mode in question, which is what makes them hold when the mode is rare.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import maximum_likelihood
from fastedf.inference import regime, uncertainty
from fastedf.inference.beta import beta_limits, inverse
from fastedf.inference.exposure import Exposure
from fastedf.inference.levels import Tails
from fastedf.inference.limits import Limits
from fastedf.inference.timeline import sustained
from fastedf.modes.curves import ModeCurves
from fastedf.modes.variance import ModeVariance


class ModeLimits:
    """Times are a flat array. The mode None is any mode."""

    def __init__(self, curves: ModeCurves) -> None:
        self._curves, self._variance = curves, ModeVariance(curves)

    @cached_property
    def overall(self) -> Limits:
        """The limits of the fit that ignores the modes."""
        fitted = maximum_likelihood(self._curves.rows.sample, quiet=True)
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
        curves = self._curves
        tallies = curves.bound(mode, "lower"), curves.bound(mode, "upper")
        least, most = (curves.value(t, tally) for tally in tallies)
        if mode is None or curves.rows.n_modes == 1:
            low, high = uncertainty.confidence_interval(self.overall, t, request)
            return np.minimum(low, least), np.maximum(high, most)

        known = np.flatnonzero(~np.isnan(t))
        limits, times = np.full((2, len(t)), np.nan), t[known]
        weight, irregularity = self._failure_weight(times), self._irregularity(times)
        for side, (tail, estimate) in enumerate(zip(request.tails, (least, most), strict=True)):
            if not tail:
                limits[side, known] = side
                continue
            widening = np.maximum(regime.widening(tail, irregularity, ratio=False), 1)
            variance = self._variance(times, tallies[side]) * widening**2
            tails = Tails(0.0, tail) if side else Tails(tail, 0.0)
            # One more unit that fails otherwise takes the mode's own share of that weight.
            down = estimate[known] * np.minimum(weight, 1)
            limits[side, known] = beta_limits(estimate[known], variance, tails, weight, down)[side]
        limits[1, t <= curves.given[0]] = 0.0
        return limits[0], limits[1]

    def _irregularity(self, t: Floats) -> Floats:
        errors = self.overall.errors
        if len(errors.fitted.mass) == 1:
            return np.zeros(len(t))
        return errors.irregularity(errors.places(t, "upper"))

    def _failure_weight(self, t: Floats) -> Floats:
        """The mass that one more failure by each time would give to a mode that has none."""
        first, units = self._units
        piece = self._variance.timeline.cut_from(np.minimum(t, self._curves.horizon)) - first - 1
        return inverse(units[np.clip(piece, 0, len(units) - 1)])

    @cached_property
    def _units(self) -> tuple[int, Floats]:
        """The first piece of the timeline, and from it on how many whole lives the data are worth.

        That is Turnbull's c - g for a new mode, which no failure of known mode holds. It is the
        number at risk over the chance of being so, and without censoring the number of rows.
        """
        rows, timeline = self._curves.rows, self._variance.timeline
        exposure = Exposure.both_ways(self.overall.fitted, timeline)[0]
        (first, last), observed = exposure.span, timeline.rows.observed
        pulls = exposure.pulls[observed.offsets[:-1]] * rows.known
        units = exposure.net + observed.cover(pulls, len(exposure.net))
        units = np.maximum(units[first:last], 0) * (exposure.above[first] - exposure.above[last])
        if rows.sample.weight_type == "sampling":  # Kish's effective number
            weights = timeline.rows.row_weights
            units *= weights.sum() / np.square(weights).sum()
        return first, sustained(units, timeline.times[first : last + 1])
