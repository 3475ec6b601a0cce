"""The covariance of the curve, from the inverse information on the support (Turnbull 1976, §4).

A place on the curve is a number of cells from the left, with a fraction for part of a cell. To
first order the curve at a place is a weighted sum of a few nodes. A node is the cumulative hazard
where truncation is on one side, which keeps a deep tail precise, and else the sum of the masses.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs, offsets
from fastedf.curve import FittedCurve
from fastedf.errors import ConvergenceWarning, warn
from fastedf.inference.knots import Inverse, Knots
from fastedf.reduction import Incidence, Ranges
from fastedf.solver.newton import Curvature
from fastedf.solver.terms import on_hazard_scale, on_mass_scale, survived

# Up to this many places on a large support, each has an iterative solve of its own.
FEW = 32
# Relative residuals. A variance errs by the square of its residual, all else in proportion.
ROUGH, FINE = 1e-4, 1e-9
MAX_RESTARTS = 20


class Sums(NamedTuple):
    """A weighted sum of nodes in each row."""

    nodes: Longs
    weights: Floats

    def dense(self, row: Any, n_nodes: int) -> Any:
        return np.bincount(self.nodes[row], self.weights[row], n_nodes)


class Information:
    """The information about the block of cells in which a fit's curve lies."""

    def __init__(self, fitted: FittedCurve) -> None:
        whole, shown = fitted.whole, fitted.leading
        first = np.searchsorted(whole.cells.cuts[:, 1], shown.take(slice(1)).cells.cuts[0, 1])
        members = np.flatnonzero(whole.block == whole.block[first])
        incidence = _on_block(fitted, members)
        self.hazard, self.reflected = _scale(incidence)
        self._incidence = incidence.reflected() if self.reflected else incidence
        self._sampled = fitted.sample.weight_type == "sampling"
        self._singular = len(whole.undetermined) > 0
        self.below, self.above = fitted.below, fitted.above

        order = slice(None, None, -1 if self.reflected else 1)
        log_mass = whole.log_mass[members]
        x, log_slope = _variables(log_mass[order], self.hazard)
        self._log_slope = log_slope[order]
        gather = on_hazard_scale if self.hazard else on_mass_scale
        self.objective = gather(self._incidence, np.array([0, len(x)], np.int32)).merged(8)
        self._point = self.objective.at(x)

        # A conditional curve has the block's masses over a constant, but for cells cut at its ends.
        self._offset = int(np.searchsorted(members, first))
        gain = shown.log_mass - log_mass[self._offset :][: len(shown.log_mass)]
        self._log_slope += gain.max()
        self._kept = np.exp(gain[[0, -1]] - gain.max())

    @property
    def has_independent_steps(self) -> bool:
        """Whether the curve is a product of hazards whose errors are uncorrelated."""
        n_cells, n_shown = self.objective.n_cells, len(self.below) - 1
        to_end = self._offset == 0 if self.reflected else self._offset + n_shown == n_cells
        return self.hazard and not len(self.objective.ranges) and to_end and not self._sampled

    @property
    def is_quick(self) -> bool:
        """Whether many variances cost little more than one."""
        knots = self._knots
        return knots.dense and bool(knots.is_knot.all()) if self._sampled else knots.precise

    def variance(self, places: Floats, *, rough: bool = False, as_counts: bool = False) -> Floats:
        """The variance at each place.

        `rough` is content with what the knots give; `as_counts` takes all weights for counts.
        """
        places, back = np.unique(places, return_inverse=True)
        sums, robust = self._sums(places), self._sampled and not as_counts
        if robust and rough and not self.is_quick:
            design_effect = np.interp(places, *self._design_effects)
            return (design_effect * self.variance(places, rough=True, as_counts=True))[back]
        if between := self._lookup(len(places), robust, rough):
            columns = list(zip(sums.nodes.T, sums.weights.T, strict=True))
            terms = (a * b * between(i, j) for i, a in columns for j, b in columns)
            return sum(terms, np.zeros(len(places)))[back]
        variance, curvature = np.zeros(len(places)), Curvature(self.objective, self._point)
        for row in np.flatnonzero(sums.weights.any(axis=1)):
            force = sums.dense(row, len(self._log_slope))
            if robust:
                shift = self._response(curvature, force, FINE)
                variance[row] = np.square(self._scores @ shift).sum()
            else:
                shift = self._response(curvature, force, ROUGH)
                step = np.diff(shift)
                variance[row] = 2 * force @ shift - step @ curvature.times(step)
        return variance[back]

    def covariance(self, places: Floats) -> Floats:
        sums, matrix = self._sums(places), np.zeros((len(places), len(places)))
        if between := self._lookup(len(places), self._sampled):
            columns = list(zip(sums.nodes.T, sums.weights.T, strict=True))
            for i, a in columns:
                for j, b in columns:
                    matrix += np.outer(a, b) * between(i[:, None], j)
        else:
            curvature = Curvature(self.objective, self._point)
            for row in np.flatnonzero(sums.weights.any(axis=1)):
                shift = self._response(curvature, sums.dense(row, len(self._log_slope)), FINE)
                if self._sampled:
                    shift = self._response(curvature, self._scores.T @ (self._scores @ shift), FINE)
                matrix[row] = (shift[sums.nodes] * sums.weights).sum(axis=1)
        return (matrix + matrix.T) / 2

    def variance_of_sum(self, places: Floats, factors: Floats) -> float:
        """The variance of a weighted sum of the curve at the places."""
        nodes, weights = self._sums(places)
        pulls = (weights * factors[:, None]).ravel()
        force = np.bincount(nodes.ravel(), pulls, len(self._log_slope)).astype(float)
        shift = self.solve(force)
        if self._sampled:
            return float(np.square(self._scores @ shift).sum())
        return float(force @ shift) if force @ shift >= 0 else np.nan

    def solve(self, vector: Floats) -> Floats:
        """The inverse information times a vector on the nodes."""
        return self._response(Curvature(self.objective, self._point), vector, FINE)

    def local_variance(self, places: Floats) -> Floats:
        """The variance that each place would have if every other node were known."""
        nodes, weights = self._sums(places)
        link = np.pad(Curvature(self.objective, self._point).link, 1)
        stiffness = (self._knots.load + link[:-1] + link[1:])[nodes]
        return np.divide(weights**2, stiffness, out=0 * weights, where=stiffness > 0).sum(axis=1)

    def _sums(self, places: Floats) -> Sums:
        """The first-order change of (G(t) - G(after)) / (G(until) - G(after)) at each place."""
        n_shown, (head, tail) = len(self.below) - 1, self._kept
        grid = np.arange(n_shown + 1.0)
        below, above = np.interp(places, grid, self.below), np.interp(places, grid, self.above)
        grid[0], grid[-1] = 1 - head, n_shown - 1 + tail
        at = np.interp(places, np.arange(n_shown + 1.0), grid)
        spots = self._offset + np.column_stack(np.broadcast_arrays(at, grid[0], grid[-1]))
        signs = np.column_stack([np.ones(len(at)), -above, -below])
        signs[(places == 0) | (places == n_shown) | (n_shown == 1)] = 0
        before = np.minimum(spots.astype(np.int64), self.objective.n_cells - 1)
        nodes = np.hstack([before, before + 1])
        weights = np.hstack([signs * (before + 1 - spots), signs * (spots - before)])
        weights *= np.exp(np.where(weights != 0, self._log_slope[nodes], 0))
        used = weights.any(axis=0)
        nodes = self.objective.n_cells - nodes if self.reflected else nodes
        return Sums(nodes[:, used], weights[:, used])

    @cached_property
    def _knots(self) -> Knots:
        return Knots(Curvature(self.objective, self._point))

    @cached_property
    def _inverse(self) -> Inverse:
        return self._knots.inverted(singular=self._singular)

    def _lookup(self, n_places: int, robust: bool, rough: bool = False) -> Any:
        """A function that gives the covariance of pairs of nodes, if one is precise enough."""
        if robust:
            return (lambda first, second: self._sandwich[first, second]) if self.is_quick else None
        knots = self._knots
        serves = knots.exact or (knots.precise and n_places > FEW) or (knots.usable and rough)
        return self._inverse if serves else None

    @cached_property
    def _design_effects(self) -> tuple[Floats, Floats]:
        """Some steps, crowded in the tails, and the sandwich's ratio to the inverse at each."""
        n_shown = len(self.below) - 1
        odds = np.geomspace(1 / n_shown, n_shown, FEW)
        steps = np.unique(np.round(n_shown * odds / (1 + odds)))
        robust, usual = self.variance(steps), self.variance(steps, rough=True, as_counts=True)
        return steps, np.divide(robust, usual, out=np.ones(len(steps)), where=usual > 0)

    @cached_property
    def _sandwich(self) -> Floats:
        inverse = np.asarray(self._inverse.matrix)
        return inverse @ ((self._scores.T @ self._scores) @ inverse)

    def _response(self, curvature: Curvature, force: Floats, precision: float) -> Floats:
        """The inverse information times a force on the nodes, by conjugate gradients."""
        x, pushed = self._point.x, np.flatnonzero(force)
        on_cells = force[:0:-1].cumsum()[::-1].copy()
        if self.hazard:
            on_cells[-1] = 0.0
        else:  # the masses' total is fixed
            on_cells -= on_cells @ x
        step = np.zeros(len(x))
        if warm := self._knots.usable and len(pushed) <= FEW:
            for node in pushed.tolist():
                step += force[node] * np.diff(self._inverse.column(node))
        curvature.hold(np.zeros(len(x), bool))
        for _ in range(MAX_RESTARTS):
            curvature.refine(on_cells, step, precision)
            if (warm and self._knots.precise) or _is_solved(curvature, on_cells, step):
                break
        else:
            warn("A standard error has not converged, and may be too small.", ConvergenceWarning)
        return np.append(0, (step if self.hazard else step - step.sum() * x).cumsum())

    @cached_property
    def _scores(self) -> Any:
        """A sparse matrix of each row's weighted score at each node."""
        from scipy.sparse import csr_array

        incidence, x = self._incidence, self._point.x
        observed, weights = incidence.observed, incidence.row_weights

        def term(sets: Ranges, slope: Floats) -> Any:
            values = np.outer(sets.by_piece(weights * slope), [-1, 1]).ravel()
            entries = values, sets.bounds.flatten(), 2 * sets.offsets
            return csr_array(entries, shape=(len(weights), len(x) + 1))

        if not self.hazard:
            windows = incidence.row_windows
            return term(observed, 1 / observed.sums(x)) - term(windows, 1 / windows.sums(x))
        span = np.where(observed.bounds[:, 1] < len(x), observed.sums(x), np.inf)
        slope = np.exp(-span) / -np.expm1(-span)
        return term(observed, slope) - term(survived(incidence), np.ones(len(span)))


