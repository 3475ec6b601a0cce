"""Reach a hard problem through easier ones.

Newton's method is slow to move a mass by many orders of magnitude, as it must when the weights
span that many, or when the mass scale has to serve a tiny tail.
"""

import numpy as np

from fastedf.arrays import Floats
from fastedf.reduction import Ranges
from fastedf.solver import working_set
from fastedf.solver.blocks import Blocks
from fastedf.solver.problem import Problem, Result
from fastedf.tuning import EASY_SPREAD, STAGE_FACTOR, STAGE_ROUNDS, STAGE_TOL


def maximise(problem: Problem, start: Floats | None, tol: float, max_iter: int) -> Result:
    """The working-set method, begun again from easier problems if it struggles."""
    first = working_set.maximise(problem, start, tol, max_iter, give_up=start is None)
    if first.gap <= tol or first.n_iter == max_iter:
        return first
    x = first.x if start is not None else _best_start(problem, first)
    rest = working_set.maximise(problem, x, tol, max_iter - first.n_iter)
    return rest._replace(n_iter=first.n_iter + rest.n_iter)


def _best_start(problem: Problem, reached: Result) -> Floats:
    """The solution of the easier problems, unless the point already reached is higher."""
    x = _through_weights(problem, _without_windows_ends(problem))
    if x is None:
        return reached.x
    working, point = working_set.begin(problem.objective, x)
    return reached.x if reached.loglik > working.objective.value(point)[0] else x


def _through_weights(problem: Problem, x: Floats | None) -> Floats | None:
    """Raise the light weights to a floor and lower it by stages, as a barrier method does."""
    blocks, weights = problem.blocks, problem.blocks.incidence.weights
    if weights is None or weights.max() < EASY_SPREAD * weights.min():
        return x
    floor = weights.max()
    while floor > weights.min():
        incidence = blocks.incidence._replace(weights=np.maximum(weights, floor))
        stage = Problem(blocks._replace(incidence=incidence), hazard=problem.objective.hazard)
        x, floor = working_set.maximise(stage, x, STAGE_TOL, STAGE_ROUNDS).x, floor / STAGE_FACTOR
    return x


def _without_windows_ends(problem: Problem) -> Floats | None:
    """Masses from the hazard scale, with each window and row taken as one interval and the window
    stretched to its block's first cell. The mass scale keeps a tiny tail on that side."""
    blocks, incidence = problem.blocks, problem.blocks.incidence
    if problem.objective.hazard or incidence.windows is None:
        return None
    windows = incidence.windows.hull.copy()
    windows[:, 0] = blocks.start[blocks.of_row]
    simpler = incidence._replace(
        observed=Ranges(incidence.observed.hull), windows=Ranges(windows), weights=None
    )
    mirror = Problem(
        Blocks(simpler, blocks.start, blocks.rank).reflected(incidence.n_cells), hazard=True
    )
    # Half a row more at risk keeps the simpler problem from having breaks of its own.
    survivors = np.maximum(mirror.objective.survivors, 0.5)
    survivors[mirror.last] = 0
    mirror.objective.survivors = survivors
    cells, log_mass = mirror.log_masses(working_set.maximise(mirror, None, 0.1, STAGE_ROUNDS))
    mass = np.zeros(incidence.n_cells)
    mass[incidence.n_cells - 1 - cells] = np.exp(np.maximum(log_mass, -300))
    return mass
