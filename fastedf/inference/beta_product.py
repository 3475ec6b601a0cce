"""The default limits of a curve.

Each limit allows for the one row that would move the estimate furthest its way. On product-limit
data that is the beta product procedure, and elsewhere its two moments come from the information.
"""

from functools import cached_property, partial

import numpy as np

from fastedf.arrays import Floats, Longs
from fastedf.curve import FittedCurve
from fastedf.errors import DataError
from fastedf.inference.beta import (
    Beta,
    Moments,
    effective_size,
    effective_survivors,
    high_beta,
    inverse,
)
from fastedf.inference.exposure import Exposure
from fastedf.inference.levels import HIGH, LOW
from fastedf.inference.rising import RisingLimit
from fastedf.inference.timeline import Timeline, sustained
from fastedf.inference.variance import Errors
from fastedf.kernels.compile import concurrently


class BetaLimits:
    """The limits for the odds of failure and for quantiles, one side at a time.

    Where a condition cuts a cell, the data do not say how its mass divides, so each side moves the
    condition to the end of the cell that favours it.
    """

    def __init__(self, errors: Errors) -> None:
        self._errors, self._curve = errors, errors.fitted

    def odds(self, t: Floats, side: int, tail: float) -> Floats:
        """The `LOW` or `HIGH` limit for the odds of failure by each time."""
        if (product := self._products[side]) is None:
            return self.held_odds(np.full(len(t), np.inf if side == HIGH else 0.0), t, side)
        return self.held_odds(product.odds(t, side, tail), t, side)

    def held_odds(self, odds: Floats, t: Floats, side: int) -> Floats:
        """A product's limits, kept on their side of the estimate and within the conditions."""
        curve = self._curve
        cell, share = curve.locate(t, "upper" if side == HIGH else "lower")
        step = cell + share.astype(np.int64)
        own = curve.below[step] * inverse(curve.above[step])
        odds = (np.maximum if side == HIGH else np.minimum)(odds, own)
        return np.where(t <= curve.given[0], 0.0, np.where(t >= curve.given[1], np.inf, odds))

    def quantile(self, p: Floats, side: int, tail: float) -> Floats:
        """The `LOW` or `HIGH` limit for each quantile: where the curve's other limit reaches p."""
        curve, product = self._curve, self._products[-side]
        if product is None:
            return np.full(len(p), curve.given[side == HIGH])
        times = np.array([product.crossing(one, -side, tail) for one in p.tolist()])
        return self.held_times(times, p, side)

    def held_times(self, times: Floats, p: Floats, side: int) -> Floats:
        """Likewise for the limits of quantiles."""
        curve = self._curve
        own = curve.intervals[curve.below[1:].searchsorted(p), int(side == HIGH)]
        return np.clip((np.maximum if side == HIGH else np.minimum)(times, own), *curve.given)

    @cached_property
    def own(self) -> "BetaProduct":
        return BetaProduct(self._errors)

    @cached_property
    def _products(self) -> dict[int, "BetaProduct | None"]:
        return {side: self._favouring(side) for side in (LOW, HIGH)}

    def _favouring(self, side: int) -> "BetaProduct | None":
        curve, given = self._curve, list(self._curve.given)
        for which in np.flatnonzero(np.isfinite(given)).tolist():
            # A step just outside the conditions may belong inside, where the curve starts or ends.
            outwards = which == (side == LOW)
            given[which] = _moved(curve, given[which], side, outwards=outwards)
        if tuple(given) == curve.given:
            return self.own
        if given[0] == given[1]:
            return None
        try:
            moved = FittedCurve(curve.sample, curve.whole, curve.certificate, (given[0], given[1]))
        except DataError:  # no mass is left
            return None
        moved.reduction, moved.cell_numbers = curve.reduction, curve.cell_numbers
        return BetaProduct(Errors(moved))


def _moved(curve: FittedCurve, time: float, side: int, *, outwards: bool) -> float:
    """A condition, moved past a cell whose mass may lie on either side of it.

    It moves earlier for a `HIGH` limit. The cell is one that it cuts, or going `outwards` the
    nearest, if an interval holds both that cell and the condition.
    """
    sample, (left, right) = curve.sample, curve.whole.ends.T
    reach = time, time
    if outwards:
        across = (sample.left < time) & (time < sample.right) & (sample.right < np.inf)
        reach = sample.left[across].min(initial=time), sample.right[across].max(initial=time)
    if side == HIGH:
        ends = left[(left < time) & (right > reach[0])][-1:]
    else:
        ends = right[(right > time) & (left < reach[1])][:1]
    return float(ends[0]) if len(ends) else time


