"""Limits for the increase of the cumulative hazard in a period.

It rises with the chance of failing in the period, given survival to its start. As for the curve,
each limit of that chance allows for one more row: a failure among the units at risk in the period,
or a survivor. Where an edge cuts a cell, the high limit counts the whole of its mass in the period
and the low limit none. Where intervals straddle an edge, mass may cross it from cells nearby.
"""

import math

import numpy as np

from fastedf.arrays import NO_FLOATS, Floats, Longs
from fastedf.inference.beta import effective_size, high_beta, inverse
from fastedf.inference.exposure import Exposure
from fastedf.inference.levels import HIGH
from fastedf.inference.straddling import mass_crossing
from fastedf.inference.timeline import BRIEF, Timeline
from fastedf.inference.variance import Errors

# The covariance matrix is found for this many periods at a time.
PERIODS_AT_ONCE = 128
ROUNDING = 1e-6  # of a slope, which is a difference of large sums


class PeriodLimits:
    """For periods ``(left, right]`` of one curve, each with survivors at its start.

    A step is a number of the curve's cells from the left.
    """

    def __init__(self, errors: Errors, timeline: Timeline, left: Floats, right: Floats) -> None:
        self._errors, self._timeline, self._left, self._right = errors, timeline, left, right
        self._forwards, self._backwards = Exposure.both_ways(errors.fitted, timeline)
        sampled = errors.fitted.sample.weight_type == "sampling"
        weights = timeline.rows.weights if sampled else None
        self._sampled = weights is not None
        self._design_effect = 1.0 if weights is None else np.square(weights).sum() / weights.sum()
        self._latest = NO_FLOATS, NO_FLOATS

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def limit(self, side: int, tail: float) -> Floats:
        """The `LOW` or `HIGH` limit in each period."""
        first, stop = self._steps(self._left, -side), self._steps(self._right, side)
        stop = np.maximum(first, stop)
        limit = np.log1p((self._high_odds if side == HIGH else self._low_odds)(first, stop, tail))
        margin = np.abs(limit - np.log(self._errors.curve(first)[1] / self._errors.curve(stop)[1]))
        # Chance and the straddling of each edge are separate doubts, so their squares add.
        shifts = self._shift(self._left, -side, tail), self._shift(self._right, side, tail)
        wider = np.hypot(margin, np.hypot(*shifts)) - margin
        return np.maximum(limit + side * np.where(np.isfinite(margin), wider, 0.0), 0.0)

    def _steps(self, t: Floats, side: int) -> Floats:
        """How many cells are surely passed by each time, or for `HIGH` how many may be."""
        for first, last in self._errors.fitted.leading.open_stretches:
            t = np.where((first < t) & (t < last), last if side == HIGH else first, t)
        start, end = self._errors.fitted.intervals[0]
        new = (t == 0) & (start == -np.inf) & (end > 0)  # as the rate has it
        return np.where(new, 0.0, self._errors.places(t, "upper" if side == HIGH else "lower"))

    def _high_odds(self, first: Floats, stop: Floats, tail: float) -> Floats:
        beside = self._at_risk()
        # A period without a step has no variance to show how many of its units are straddling.
        beside = np.where(first < stop, beside, np.minimum(beside, self._not_straddling()))
        return high_beta(*self._chance(first, stop), beside).high(tail)

    def _not_straddling(self) -> Floats:
        """The units that would hold a failure back at each period's end; infinite if all do."""
        exposure, piece = self._forwards, self._timeline.cut_from(self._right) - 1
        size = np.full(len(exposure.net), np.inf)
        size[slice(*exposure.span)] = exposure.sizes(exposure.steps(), sampled=self._sampled)[1]
        straddled = (self._share_held(piece) < 1 - ROUNDING) & (size[piece] > 0)
        return np.where(straddled, size[piece], np.inf)

    def _share_held(self, piece: Longs) -> Floats:
        """The slope against mass on each piece, over that which its survivors alone would give.

        It is 1 in a product limit, where no row straddles.
        """
        exposure = self._forwards
        share = exposure.net[piece] * exposure.above[piece + 1] / exposure.survivors[piece]
        return np.where(np.isfinite(share), share.clip(0, 1), 0.0)

    def _low_odds(self, first: Floats, stop: Floats, tail: float) -> Floats:
        # Where the curve falls to zero it has no variance, so its last step is judged by itself.
        last = len(self._errors.fitted.mass) - 1
        failing, surviving, size = self._chance(np.minimum(first, last), np.minimum(stop, last))
        odds = inverse(high_beta(surviving, failing, size, np.full(len(size), np.inf)).high(tail))
        if (to_end := (first <= last) & (last < stop)).any():
            chance = tail ** inverse(self._last_failures())
            odds[to_end] = np.maximum(odds[to_end], chance * inverse(1 - chance))
        return odds

    def _chance(self, first: Floats, stop: Floats) -> tuple[Floats, Floats, Floats]:
        """The chance of failing between two steps, its complement, and its effective size."""
        errors = self._errors
        (below, above), (later_below, later_above) = errors.curve(first), errors.curve(stop)
        mass = np.where(below < 0.5, later_below - below, above - later_above)
        failing, surviving = mass / above, later_above / above
        variance = np.empty(len(first))
        for at in range(0, len(first), PERIODS_AT_ONCE):
            own = slice(at, at + PERIODS_AT_ONCE)
            steps, places = np.unique(np.append(first[own], stop[own]), return_inverse=True)
            matrix, (i, j), ratio = self._covariance(steps), places.reshape(2, -1), surviving[own]
            variance[own] = matrix[j, j] - 2 * ratio * matrix[i, j] + ratio**2 * matrix[i, i]
        variance = np.where(first < stop, np.maximum(variance, 0) / above**2, 0.0)
        return failing, surviving, effective_size(failing, surviving, variance)

    def _covariance(self, steps: Floats) -> Floats:
        """It may cost a solve for each step, and both sides mostly ask for the same ones."""
        if not np.array_equal(steps, self._latest[0]):
            self._latest = steps, self._errors.covariance(steps)
        return self._latest[1]

    def _at_risk(self) -> Floats:
        """The size that the risk set exceeds for all but a brief part of each period."""
        timeline, exposure = self._timeline, self._forwards
        (begin, end), size = exposure.span, exposure.survivors.copy()
        if self._sampled:  # Kish's effective number
            size *= size / np.where(size > 0, timeline.survivors(power=2), 1.0)
        if beyond := exposure.above[end]:  # only those that fail within the span count
            size[:end] *= 1 - beyond / exposure.above[1 : end + 1]
        size[:begin] = size[end:] = 0.0
        firsts, stops = timeline.cut_until(self._left), timeline.cut_from(self._right)
        at_risk = np.empty(len(firsts))
        for period, (first, stop) in enumerate(zip(firsts, stops, strict=True)):
            times = timeline.times[first : stop + 1].clip(self._left[period], self._right[period])
            order = size[first:stop].argsort()
            spent = np.diff(times)[order].cumsum()
            at_risk[period] = size[first + order[spent.searchsorted(BRIEF * spent[-1], "right")]]
        return at_risk

    def _last_failures(self) -> float:
        """The units known to have reached the last cell, all of which failed in it."""
        curve = self._errors.fitted
        sample, (start, end) = curve.sample, curve.intervals[-1]
        weights = sample.weights[(sample.left >= start) & (sample.right <= end)]
        if sample.weight_type == "sampling" and len(weights):
            return float(weights.sum() ** 2 / np.square(weights).sum())
        return float(weights.sum())

    def _shift(self, t: Floats, side: int, tail: float) -> Floats:
        """How far towards a side straddling could move the cumulative hazard at each time."""
        timeline, exposure = self._timeline, self._forwards
        cost = -math.log(tail) * self._design_effect
        n_pieces = timeline.rows.n_cells
        if side == HIGH:
            cut = timeline.cut_from(t)
            mass, piece = mass_crossing(exposure, cut, cost), cut - 1
        else:
            cut = piece = timeline.cut_until(t)
            mass = mass_crossing(self._backwards, n_pieces - cut, cost)
        mass *= 1 - self._share_held(piece)
        surviving = exposure.above[cut] - exposure.above[exposure.span[1]]
        share = np.where(mass > 0, mass / surviving, 0.0)
        return np.abs(np.log1p(np.maximum(-side * share, -1)))
