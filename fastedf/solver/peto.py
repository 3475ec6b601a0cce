"""Peto's constrained Newton–Raphson search (1973, §7)."""

import numpy as np

from fastedf.arrays import Floats
from fastedf.solver.objective import Objective, Point
from fastedf.solver.problem import Problem, Result
from fastedf.solver.starts import coarse_cells
from fastedf.tuning import FIRST_EM_STEPS, MAX_HALVINGS


def maximise(problem: Problem, start: Floats | None, tol: float, max_iter: int) -> Result:
    """Each step is cut at the nearest boundary, so it empties at most one cell."""
    objective = problem.objective
    if start is None:
        start = objective.em_steps(
            objective.at(coarse_cells(objective).astype(float)), FIRST_EM_STEPS
        ).x
    point, n_iter = objective.at(start), 0
    while n_iter < max_iter and objective.kkt_residual(point) > tol:
        better = _cut_and_halved(objective, point, _direction(objective, point))
        if better is None:  # no Newton step ascends, as happens away from concavity
            better = objective.em_steps(objective.at(point.x.copy()), 1).x
            if not objective.gain(point, better)[0] > 0:
                break
        point, n_iter = objective.at(better), n_iter + 1
    return problem.certified(point, n_iter)


def _direction(objective: Objective, point: Point) -> Floats:
    """Hold the empty cells whose gradient is not positive (B⁻), and those of the others (B⁺) that
    the step would take below zero."""
    (hessian, gradient, _), empty = objective.quadratic(point), point.x == 0
    held = empty & (gradient <= 0)
    while True:
        step = np.zeros(len(gradient))
        hessian.hold(held)
        if not hessian.solve(gradient, step, 1e-4) and not step.any():
            step = hessian.minorant_step(gradient, np.full(len(step), -np.inf), held)
        if not (blocked := empty & (step < 0)).any():
            return step
        held |= blocked


def _cut_and_halved(objective: Objective, point: Point, step: Floats) -> Floats | None:
    room = np.divide(point.x, -step, out=np.full(len(step), np.inf), where=step < 0)
    length = min(1.0, float(room.min()))
    for _ in range(MAX_HALVINGS):
        x = np.where(room <= length, 0.0, point.x + length * step)
        if sum(objective.gain(point, x)) > 0:
            return objective.normalise(x)
        length /= 2
    return None
