"""Where the iteration begins: at the maximum itself where it has a closed form."""

import numpy as np

from fastedf.arrays import Bools, Floats, owners
from fastedf.kernels.likelihood import isotonic, product_limit
from fastedf.reduction import Ranges
from fastedf.reduction.incidence import running_sums, stab_all
from fastedf.solver.objective import Objective
from fastedf.solver.problem import Problem
from fastedf.tuning import GRID_FACTOR


def closed_form(objective: Objective) -> Floats | None:
    """The product-limit or the current-status estimate, if the data is of that kind."""
    if not objective.hazard:
        return None
    events, survivors = objective.events, objective.survivors
    if not len(objective.ranges):
        product_limit(events, survivors, x := np.empty(len(survivors)))
        return x
    if (
        objective.ranges[-1, 0] == 0
        and not events[1:].any()
        and (survivors[1:] <= survivors[:-1]).all()
    ):
        return _current_status(objective)
    return None


def _current_status(objective: Objective) -> Floats | None:
    """One isotonic regression of the share found failed, at each boundary between cells."""
    n = objective.n_cells
    failed = np.bincount(objective.ranges[:, 1] - 1, objective.weight, n)[:-1].astype(float)
    failed[0] += objective.events[0]
    seen = failed + (objective.survivors[:-1] - objective.survivors[1:])
    stops = np.empty(n, np.int32)
    n_pools = isotonic(failed, seen, stops)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard, x = -np.log1p(-failed[:n_pools] / seen[:n_pools]), np.zeros(n)
        x[0], x[stops[: n_pools - 1]] = hazard[0], hazard[1:] - hazard[:-1]
    return x if np.isfinite(x).all() else None


def meeting_every_term(objective: Objective, wanted: Bools) -> Bools:
    """The wanted cells, those with events, and as few more as leave no term empty."""
    chosen = wanted | (objective.events > 0)
    for part in objective.observed:
        ranges, start = objective.ranges[part], objective.union_start
        if part.start >= start[0]:  # a union needs a cell in just one piece
            unions = Ranges(ranges, start[start <= part.stop] - start[0])
            ranges = ranges.compress(unions.by_piece(unions.sums(chosen) == 0), axis=0)
        stab_all(ranges, chosen)
    return chosen


def coarse_cells(objective: Objective) -> Bools:
    """A grid about as fine as the support, which grows as the cube root of the rows."""
    n, weight = objective.n_cells, sum(objective.weight[part].sum() for part in objective.observed)
    # Counting by weight gives weighted rows and their copies the same start.
    size, grid = int(GRID_FACTOR * min(max(weight, n), 150 * n) ** (1 / 3)), np.zeros(n, bool)
    if np.count_nonzero(objective.events) < size:
        grid[n // size // 2 :: max(n // size, 1)] = True
    if objective.hazard:
        grid &= objective.survivors > 0
    return meeting_every_term(objective, grid)


def from_masses(problem: Problem, mass: Floats) -> Floats:
    """The variables nearest to masses on the original cells, with no term left empty."""
    objective, start = problem.objective, problem.blocks.start
    mass = mass[problem.blocks.original(np.arange(objective.n_cells))]
    needed = meeting_every_term(objective, mass > 0)
    needed[problem.last] |= objective.hazard
    mass = np.where(needed & (mass <= 0), mass[mass > 0].min(initial=1.0), mass)
    if not objective.hazard:
        return objective.normalise(mass)
    # Summed from the right, so that a tiny tail keeps its precision.
    onward = running_sums(mass[::-1].copy())[::-1]
    later = (onward[1:] - onward[start[1:]][owners(start)]).sum(axis=1)
    return np.log1p(np.divide(mass, later, out=np.zeros(len(mass)), where=later > 0))
