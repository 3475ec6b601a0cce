"""The Laplacian on as fine a set of knots as a budget allows, factored.

If every node can be a knot, that is a direct solve. Otherwise it serves the smooth directions,
which are the ones that conjugate gradients are slow to find and that make up a variance.
"""

import math

import numpy as np

from fastedf import tuning
from fastedf.arrays import NO_FLOATS, Bools, Floats, Indices
from fastedf.kernels import knots as kernels
from fastedf.kernels.knots import Factor, Laplacian, Spacing, Stretches


class Envelope:
    """Which nodes a Laplacian's terms tie together, and which are `fixed`: the first, and under a
    penalty the ends of every block."""

    def __init__(self, matrix: Laplacian) -> None:
        self.matrix, n_nodes = matrix, len(matrix.diagonal) + 1
        self.fixed = np.zeros(n_nodes, bool)
        self.fixed[matrix.block_start if len(matrix.penalty) else 0] = True
        self.reach: Indices = np.zeros(n_nodes, np.int32)
        kernels.find_reach(matrix.ranges, matrix.union_start, self.fixed, self.reach)

    def least_spacing(self, held: Bools, budget: float) -> int:
        """The fewest free cells between knots for which a factor takes `budget` multiplications."""
        stride = len(held) // 1024 + 1
        cells, skipped = stride * np.flatnonzero(~held[::stride]), np.flatnonzero(held)
        reach = self.reach[cells]
        width = 1.0 * (reach - cells - (skipped.searchsorted(reach) - skipped.searchsorted(cells)))
        work, room = stride * (width * width).sum() / 2, stride * width.sum()
        most_room = budget / tuning.WORK_IN_ENTRY
        return max(math.ceil((work / budget) ** (1 / 3)), math.ceil((room / most_room) ** 0.5), 1)


class Knots:
    """A `factor`, and how many of its pivots were flat and negative.

    The nodes' `degree` is needed for slack to count, and for each stretch's `bridge`.
    A pivot is `flat` if it has cancelled to that share of its terms.
    """

    def __init__(
        self,
        envelope: Envelope,
        x: Floats,
        held: Bools,
        spacing: Spacing,
        degree: Floats = NO_FLOATS,
        flat: float = tuning.FLAT_PIVOT,
    ) -> None:
        matrix, size = envelope.matrix, len(held) + 1
        place, last_node, bridge = out = Stretches(
            np.empty(size), np.empty(size, np.int32), np.zeros(size)
        )
        n = kernels.place_knots(x, held, envelope.fixed, matrix.diagonal, degree, spacing, out)
        self.bridge = bridge[: n + 1].copy()
        # A knot shares in the terms that begin in the stretches on both its sides.
        farthest = np.ceil(place[envelope.reach[last_node[:n] - 1]]).astype(np.int64)
        start = np.zeros(n + 2, np.int64)
        np.cumsum(np.append(np.maximum(farthest - np.arange(n), 1) + 1, 1), out=start[1:])
        fixed = np.zeros(n + 1, bool)
        fixed[place[envelope.fixed].astype(np.int64)] = True

        factor = Factor(place, start, np.zeros(start[-1]), np.zeros(n + 1), False)
        kernels.assemble(matrix, factor, fixed)
        if len(matrix.union_start) > 1:
            kernels.assemble_unions(matrix, factor, fixed)
        self.n_flat, self.n_negative, self.least_pivot = kernels.factorise(factor, fixed, flat)
        everywhere = n == len(held) - np.count_nonzero(held)
        self.factor = factor._replace(
            complete=bool(everywhere and not (self.n_flat or self.n_negative))
        )
