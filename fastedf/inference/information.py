"""The covariance of the curve, from the inverse information on the support (Turnbull 1976, §4).

A place on the curve is a number of cells from the left, with a fraction for part of a cell. To
first order the curve at a place is a weighted sum of a few nodes. A node is the cumulative hazard
where truncation is on one side, which keeps a deep tail precise, and else the sum of the masses.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fastedf import tuning
from fastedf.arrays import Floats, Longs, offsets
from fastedf.curve import FittedCurve
from fastedf.errors import ConvergenceWarning, warn
from fastedf.inference.inverse import Inverse
from fastedf.reduction import Incidence, Ranges
from fastedf.solver.hessian import Hessian
from fastedf.solver.terms import on_hazard_scale, on_mass_scale, survived


class Sums(NamedTuple):
    """A weighted sum of nodes in each row."""

    nodes: Longs
    weights: Floats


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
        self._x = x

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
        """Whether many precise variances cost little more than one."""
        return self._has_sandwich if self._sampled else True

    def variance(self, places: Floats, *, rough: bool = False, as_counts: bool = False) -> Floats:
        """The variance at each place.

        `rough` is content with what the knots give, which does not depend on the other places;
        `as_counts` takes all weights for counts.
        """
        back: Any = slice(None)
        if not (places[1:] > places[:-1]).all():
            places, back = np.unique(places, return_inverse=True)
        sums, robust = self._sums(places), self._sampled and not as_counts
        if robust and not self._has_sandwich:
            if rough:
                design_effect = np.interp(places, *self._design_effects)
                return (design_effect * self.variance(places, rough=True, as_counts=True))[back]
            return np.array([self.variance_of(vector) for vector in self._vectors(sums)])[back]
        between = self._sandwich if robust else self._inverse
        columns = list(zip(sums.nodes.T, sums.weights.T, strict=True))
        terms = (a * b * between(i, j) for i, a in columns for j, b in columns)
        variance = sum(terms, np.zeros(len(places)))
        if not (rough or robust) and self._needs_solves(sums, variance):
            for row, vector in enumerate(self._vectors(sums)):
                response = self.solve(vector, tuning.VARIANCE_RESIDUAL)
                step = np.diff(response)
                variance[row] = 2 * vector @ response - step @ self._hessian.times(step)
        return variance[back]

    def covariance(self, places: Floats) -> Floats:
        sums, matrix = self._sums(places), np.zeros((len(places), len(places)))
        affordable = len(places) <= tuning.FEW_PLACES or self._affords_solves(len(places))
        if self._has_sandwich if self._sampled else self._inverse.exact or not affordable:
            between = self._sandwich if self._sampled else self._inverse
            columns = list(zip(sums.nodes.T, sums.weights.T, strict=True))
            for i, a in columns:
                for j, b in columns:
                    matrix += np.outer(a, b) * between(i[:, None], j)
        else:
            for row, vector in enumerate(self._vectors(sums)):
                response = self.solve(vector)
                if self._sampled:
                    response = self.solve(self._scores.T @ (self._scores @ response))
                matrix[row] = (response[sums.nodes] * sums.weights).sum(axis=1)
        return (matrix + matrix.T) / 2

    def variance_of_sum(self, places: Floats, factors: Floats) -> float:
        """The variance of a weighted sum of the curve at the places."""
        nodes, weights = self._sums(places)
        return self.variance_of(self._vector(nodes.ravel(), (weights * factors[:, None]).ravel()))

    def variance_of(self, vector: Floats) -> float:
        """The variance of a weighted sum of the nodes."""
        response = self.solve(vector)
        if self._sampled:
            return float(np.square(self._scores @ response).sum())
        return float(vector @ response) if vector @ response >= 0 else np.nan

    def solve(self, vector: Floats, precision: float = tuning.SOLVE_RESIDUAL) -> Floats:
        """The inverse information times a vector on the nodes, by conjugate gradients."""
        if self._singular and self._inverse.is_direct:  # they may diverge along a flat direction
            return self._inverse.times(vector)
        x, step = self._hessian.x, np.zeros(len(vector) - 1)
        on_cells = vector[:0:-1].cumsum()[::-1].copy()
        if self.hazard:
            on_cells[-1] = 0.0
        else:  # the masses' total is fixed
            on_cells -= on_cells @ x
        if on_cells.any():
            if not (self._hessian.solve(on_cells, step, precision) or self._singular):
                step.fill(np.nan)  # the point is no maximum
            elif not self._hessian.finished:
                message = "A standard error has not converged, and may be too small."
                warn(message, ConvergenceWarning)
        return np.append(0, (step if self.hazard else step - step.sum() * x).cumsum())

    def local_variance(self, places: Floats) -> Floats:
        """The variance that each place would have if every other node were known."""
        nodes, weights = self._sums(places)
        curvature = self._inverse.curvature[nodes]
        return np.divide(weights**2, curvature, out=0 * weights, where=curvature > 0).sum(axis=1)

    def _sums(self, places: Floats) -> Sums:
        """The first-order change of (G(t) - G(after)) / (G(until) - G(after)) at each place."""
        n_shown, (head, tail) = len(self.below) - 1, self._kept
        if n_shown == self.objective.n_cells and head == tail == 1:
            steps = places.astype(np.int64)
            if (steps == places).all():  # the usual case, in which a place is one node
                nodes = n_shown - steps if self.reflected else steps
                return Sums(nodes[:, None], np.exp(self._log_slope[steps, None]))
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

    def _vectors(self, sums: Sums) -> Iterator[Floats]:
        return map(self._vector, *sums)

    def _vector(self, nodes: Longs, weights: Floats) -> Floats:
        return np.bincount(nodes, weights, len(self._log_slope)).astype(np.float64)

    @cached_property
    def _hessian(self) -> Hessian:
        hessian = self.objective.quadratic(self.objective.at(self._x)).hessian
        held = np.zeros(len(self._x), bool)
        held[-1] = self.hazard  # the last cell has no variable
        hessian.hold(held)
        return hessian

    @cached_property
    def _inverse(self) -> Inverse:
        return Inverse(self._hessian, self._hessian.held, singular=self._singular)

    def _affords_solves(self, n_places: int) -> bool:
        return n_places * self._hessian.size <= tuning.SOLVED_TERMS

    def _needs_solves(self, sums: Sums, variance: Floats) -> bool:
        if self._inverse.exact or self._affords_solves(len(variance)):
            return not self._inverse.exact
        local = (self._inverse.unresolved[sums.nodes] * sums.weights**2).sum(axis=1)
        return len(variance) <= tuning.FEW_PLACES and any(local > tuning.LOCAL_SHARE * variance)

    @property
    def _has_sandwich(self) -> bool:
        return self.objective.n_cells <= tuning.MAX_SANDWICH and self._inverse.exact

    @cached_property
    def _design_effects(self) -> tuple[Floats, Floats]:
        """Some steps, crowded in the tails, and the sandwich's ratio to the inverse at each."""
        n_shown = len(self.below) - 1
        odds = np.geomspace(1 / n_shown, n_shown, tuning.FEW_PLACES)
        steps = np.unique(np.round(n_shown * odds / (1 + odds)))
        robust, usual = self.variance(steps), self.variance(steps, rough=True, as_counts=True)
        return steps, np.divide(robust, usual, out=np.ones(len(steps)), where=usual > 0)

    @cached_property
    def _sandwich(self) -> Callable[[Longs, Longs], Floats]:
        nodes = np.arange(len(self._log_slope))
        inverse = self._inverse(nodes[:, None], nodes)
        matrix = inverse @ ((self._scores.T @ self._scores) @ inverse)
        return lambda first, second: matrix[first, second]

    @cached_property
    def _scores(self) -> Any:
        """A sparse matrix of each row's weighted score at each node."""
        from scipy.sparse import csr_array

        incidence, x = self._incidence, self._x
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
    observed = observed.renumbered(rank).tidied()
    windows = windows and windows.renumbered(rank).tidied()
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
