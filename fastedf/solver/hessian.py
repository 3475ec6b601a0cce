"""Minus the Hessian, as products and solves that cost O(terms + cells)."""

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
    found to be `ill_conditioned` gets knots for its first solve.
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
        self._factors, self._degree, self._scaling = NO_FACTORS, NO_FLOATS, em_scaling
        if len(em_scaling) or matrix.edge_weight.max(initial=0) > 0 or not matrix.diagonal.all():
            self._factors, self._degree = np.empty((n, 2)), np.zeros(n + 1)
            kernels.add_degrees(matrix.ranges, matrix.edge_weight, self._degree)
            if len(matrix.penalty):
                self._degree[matrix.block_start[:-1]] += matrix.penalty
                self._degree[matrix.block_start[1:]] += matrix.penalty
        self.matrix, self._shortest = matrix, _without_crowded_unions(matrix)
        self._knots: Factor | None = None
        self._has_solved = False
        self._work = Work(np.empty(n), np.empty(n), np.empty((2, n + 1)))

    @property
    def size(self) -> int:
        return len(self.x) + len(self._shortest.ranges)

    @property
    def _cost_of_knots(self) -> int:
        """In products. A union costs more than its pieces, since each two of them meet."""
        terms = self.size + tuning.PAIR_IN_KNOTS * _n_pairs(self._shortest)
        work = tuning.SETUP_OF_KNOTS + tuning.TERM_IN_KNOTS * terms
        return int(work / self.size)

    def envelope(self) -> Envelope:
        return Envelope(self._shortest)

    def times(self, vector: Floats) -> Floats:
        out = np.empty(len(vector))
        kernels.product(self._shortest, vector, self._work.nodes, out)
        return out

    def hold(self, held: Bools) -> None:
        """Choose the cells that the solves leave as they are."""
        self.held, self._knots = held, None
        kernels.factor_chain(self._chain(self._scaling), self._degree)

    def minorant_step(self, gradient: Floats, least: Floats, held: Bools) -> Floats:
        """The tridiagonal part's best step within the bounds, which always ascends.

        Holding every cell that goes too far is the pooling of an isotonic regression, so this is
        an iterative-convex-minorant step. Those cells stay held.
        """
        self.held, self._knots, step = held, None, np.zeros(len(held))
        kernels.pool_violators(self._chain(NO_FLOATS), self._degree, gradient, least, step)
        return step

    def solve(self, vector: Floats, step: Floats, precision: float) -> bool:
        """Improve the free cells of `step`, until the residual is `precision` times `vector`.

        Returns False if it stopped at a direction of `negative_curvature`, along which the
        likelihood is not concave. `finished` says whether it reached the precision.
        """
        outcome = UNFINISHED
        # Holding a few more cells changes a step only near them, which the chain can mend.
        if self._knots is None and (self._has_solved or not self.ill_conditioned):
            outcome = self._iterate(vector, step, precision, self._cost_of_knots)
        if outcome == UNFINISHED:
            self.ill_conditioned, self._knots = True, self._knots or self._coarse_factor()
            outcome = self._iterate(vector, step, precision, tuning.MAX_PRODUCTS)
        self.finished, self._has_solved = outcome >= 0, True
        return outcome != NEGATIVE_CURVATURE

    def _coarse_factor(self) -> Factor:
        envelope = self.envelope()
        budget = tuning.LEAST_FACTOR_WORK + tuning.FACTOR_WORK * self.size
        cells = envelope.least_spacing(self.held, budget)
        spacing = Spacing(cells, tuning.PRECONDITIONER_GRADING, 0.0)
        return Knots(envelope, self.x, self.held, spacing).factor

    def _chain(self, scaling: Floats) -> Chain:
        return Chain(self.matrix.diagonal, self.held, self._factors, scaling)

    def _iterate(self, vector: Floats, step: Floats, precision: float, grace: int) -> int:
        system = self._shortest, self._chain(self._scaling), self._knots
        return kernels.conjugate_gradients(
            *system, vector, precision, grace, tuning.PACE, step, self._work
        )

    @property
    def negative_curvature(self) -> Floats:
        return self._work.direction


def _n_pairs(matrix: Laplacian) -> float:
    """Of pieces within a union, if all unions were of one size."""
    start = matrix.union_start
    n_pieces, n_unions = int(start[-1] - start[0]), len(start) - 1
    return n_pieces * (n_pieces / n_unions - 1) / 2 if n_unions else 0


def _without_crowded_unions(matrix: Laplacian) -> Laplacian:
    """Where the unions outnumber the pairs of nodes, an edge for each pair is the shorter list."""
    n_plain, n_nodes = int(matrix.union_start[0]), len(matrix.diagonal) + 1
    n_pieces, room = len(matrix.ranges) - n_plain, n_nodes**2 // 2
    if room > 2 * n_pieces or _n_pairs(matrix) > tuning.MAX_PAIRS_A_PIECE * n_pieces:
        return matrix
    ranges, edge_weight = np.empty((n_plain + room, 2), np.int32), np.empty(n_plain + room)
    ranges[:n_plain], edge_weight[:n_plain] = matrix.ranges[:n_plain], matrix.edge_weight[:n_plain]
    pairs = np.zeros((n_nodes, n_nodes))
    size = n_plain + kernels.pair_ends(matrix, pairs, ranges[n_plain:], edge_weight[n_plain:])
    return matrix._replace(
        ranges=ranges[:size], edge_weight=edge_weight[:size], union_start=np.array([size], np.int32)
    )
