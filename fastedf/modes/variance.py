"""The variance of a cumulative incidence, from the observed information on the support."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from fastedf.arrays import NO_FLOATS, Floats
from fastedf.curve import FittedCurve
from fastedf.inference.information import Information
from fastedf.inference.timeline import Timeline
from fastedf.modes.cells import on_cells
from fastedf.modes.curves import ModeCurves, Tally
from fastedf.reduction import Cells, Reduction
from fastedf.sample import Sets


class ModeVariance:
    """Times are a flat array, and the variance is NaN where the curve is."""

    def __init__(self, curves: ModeCurves) -> None:
        self._curves = curves

    def __call__(self, t: Floats, tally: Tally) -> Floats:
        value = self._curves.value(t, tally)
        variance, known = 0.0 * value, (value > 0) & (value < 1)
        if known.any() and len(self._curves.mass) > 1 and not self._curves.loose.all():
            road = self._by_product_limit if self.is_product_limit else self._by_information
            variance[known] = road(t[known], tally)
        # Rounding may leave a zero slightly negative; a saddle point leaves it far so.
        return np.where(variance < -1e-12, np.nan, np.maximum(variance, 0))

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(self._curves.sample, self._curves.given)

    @cached_property
    def is_product_limit(self) -> bool:
        curves, timeline = self._curves, self.timeline
        if curves.sample.weight_type == "sampling" or curves.loose.any():
            return False
        uncut = bool((np.diff(self._cuts) == 1).all())
        whole = curves.given[1] == np.inf and timeline.is_product_limit(len(timeline.times) - 1)
        return whole and uncut

    @cached_property
    def _cuts(self) -> np.ndarray:
        """The cuts of the timeline at the ends of each cell in which units fail."""
        cells = self._curves.leading.support.take(~self._curves.outlasting)
        return self.timeline.cut_from(cells.ends, cells.after)

    def _by_product_limit(self, t: Floats, tally: Tally) -> Floats:
        """The delta method, which is the inverse information here.

        Each step has a binomial hazard, and a multinomial share of the failures of known mode, and
        all of these are uncorrelated. For any mode it is Greenwood's formula.
        """
        curves, timeline, finite = self._curves, self.timeline, ~self._curves.outlasting
        pieces, first, step = np.unique(self._cuts[:, 0], return_index=True, return_inverse=True)
        mass = np.bincount(step, curves.mass[finite])
        own = np.bincount(step, (curves.mass * tally.shares)[finite])
        failures, survivors = timeline.failures()[pieces], timeline.survivors()[pieces]
        weights, starts = curves.sample.weights, timeline.rows.observed.bounds[:, 0]
        known = np.bincount(starts, weights * curves.rows.known, timeline.rows.n_cells)[pieces]
        with np.errstate(divide="ignore", invalid="ignore"):
            greenwood = np.where(survivors > 0, failures / survivors / (failures + survivors), 0)
            sharing = np.where(known > 0, own * (mass - own) / known, 0.0)

        # The curve moves with a step's log survival by `lever`, less what the mode has yet to take.
        last, last_own = curves.mass[~finite].sum(), (curves.mass * tally.shares)[~finite].sum()
        later, later_own = (np.append(x[::-1].cumsum()[::-1], 0.0) for x in (mass, own))
        lever = later_own[1:] - (later[1:] + last) * own / mass
        sums = np.zeros((4, len(mass) + 1))
        sums[:, 1:] = np.cumsum([greenwood * lever**2, greenwood * lever, greenwood, sharing], 1)

        place = curves.steps(np.flatnonzero(finite)[first], t, tally.inside)
        step = np.minimum(place.astype(np.int64), len(mass) - 1)
        part = place - step
        passed = (t == np.inf) | ((t > curves.horizon) & (tally.inside == "upper"))
        beyond = last_own * passed
        remaining = later_own[step] - part * own[step] - beyond
        squares, products, ones, shared = sums[:, step]
        before = squares - 2 * remaining * products + remaining**2 * ones + shared
        # In the step that holds the time, only a part of the mass counts.
        pull = part * (later[step + 1] + last) * own[step] / mass[step] - beyond
        return before + greenwood[step] * pull**2 + part**2 * sharing[step]

    def _by_information(self, t: Floats, tally: Tally) -> Floats:
        curves, (information, place, kept) = self._curves, self._information
        variance, done = np.zeros(len(t)), dict[bytes, float]()
        for row, time in enumerate(t.tolist()):
            counted = curves.counted(time, tally)
            if not np.ptp(counted):
                continue
            if (key := counted.tobytes()) not in done:
                # The derivative of a ratio of masses, as a weighted sum of the line's running sums.
                slope = np.zeros(len(information.below) - 1)
                slope[place] = (counted - counted @ curves.mass) * kept
                factors = -np.diff(slope)
                nodes = np.flatnonzero(factors)
                places = (nodes + 1).astype(np.float64)
                done = {key: information.variance_of_sum(places, factors[nodes])}
            variance[row] = done[key]
        return variance

    @cached_property
    def _information(self) -> tuple[Information, np.ndarray, Floats]:
        """The information about the block shown, as a curve on the solver's line of cells; each
        shown cell's place in that block; and the ratio of its mass as shown to its mass there."""
        curves, whole = self._curves, self._curves.whole
        members = [np.flatnonzero(whole.mode == code) for code in range(curves.rows.n_modes + 1)]
        incidence, places = on_cells(curves.rows, [whole.support.cells.take(c) for c in members])
        place = np.empty(len(whole.mode), np.int64)
        place[np.concatenate(members)] = np.concatenate(places)

        number = np.arange(len(place), dtype=np.int32)
        cells = Sets(np.column_stack([number, number + 1.0]), np.ones((len(place), 2), bool))
        support = whole.support.take(np.argsort(place))._replace(ends=cells.ends, after=cells.after)
        line = FittedCurve(curves.sample, support, curves.certificate)
        cuts = 4 * number[:, None] + np.array([1, 3], np.int32)
        line.reduction = Reduction(Cells(cells.ends, cuts, 0, NO_FLOATS), incidence)
        line.cell_numbers = number
        shown = place[curves.leading.number]
        block = np.flatnonzero(support.block == support.block[shown[0]])
        line.leading = support.take(block)
        kept = np.exp(curves.leading.support.log_mass - support.log_mass[shown])
        return Information(line), block.searchsorted(shown), kept * line.mass.sum()