class BetaProduct:
    """The limits at every cut of a curve's timeline.

    A `LOW` limit is found as the high limit of the negated lifetimes, whose cuts run backwards.
    """

    def __init__(self, errors: Errors) -> None:
        self._errors, self._curve = errors, (curve := errors.fitted)
        self.timeline = Timeline.of(curve.sample, curve.given)
        self._first, self._last = self.timeline.span(curve.given)
        self._times = self.timeline.times[self._first : self._last + 1]
        self._sampled = curve.sample.weight_type == "sampling"
        self._sampled &= self.timeline.rows.weights is not None
        self._latest: dict[int, tuple[float, RisingLimit, Longs]] = {}

    def odds(self, t: Floats, side: int, tail: float) -> Floats:
        """The limit for the odds of failure by each time."""
        odds = self._rising(side, tail)[0].at(self.runs(t, side, tail))
        return odds if side == HIGH else inverse(odds)

    def crossing(self, p: float, side: int, tail: float) -> float:
        """The last time whose `HIGH` limit is below p, or the first whose `LOW` limit is above."""
        run = self._rising(side, tail)[0].last_below(p / (1 - p) if side == HIGH else (1 - p) / p)
        return float(self.last_times(np.array(run), side, tail))

    def betas(self, side: int, tail: float) -> Beta:
        """The distribution of the limit on each run of cuts, before it is made to rise."""
        return self._rising(side, tail)[0].betas

    def runs(self, t: Floats, side: int, tail: float) -> Longs:
        """The run that gives each time its limit."""
        if side == HIGH:
            cut = self.timeline.cut_from(t) - self._first
        else:
            cut = self._last - self.timeline.cut_until(t)
        return self._rising(side, tail)[1].searchsorted(np.maximum(cut, 0), "right") - 1

    def last_times(self, runs: Longs, side: int, tail: float) -> Floats:
        """The time of each run's last cut."""
        return self._times[::side][self._rising(side, tail)[1][runs + 1] - 1]

    def _rising(self, side: int, tail: float) -> tuple[RisingLimit, Longs]:
        """The limit for each run of cuts that share one, and where those runs start."""
        latest = self._latest.get(side)
        if latest is None or latest[0] != tail:
            starts, betas = self._products[side] if self._products else self._matched(side, tail)
            betas.odds[0], betas.odds[-1] = 0.0, np.inf
            latest = self._latest[side] = tail, RisingLimit(betas, tail), starts
        return latest[1:]

    def _undetermined(self, side: int) -> list[slice]:
        """The cuts inside each stretch where the maxima differ."""
        times, n = self._times, len(self._times)
        stretches = self._curve.leading.open_stretches
        # Of the two cuts beside a point that ends a stretch, the nearer one is still inside.
        if side == HIGH:
            return [slice(lo, hi - 1) for lo, hi in times.searchsorted(stretches, "right")]
        return [slice(n - hi, n - lo - 1) for lo, hi in times.searchsorted(stretches)]

    @cached_property
    def _products(self) -> dict[int, tuple[Longs, Beta]]:
        """Each side's distributions if the curve is a product limit, in either direction."""
        if self._sampled:
            return {}
        timeline, (first, last), side = self.timeline, (self._first, self._last), HIGH
        if not timeline.is_product_limit(last):
            n_pieces = timeline.rows.n_cells
            timeline, first, last = timeline.reflected(), n_pieces - last, n_pieces - first
            side = LOW
            if not timeline.is_product_limit(last):
                return {}
        survivors = timeline.survivors()[first:last]
        moments = Moments.of_steps(timeline.failures()[first:last], survivors)
        at_risk = np.append(np.inf, sustained(survivors, timeline.times[first : last + 1]))
        betas = {
            side: moments.with_failure(at_risk).matched(),
            -side: moments.matched().complement().take(slice(None, None, -1)),
        }
        for side, beta in betas.items():
            for cuts in self._undetermined(side):
                beta.odds[cuts] = np.inf
        every = np.arange(len(at_risk))
        return {side: (every, beta) for side, beta in betas.items()}

    @cached_property
    def _runs(self) -> dict[int, tuple[Longs, Longs, Floats]]:
        """For each side, the runs of cuts with one step and one number beside the added failure."""
        size, exposures = len(self._times), partial(Exposure.both_ways, self._curve, self.timeline)
        both = concurrently([partial(self._errors.step_variance, 0.5), exposures], size)[1]
        sides = [partial(self._runs_of, *pair) for pair in zip((HIGH, LOW), both, strict=True)]
        return dict(zip((HIGH, LOW), concurrently(sides, size), strict=True))

    def _runs_of(self, side: int, exposure: Exposure) -> tuple[Longs, Longs, Floats]:
        steps, (first, last) = exposure.steps(), exposure.span
        at_risk = np.append(np.inf, exposure.at_risk(steps, sampled=self._sampled))
        for cuts in self._undetermined(side):
            at_risk[cuts] = 0.0
        # An interval can make a break by itself, so beyond one nothing bounds this side.
        if self._curve.support.level[::side][0]:
            at_risk[steps[first : last + 1] == 0] = 0.0
        # A risk set above the step's effective size is of no account, which leaves few runs.
        steps, (_, above, size) = steps[first : last + 1], self._steps(side, 0.5)
        np.fmin(at_risk, effective_survivors(above, size)[steps], out=at_risk)
        changes = np.ones(len(steps), bool)
        changes[2:-1] = (steps[2:-1] != steps[1:-2]) | (at_risk[2:-1] != at_risk[1:-2])
        starts = np.flatnonzero(changes)
        return starts, steps[starts], at_risk[starts]

    def _steps(self, side: int, tail: float) -> tuple[Floats, Floats, Floats]:
        """The curve, its complement and their effective size at each step, as a side sees them."""
        below, above = (self._curve.below[::side], self._curve.above[::side])[::side]
        return below, above, effective_size(below, above, self._errors.step_variance(tail)[::side])

    def _matched(self, side: int, tail: float) -> tuple[Longs, Beta]:
        starts, steps, at_risk = self._runs[side]
        below, above, size = (column[steps] for column in self._steps(side, tail))
        return starts, high_beta(below, above, size, at_risk)
