"""The Newton–Raphson step: a quadratic model, solved by conjugate gradients within the bounds."""

import numpy as np

from fastedf import tuning
from fastedf.arrays import Floats, inner
from fastedf.kernels.hessian import hold_at_bounds
from fastedf.kernels.likelihood import MOST_SHRINKAGE, Point
from fastedf.reduction import Ranges
from fastedf.solver.protocols import Likelihood, Quadratic


def newton_step(objective: Likelihood, point: Point, precision: float) -> bool:
    """Move the point to a higher likelihood, and say whether there was one to be found."""
    step, gradient = _direction(objective, point, precision)
    _keep_terms_filled(objective, point.x, step)  # not sooner, since memory peaks in the line above
    slope, start = inner(step, gradient), point.x.copy()
    # Far beyond the model's reach the likelihood is no parabola, and slopes prove nothing.
    trusted = slope > 0 and step.max() <= tuning.TRUSTED_STEP * start.sum()
    for n_halvings in range(tuning.HALVINGS_BY_SLOPE if trusted else 0):
        if objective.move(point, start, step, 0.5**n_halvings) > -tuning.OVERSHOOT * slope:
            return True

    # Slopes have misled, so try several directions and compare their exact gains.
    model, best, most = objective.quadratic(objective.at(start)), start, -np.inf
    for direction in (_active_set_step(model), step, _minorant_step(model)):
        gain = _line_search(objective, start, direction, inner(direction, model.gradient), point)
        if gain is not None and gain > most:
            best, most = point.x.copy(), gain
    point.x[:] = best
    objective.update(point)
    return best is not start


def _direction(objective: Likelihood, point: Point, precision: float) -> tuple[Floats, Floats]:
    """The quadratic model's best step within the bounds, and the likelihood's gradient."""
    model = objective.quadratic(point, for_step=True)
    hessian, step = model.hessian, _minorant_step(model)
    for _ in range(tuning.MAX_FACES):
        if not hessian.solve(model.gradient, step, precision):
            # The model has no maximum, so go on until some term has changed by half.
            onward = hessian.negative_curvature
            step += onward / (2 * objective.largest_relative_change(point.x, onward))
        if not _hold_at_bounds(model, step):
            break
    objective.ill_conditioned = hessian.ill_conditioned
    return step, model.gradient


def _keep_terms_filled(objective: Likelihood, x: Floats, step: Floats) -> None:
    """Bound the shrinkage of an observed range as that of a cell with events is bounded.

    The model does not see that a logarithm forbids emptying a light term. Cutting the step back in
    that term's cells alone spares all the others a halving.
    """
    margin = step + MOST_SHRINKAGE * x
    if margin.min() < 0 and len(ranges := objective.observed_below_zero(margin)):
        np.maximum(step, -MOST_SHRINKAGE * x, out=step, where=Ranges(ranges).depth(len(x)) > 0)


def _hold_at_bounds(model: Quadratic, step: Floats) -> bool:
    """Cut back and hold each cell that the step takes too far, and say if there is one."""
    if found := hold_at_bounds(model.least, step, model.hessian.held) > 0:
        model.hessian.hold(model.hessian.held)
    return found


def _minorant_step(model: Quadratic) -> Floats:
    return model.hessian.minorant_step(model.gradient, model.least, model.blocked)


def _active_set_step(model: Quadratic) -> Floats:
    """Improve the model at every move, where holding many cells at once has failed (Lawson and
    Hanson): aim at the best step on the present face, and stop at the first bound on the way."""
    hessian, gradient, least = model
    held, step = model.blocked, np.zeros(len(least))
    for _ in range(tuning.MAX_BOUNDS):
        aim = step.copy()
        hessian.hold(held)
        hessian.solve(gradient, aim, 1e-8)
        beyond = aim < least
        if not beyond.any():
            return aim
        room = np.full(len(step), np.inf)
        room[beyond] = (step - least)[beyond] / (step - aim)[beyond]
        held |= room == room.min()
        step = np.where(
            room == room.min(), least, np.maximum(step + room.min() * (aim - step), least)
        )
    return step


def _line_search(
    objective: Likelihood, start: Floats, step: Floats, slope: float, trial: Point
) -> float | None:
    """Halve the step until the likelihood rises by a fair part of what its slope promises.

    Returns the gain, and leaves `trial` at the new point.
    """
    for n_halvings in range(tuning.MAX_HALVINGS if slope > 0 else 0):
        objective.move(trial, start, step, length := 0.5**n_halvings)
        loss, rounding = objective.gain(trial, start)
        if -loss > tuning.SUFFICIENT_GAIN * length * slope - rounding:
            return -loss
    return None
