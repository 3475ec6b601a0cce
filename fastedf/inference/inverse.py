"""The inverse of the information at every node at once, from its inverse at the knots.

Between two knots the errors are a Brownian bridge. Where every node is a knot, or no edge ends
between them, that is exact.
"""

from functools import cached_property

import numpy as np

from fastedf import tuning
from fastedf.arrays import Bools, Floats, Longs
from fastedf.kernels.hessian import add_degrees
from fastedf.kernels.knots import Spacing, invert, substitute
from fastedf.reduction.incidence import add_cover, running_sums
from fastedf.solver.hessian import Hessian
from fastedf.solver.knots import Knots


class Inverse:
    """The covariance of the nodes, with some cells held. If the matrix may be `singular`, it is
    that of the determined ones; at a point that is no maximum it is NaN."""

    def __init__(self, hessian: Hessian, held: Bools, *, singular: bool = False) -> None:
        self._matrix = matrix = hessian.matrix
        self.degree = np.zeros(len(held) + 1)
        add_degrees(matrix.ranges, np.abs(matrix.edge_weight), self.degree)
        budget = tuning.LEAST_INVERSE_WORK + tuning.INVERSE_WORK * hessian.size
        cells = hessian.envelope.least_spacing(held, budget)
        slack = -1.0 if len(held) <= tuning.ALL_KNOTS and len(matrix.ranges) else tuning.SLACK
        self._own = np.where(held, 0.0, _variances_of_steps(hessian, cells))
        spacing = Spacing(cells, tuning.GRADING, slack)
        knots = Knots(hessian.envelope, self._own, held, spacing, self.degree)
        self.factor, self._valid = knots.factor, singular or not knots.n_negative
        self.everywhere, self.exact = knots.everywhere, not self.degree[self._share > 0].any()

    @cached_property
    def _share(self) -> Floats:
        return self.factor.place - self._knot

    @cached_property
    def _knot(self) -> Longs:
        return self.factor.place.astype(np.int64)

    @cached_property
    def _bridge(self) -> Floats:
        """The variance of each stretch's total, if its cells were independent."""
        return np.bincount(self._knot[:-1], self._own, len(self.factor.work))

    @cached_property
    def _entries(self) -> Floats:
        entries = np.zeros(len(self.factor.values))
        invert(self.factor.start, self.factor.values, entries)
        return entries

    def __call__(self, first: Longs, second: Longs) -> Floats:
        """The covariance of each pair of nodes; the two arrays broadcast."""
        if first is second:
            return self._variance(first)
        i, j = self._knot[first], self._knot[second]
        u, v = self._share[first], self._share[second]
        total = self._between(i, j) * ((1 - u) * (1 - v))
        if u.any() or v.any():
            after_i, after_j = i + (u > 0), j + (v > 0)
            total += self._between(i, after_j) * ((1 - u) * v)
            total += self._between(after_i, j) * (u * (1 - v))
            total += self._between(after_i, after_j) * (u * v)
            total += (i == j) * self._bridge[i] * np.minimum(u, v) * (1 - np.maximum(u, v))
        if not self.exact:
            total += (first == second) * self.unresolved(first)
        return total if self._valid else np.full(total.shape, np.nan)

    def _variance(self, nodes: Longs) -> Floats:
        first, knot, u = self.factor.start[:-1], self._knot[nodes], self._share[nodes]
        own = np.append(self._entries[first], 0.0)
        beside = np.append(self._entries[first[:-1] + 1], 0.0)
        # Within a stretch, it is a quadratic in the share.
        linear = 2 * (beside - own[:-1]) + self._bridge
        square = np.diff(own) - linear
        total = own[knot] + u * (linear[knot] + u * square[knot])
        if not self.exact:
            total += self.unresolved(nodes)
        return total if self._valid else np.full(total.shape, np.nan)

    def unresolved(self, nodes: Longs) -> Floats:
        """The variance that a node has from its own edges, and that the knots average away."""
        degree = self.degree[nodes] * (self._share[nodes] > 0)
        return degree / np.where(degree > 0, self.curvature[nodes], 1.0) ** 2

    @cached_property
    def curvature(self) -> Floats:
        """The matrix's diagonal at each node, if nothing cancelled."""
        curvature = self.degree.copy()
        curvature[:-1] += self._matrix.diagonal
        curvature[1:] += self._matrix.diagonal
        return curvature

    def _between(self, first: Longs, second: Longs) -> Floats:
        """Of knots. Entries beyond the skyline take a solve for each row or for each column."""
        start, low = self.factor.start, np.minimum(first, second)
        at = start[low] + np.abs(first - second)
        stored = at < start[low + 1]
        values = np.array(self._entries[at * stored])
        if not stored.all():
            pairs = [knots[~stored] for knots in np.broadcast_arrays(first, second)]
            few, many = sorted(pairs, key=lambda knots: len(np.unique(knots)))
            order, found = np.argsort(few, kind="stable"), np.empty(len(few))
            for rows in np.split(order, np.flatnonzero(np.diff(few[order])) + 1):
                column = np.zeros(len(start) - 1)
                column[few[rows[0]]] = 1.0
                substitute(start, self.factor.values, column)
                found[rows] = column[many[rows]]
            values[~stored] = found
        return values


def _variances_of_steps(hessian: Hessian, spacing: int) -> Floats:
    """What each cell adds to the variance of a long run of cells.

    Along the variables themselves, a short term acts as if its cells shared its curvature. A term
    that passes over a whole stretch does not feel a change within it, so it counts only for a cell
    that has nothing else.
    """
    x, (ranges, edge_weight, _, diagonal, _, _) = hessian.x, hessian.matrix
    if edge_weight.max(initial=0) <= 0:
        return np.divide(1, diagonal, out=np.zeros(len(x)), where=diagonal > 0)
    sums = running_sums(x).sum(axis=1)
    along_x = np.maximum(edge_weight, 0) * (sums[ranges[:, 1]] - sums[ranges[:, 0]])
    short = (ranges[:, 1] - ranges[:, 0] <= spacing) & (along_x > 0)
    curvature = add_cover(diagonal * x, ranges[short], along_x[short])
    if (bare := curvature <= 1e-12 * along_x.max(initial=0)).any():
        bare &= diagonal == 0
        curvature[bare] = add_cover(np.zeros(len(x)), ranges, along_x)[bare]
    return np.divide(x, curvature, out=np.zeros(len(x)), where=curvature > 0)
