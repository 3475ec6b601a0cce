"""Minus the Hessian, as products and solves that cost O(terms + cells)."""

import math
from functools import cached_property

import numpy as np

from fastedf import tuning
from fastedf.arrays import NO_FLOATS, NO_INDICES, Bools, Floats, Indices
from fastedf.kernels import hessian as kernels
from fastedf.kernels.hessian import NEGATIVE_CURVATURE, UNFINISHED, Chain, Work
from fastedf.kernels.knots import Factor, Laplacian, Spacing
from fastedf.solver.knots import Envelope, Knots

NO_FACTORS: Floats = np.empty((0, 2))


def plain_laplacian(diagonal: Floats, ranges: Indices, edge_weight: Floats) -> Laplacian:
    """Without unions or a penalty. The weights may have either sign."""
    no_unions = np.array([len(ranges)], np.int32)
    return Laplacian(ranges, edge_weight, no_unions, diagonal, NO_INDICES, NO_FLOATS)


class Hessian:
    """A `matrix` at the variables `x`, with some cells held.

    `em_scaling` is the step that EM takes in each cell for a unit gradient, or absent. A matrix
    found to be `ill_conditioned` is solved with knots from then on.
    """

    def __init__(
        self,
        matrix: Laplacian,
        x: Floats,
        em_scaling: Floats = NO_FLOATS,
        *,
        ill_conditioned: bool = False,
    ) -> None:
        self.x, self.ill_conditioned, n = x, ill_conditioned, len(x)
        self._chain, self._degree = Chain(NO_FACTORS, em_scaling), NO_FLOATS
        if len(em_scaling) or matrix.edge_weight.max(initial=0) > 0 or not matrix.diagonal.all():
            self._chain, self._degree = Chain(np.empty((n, 2)), em_scaling), np.zeros(n + 1)
            kernels.add_degrees(matrix.ranges, matrix.edge_weight, self._degree)
            if len(matrix.penalty):
                self._degree[matrix.block_start[:-1]] += matrix.penalty
                self._degree[matrix.block_start[1:]] += matrix.penalty
        self.matrix, self._shortest = matrix, _without_crowded_unions(matrix)
        self._knots: Factor | None = None
        self._work = Work(np.empty(n), np.empty(n), np.empty((2, n + 1)))

    @property
    def size(self) -> int:
        return len(self.x) + len(self._shortest.ranges)

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(self._shortest)

    def times(self, vector: Floats) -> Floats:
        out = np.empty(len(vector))
        kernels.product(self._shortest, vector, self._work.nodes, out)
        return out

    def hold(self, held: Bools) -> None:
        """Choose the cells that the solves leave as they are."""
        self.held, self._knots = held, None
        if len(self._degree):
            kernels.factor_chain(self.matrix.diagonal, self._degree, held, self._chain.factors)
        else:  # the chain is diagonal
            self._chain = Chain(NO_FACTORS, ~held / self.matrix.diagonal)

    def minorant_step(self, gradient: Floats, least: Floats, held: Bools) -> Floats:
        """The tridiagonal part's best step within the bounds, which always ascends.

        Holding every cell that goes too far is the pooling of an isotonic regression, so this is
        an iterative-convex-minorant step. Those cells stay held.
        """
        diagonal, self.held, self._knots = self.matrix.diagonal, held, None
        if len(self._degree):
            chain, step = Chain(self._chain.factors, NO_FLOATS), np.zeros(len(held))
            kernels.pool_violators(diagonal, self._degree, chain, gradient, least, held, step)
        else:
            kernels.hold_at_bounds(least, step := ~held * gradient / diagonal, held)
            self.hold(held)
        return step

    def solve(self, vector: Floats, step: Floats, precision: float) -> bool:
        """Improve the free cells of `step`, until the residual is `precision` times `vector`.

        Returns False if it stopped at a direction of `negative_curvature`, along which the
        likelihood is not concave. `finished` says whether it reached the precision.
        """
        outcome = UNFINISHED
        if self._knots is None and not self.ill_conditioned:
            digits = 1 - math.log10(precision)
            patience = int(tuning.PATIENCE * digits) + tuning.COST_OF_KNOTS // self.size
            outcome = self._iterate(vector, step, precision, patience)
        if outcome == UNFINISHED:
            self.ill_conditioned = True
            if self._knots is None:
                budget = tuning.LEAST_FACTOR_WORK + tuning.FACTOR_WORK * self.size
                cells = self.envelope.least_spacing(self.held, budget)
                spacing = Spacing(cells, tuning.PRECONDITIONER_GRADING, 0.0)
                self._knots = Knots(self.envelope, self.x, self.held, spacing).factor
            outcome = self._iterate(vector, step, precision, tuning.MAX_PRODUCTS)
        self.finished = outcome >= 0
        return outcome != NEGATIVE_CURVATURE

    def _iterate(self, vector: Floats, step: Floats, precision: float, max_products: int) -> int:
        system = self._shortest, self._chain, self._knots
        return kernels.conjugate_gradients(
            *system, vector, precision, max_products, step, self._work
        )

    @property
    def negative_curvature(self) -> Floats:
        return self._work.direction


def _without_crowded_unions(matrix: Laplacian) -> Laplacian:
    """Where the unions outnumber the pairs of nodes, an edge for each pair is the shorter list."""
    ranges, edge_weight, union_start = matrix[:3]
    n_plain, n_nodes = union_start[0], len(matrix.diagonal) + 1
    n_pieces = len(ranges) - n_plain
    if n_nodes**2 > 2 * n_pieces or n_pieces > tuning.MAX_PAIRED_PIECES * (len(union_start) - 1):
        return matrix
    pairs = np.zeros((n_nodes, n_nodes))
    kernels.add_pairs(ranges, edge_weight, union_start, pairs)
    np.fill_diagonal(pairs, 0)
    found = np.flatnonzero(pairs != 0).astype(np.int32)
    ranges = np.concatenate([ranges[:n_plain], np.column_stack(divmod(found, np.int32(n_nodes)))])
    return matrix._replace(
        ranges=ranges,
        edge_weight=np.concatenate([edge_weight[:n_plain], pairs.ravel()[found]]),
        union_start=np.array([len(ranges)], np.int32),
    )
