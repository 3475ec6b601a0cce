"""A blocked incidence on the scale that suits it, and the certificate of a point."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Indices
from fastedf.kernels.likelihood import hazard_excess, log_survival
from fastedf.solver.blocks import Blocks
from fastedf.solver.objective import Objective
from fastedf.solver.terms import on_hazard_scale, on_mass_scale


class Result(NamedTuple):
    """Where a method stopped. For each cell, `excess` is Turnbull's g / c - 1 there, and `rise` the
    positive part of the gradient; `gap` is the largest excess."""

    x: Floats
    rise: Floats
    excess: Floats
    gap: float
    n_iter: int
    loglik: float | None = None  # if the method has it more cheaply than the whole objective


class Problem:
    def __init__(self, blocks: Blocks, *, hazard: bool) -> None:
        self.blocks, incidence = blocks, blocks.incidence
        gather = on_hazard_scale if hazard else on_mass_scale
        self.objective: Objective = gather(incidence, blocks.start)
        self.last: Indices = blocks.start[1:] - 1
        if hazard and incidence.windows is not None:
            entry = incidence.windows.bounds[:, 0]
            self._entering = np.bincount(entry, incidence.weights, incidence.n_cells).astype(float)
        elif hazard:
            weights = incidence.weights
            self._entering = np.array(
                [incidence.n_rows if weights is None else weights.sum()], float
            )

    def certified(self, x: Floats, rise: Floats, fall: Floats, n_iter: int) -> Result:
        """Check the Kuhn–Tucker conditions at every cell, within its block."""
        if self.objective.hazard:
            excess = np.empty(len(x))
            gap = hazard_excess(x, rise, fall, self.last, self._entering, excess)
        else:
            excess = rise / fall - 1
            gap = max(float(excess.max()), 0.0)
        return Result(x, rise, excess, gap, n_iter)

    def log_masses(self, x: Floats) -> tuple[Indices, Floats]:
        """The cells with mass, and the logarithm of each one's share of its block."""
        used = x > 0
        if not self.objective.hazard:
            return np.flatnonzero(used).astype(np.int32), np.log(
                self.objective.normalise(x.copy())[used]
            )
        used[self.last] = True
        cells = np.flatnonzero(used).astype(np.int32)
        log_mass = np.empty(len(cells))
        log_survival(x, cells, self.last, log_mass)
        chance = x[cells]
        chance[np.searchsorted(cells, self.last)] = np.inf
        np.negative(np.expm1(np.negative(chance, out=chance), out=chance), out=chance)
        log_mass += np.log(chance, out=chance)
        return cells, log_mass
