"""The inverse of the information at every node at once, from its inverse at the knots.

Between two knots the errors are a Brownian bridge. Where every node is a knot, or no edge ends
between them, that is exact.
"""

from functools import cached_property

import numpy as np

from fastedf import tuning
from fastedf.arrays import Bools, Floats, Longs
from fastedf.kernels.hessian import add_degrees
from fastedf.kernels.knots import Spacing, chain_variances, invert, substitute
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
        envelope = hessian.envelope()
        cells = envelope.least_spacing(held, budget)
        slack = -1.0 if len(held) <= tuning.ALL_KNOTS and len(matrix.ranges) else tuning.SLACK
        spacing = Spacing(cells, tuning.GRADING, slack)
        flat = tuning.SINGULAR_PIVOT if singular else tuning.FLAT_PIVOT
        knots = Knots(envelope, hessian.x, held, spacing, self.degree, flat)
        self.factor, self._valid = knots.factor, singular or not knots.n_negative
        self._bridge, self.exact = knots.bridge, not self.degree[self._share > 0].any()

    @cached_property
    def _share(self) -> Floats:
        return self.factor.place - self._knot

    @cached_property
    def _knot(self) -> Longs:
        return self.factor.place.astype(np.int64)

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
            total += (first == second) * self.unresolved[first]
        return total if self._valid else np.full(total.shape, np.nan)

    @property
    def is_direct(self) -> bool:
        """Whether every node is a knot."""
        return not self._share.any()

    def times(self, vector: Floats) -> Floats:
        """The inverse times a vector on the nodes, if it `is_direct`."""
        on_knots = np.bincount(self._knot, vector).astype(np.float64)
        substitute(self.factor.start, self.factor.values, on_knots)
        return on_knots[self._knot]

    def _variance(self, nodes: Longs) -> Floats:
        first, knot, u = self.factor.start[:-1], self._knot[nodes], self._share[nodes]
        own = np.append(self._entries[first], 0.0)
        beside = np.append(self._entries[first[:-1] + 1], 0.0)
        # Within a stretch, it is a quadratic in the share.
        linear = 2 * (beside - own[:-1]) + self._bridge
        square = np.diff(own) - linear
        total = own[knot] + u * (linear[knot] + u * square[knot])
        if not self.exact:
            total += self.unresolved[nodes]
        return total if self._valid else np.full(total.shape, np.nan)

    @cached_property
    def unresolved(self) -> Floats:
        """The variance that each node has on its own, beyond what the knots and the bridge show.

        It is large at a node that few edges end on, which the knots average with its neighbours.
        """
        local, share, is_knot = np.zeros(len(self.degree)), self._share, self._share == 0
        chain_variances(self._matrix.diagonal, self.degree, is_knot, local)
        local -= self._bridge[self._knot] * share * (1 - share)
        with np.errstate(divide="ignore", invalid="ignore"):
            # The factor's work space still holds its matrix's diagonal.
            local[is_knot] -= 1 / self.factor.work[self._knot[is_knot]]
        return np.where((local > 0) & (local < np.inf), local, 0.0)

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
