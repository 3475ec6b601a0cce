"""One row's curve under proportional hazards or odds, and its limits.

The baseline's cumulative hazard gets the limits of a gamma variable, the high one after one more
failure (Fay and Feuer 1997). On the scale on which covariates act, its distance from each limit is
then combined with the coefficients' share of the error, as independent errors are.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from fastedf.arrays import Floats, Longs
from fastedf.curve import Certificate, FittedCurve, Support
from fastedf.inference.levels import Tails
from fastedf.inference.regime import density, widening
from fastedf.inference.rising import tightened
from fastedf.inference.timeline import Timeline, sustained
from fastedf.regression.search import TOL
from fastedf.regression.semiparametric import Semiparametric
from fastedf.sample import Sets

# Above this shape, Wilson and Hilferty's cube gives a gamma quantile to five digits.
NEARLY_NORMAL = 100.0


class Pieces(NamedTuple):
    """The time axis, cut at every end of a row. For each piece: how many cells have ended before
    it, how many have begun by its end, and the step that one more failure there would add."""

    timeline: Timeline
    ended: Longs
    begun: Longs
    next_step: Floats


class SteppedCurve:
    methods = ("gamma",)
    earliest = -np.inf

    def __init__(self, fit: Semiparametric, x: Floats, stratum: int) -> None:
        baseline, effects = fit.baseline, fit.effects
        self._fit, self._data, self._odds = fit, fit.data.within(stratum), fit.model == "po"
        self._own = own = slice(*baseline.start[stratum : stratum + 2])
        self._centre, self._x = baseline.centre[stratum], x - baseline.centre[stratum]
        self._predictor, steps = float(self._x @ effects.coef), baseline.steps[own]
        self._hazard = np.append(0.0, steps.cumsum())
        self._cells = Sets(baseline.cells.ends[own], baseline.cells.after[own])
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            hazard = self._row_hazard(self._link(self._hazard) + self._predictor)
            # Each step is taken from the baseline's own, which keeps a small one precise.
            gain = self._link(steps) + self._predictor + self._odds * (self._hazard - hazard)[:-1]
            log_mass = np.log(-np.expm1(-self._row_hazard(gain))) - hazard[:-1]
        support = Support.plain(self._cells, np.nan_to_num(log_mass, nan=-np.inf, neginf=-np.inf))
        proof = Certificate("regression", effects.loglik, effects.kkt_gap, TOL, 0, effects.concave)
        self.curve = FittedCurve(self._data.sample, support, proof)
        self.cdf, self.sf, self.quantile = self.curve.cdf, self.curve.sf, self.curve.quantile
        self._limits: dict[Tails, tuple[Floats, Floats]] = {}

    def _link(self, hazard: Floats) -> Floats:
        """The logarithm of the cumulative hazard, or of the odds of failure."""
        return hazard + np.log(-np.expm1(-hazard)) if self._odds else np.log(hazard)

    def _row_hazard(self, link: Floats) -> Floats:
        return np.logaddexp(0, link) if self._odds else np.exp(link)

    @cached_property
    def _spread(self) -> tuple[Floats, Floats, Floats]:
        """Before each cell: the link's slope in the baseline's hazard, that hazard's variance at
        known coefficients, and the variance that the coefficients add to the row's link."""
        fit, hazard = self._fit, self._hazard[:-1]
        shift = np.zeros((len(self._x), len(hazard)))
        fit.baseline.sensitivity[:, self._own][:, :-1].cumsum(axis=1, out=shift[:, 1:])
        slope = np.append(0.0, 1 / (-np.expm1(-hazard[1:]) if self._odds else hazard[1:]))
        shift *= slope
        shift[:, 0] = shift[:, min(1, len(hazard) - 1)]
        shift += self._x[:, None]
        added = np.einsum("ij,ij->j", shift, fit.effects.covariance @ shift)
        return slope, np.append(0.0, fit.baseline.variance[self._own][:-1]), added

    def se(self, t: Floats) -> Floats:
        if not self._fit.effects.converged:
            return np.full(t.shape, np.nan)
        slope, variance, added = self._spread
        above = self.curve.above[:-1]
        with np.errstate(divide="ignore", invalid="ignore"):
            by_link = above * (self.curve.below[:-1] if self._odds else -np.log(above))
            errors = np.nan_to_num(by_link) * np.sqrt(slope**2 * variance + added)
        cell, share = self.curve.locate(t)
        return np.asarray(np.interp(cell + share, np.arange(len(errors) + 1), np.append(errors, 0)))

    @cached_property
    def _pieces(self) -> Pieces:
        data, timeline = self._data, Timeline.of(self._data.sample)
        bounds = timeline.cut_from(self._cells.ends, self._cells.after)
        pieces = np.arange(timeline.rows.n_cells)
        ended, begun = (bounds[:, k].searchsorted(pieces, "right") for k in (1, 0))
        weights = data.sample.weights * self._fit.data.units_in_weight()
        predictor = self._fit.effects.coef @ (data.design.columns - self._centre[:, None])

        def step_among(weights: Floats) -> Floats:
            survivors = timeline._replace(rows=timeline.rows._replace(weights=weights)).survivors()
            first, stop = timeline.span((-np.inf, np.inf))
            survivors[first:stop] = sustained(
                survivors[first:stop], timeline.times[first : stop + 1]
            )
            survivors[:first] = survivors[first] if self._odds else np.inf
            return 1 / survivors

        step = step_among(weights * np.exp(predictor))
        if self._odds:  # the odds of the survivors count less and less as the baseline's grow
            surviving = np.exp(-self._hazard[ended])
            step = step * surviving + step_among(weights) * (1 - surviving)
        # Between two cells, the failures of the next could move here, unless they are exact.
        (left, right), variance = self._cells.ends.T, self._fit.baseline.variance[self._own]
        movable = np.append(np.where(left < right, variance / self._hazard[1:], 0)[:-1], [0, 0])
        return Pieces(timeline, ended, begun, np.fmax(step, movable[ended] * (ended == begun)))

    @cached_property
    def _irregularity(self) -> float:
        """How far the baseline is from root-n behaviour: 1 if the inspection times are dense."""
        (left, right), times = self._cells.ends.T, self._pieces.timeline.times
        skipped = times.searchsorted(left[1:]) - times.searchsorted(right[:-1], "right")
        exact = (left == right)[1:] | (left == right)[:-1]
        return float(density(np.where(exact, np.nan, skipped.clip(0))))

    def _on_pieces(self, tails: Tails) -> tuple[Floats, Floats]:
        """Rising limits of the row's cumulative hazard on every piece."""
        if tails not in self._limits:
            with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
                (_, ended, begun, next_step), last = self._pieces, len(self._hazard) - 2
                low = self._limit(np.arange(last + 1), None, tails.low)[np.minimum(ended, last)]
                high = self._limit(np.minimum(begun, last), next_step, 1 - tails.high)
            high[np.isnan(high) | (begun > last)] = np.inf
            self._limits = {tails: tightened(np.nan_to_num(low), high)}
        return self._limits[tails]

    def _limit(self, cells: Longs, next_step: Floats | None, level: float) -> Floats:
        """The quantile `level` of the row's cumulative hazard before some cells.

        A high limit is that after one more failure, which adds at least the `next_step`.
        """
        _, variance, added = (part[cells] for part in self._spread)
        hazard = self._hazard[cells]
        if level in (0, 1):
            return np.full(len(cells), np.inf * level)
        irregularity = np.full(1, self._irregularity)
        variance = (
            variance * widening(min(level, 1 - level), irregularity, ratio=False).clip(1) ** 2
        )
        step = 0.0 if next_step is None else np.fmax(next_step, variance / hazard)
        mean, variance = hazard + step, variance + step * step
        limit = self._link(_gamma_quantile(mean**2 / variance, level) * variance / mean)
        middle, margin = self._link(np.where(hazard > 0, hazard, mean)), ndtri(level) * added**0.5
        link = middle + np.copysign(np.hypot(limit - middle, margin), limit - middle)
        return self._row_hazard(link + self._predictor)

    def hazard_limits(self, t: Floats, tails: Tails, method: str) -> tuple[Floats, Floats]:
        """Limits for the cumulative hazard at some times, which are not NaN."""
        (low, high), timeline = self._on_pieces(tails), self._pieces.timeline
        # At a cut just after t, the piece that ends there has the high limit, and the next the low.
        passed, reached = timeline.cut_until(t), timeline.cut_from(t) - 1
        return low[np.minimum(passed, len(low) - 1)], high[np.maximum(reached, 0)]

    def quantile_limits(self, p: Floats, tails: Tails, method: str) -> tuple[Floats, Floats]:
        """The start of the first piece on which each limit of the curve reaches p."""
        (low, high), times = self._on_pieces(tails.swapped()), self._pieces.timeline.times
        return times[high.searchsorted(-np.log1p(-p))], times[low.searchsorted(-np.log1p(-p))]


def _gamma_quantile(shape: Floats, level: float) -> Floats:
    quantile = shape * (1 - 1 / (9 * shape) + ndtri(level) / np.sqrt(9 * shape)) ** 3
    few = shape < NEARLY_NORMAL
    quantile[few] = gammaincinv(shape[few], level)
    return quantile