def _is_solved(curvature: Curvature, force: Floats, step: Floats) -> bool:
    """`Curvature.refine` also stops when it has spent its products, without saying so."""
    residual = force - curvature.times(step)
    left, whole = (push @ curvature.approximate(push, 0 * step) for push in (residual, force))
    return bool(left <= (2 * ROUGH) ** 2 * whole)


def _on_block(fitted: FittedCurve, members: Longs) -> Incidence:
    """The rows that bear on a block, with its cells alone."""
    whole, incidence = fitted.whole, fitted.reduction.incidence

    def among(cells: Any) -> Any:
        chosen = np.zeros(incidence.n_cells, bool)
        chosen[fitted.cell_numbers[cells]] = True
        return chosen

    chosen, (_, observed, windows, weights) = among(members), incidence
    if len(members) < len(whole.block):
        dominant = among(whole.level < whole.level[members[0]])
        rows = np.flatnonzero(
            (observed.sums(chosen) > 0) & (incidence.row_windows.sums(dominant) == 0)
        )
        observed, windows = observed.take(rows), incidence.row_windows.take(rows)
        weights = incidence.row_weights[rows]
    rank = offsets(chosen)
    observed = Ranges(rank[observed.bounds], observed.start).tidied()
    windows = windows and Ranges(rank[windows.bounds], windows.start).tidied()
    return Incidence(len(members), observed, windows, weights)


