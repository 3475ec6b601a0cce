"""A blocked incidence on the scale that suits it, and the certificate of a point."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_INDICES, Floats, Indices
from fastedf.kernels.likelihood import hazard_excess, hazard_masses
from fastedf.solver.blocks import Blocks
from fastedf.solver.objective import Objective, Point
from fastedf.solver.protocols import Check
from fastedf.solver.terms import on_hazard_scale, on_mass_scale
from fastedf.tuning import CROWDED


class Result(NamedTuple):
    """Where a method stopped: its `Check`, and the objective's `value` there."""

    x: Floats
    score: Floats
    excess: Floats
    gap: float
    loglik: float
    links: Floats
    n_iter: int


class Problem:
    def __init__(self, blocks: Blocks, *, hazard: bool) -> None:
        self.blocks, incidence = blocks, blocks.incidence
        gather = on_hazard_scale if hazard else on_mass_scale
        self.objective: Objective = gather(incidence, blocks.start).merged(CROWDED)
        self.last: Indices = blocks.start[1:] - 1
        self.barred = self.last if hazard else NO_INDICES  # a block's last hazard is no variable
        if hazard and incidence.windows is not None:
            entry = incidence.windows.bounds[:, 0]
            self._entering = np.bincount(entry, incidence.weights, incidence.n_cells).astype(float)
        elif hazard:
            weights = incidence.weights
            self._entering = np.array(
                [incidence.n_rows if weights is None else weights.sum()], float
            )

    def check(self, point: Point) -> Check:
        """Check the Kuhn–Tucker conditions at every cell, within its block."""
        if self.objective.hazard:
            excess = np.empty(len(point.x))
            gap = hazard_excess(*point, self.last, self._entering, excess)
        else:
            excess = point.score / point.exposure - 1
            gap = max(float(excess.max()), 0.0)
        return Check(point.x, point.score, excess, gap)

    def certified(self, point: Point, n_iter: int) -> Result:
        """The result at a point, which is of no further use."""
        return Result(*self.check(point), *self.objective.value(point), n_iter)

    def log_masses(self, result: Result) -> tuple[Indices, Floats]:
        """The cells with mass, and the logarithm of each one's share of its block."""
        used = result.x > 0
        if not self.objective.hazard:
            mass = self.objective.normalise(result.x.copy())[used]
            return used.nonzero()[0].astype(np.int32), np.log(mass, out=mass)
        most = np.count_nonzero(used) + len(self.last)
        cells, log_mass = np.empty(most, np.int32), np.empty(most)
        count = hazard_masses(result.x, result.links, self.last, cells, log_mass)
        return cells[:count], log_mass[:count]