def _scale(incidence: Incidence) -> tuple[bool, bool]:
    """Whether hazards serve, and whether to reflect time so that they do or the tail is precise."""
    n_cells, windows = incidence.n_cells, incidence.windows
    from_left = windows is not None and bool(windows.bounds[:, 0].any())
    from_right = windows is not None and bool(windows.bounds[:, 1].min() < n_cells)
    if incidence.has_unions or (from_left and from_right):
        return False, from_left
    if from_left or from_right:
        return True, from_right
    lo, hi = incidence.observed.bounds.T
    longer = hi - lo > 1
    return True, bool((longer & (hi < n_cells)).any() and not (longer & (lo > 0)).any())


def _variables(log_mass: Floats, hazard: bool) -> tuple[Floats, Floats]:
    """Each cell's variable, and the logarithm of the curve's slope in each node."""
    log_above = np.append(np.logaddexp.accumulate(log_mass[::-1])[::-1], -np.inf)
    if hazard:
        x = np.append(np.logaddexp(0, log_mass[:-1] - log_above[1:-1]), 0.0)
        log_slope = log_above
    else:
        x, log_slope = np.exp(log_mass - log_above[0]), np.full(len(log_above), log_above[0])
    log_slope[[0, -1]] = -np.inf
    return x, log_slope
