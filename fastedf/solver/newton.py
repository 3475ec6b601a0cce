"""The Newton–Raphson step: a quadratic model, solved by conjugate gradients within the bounds."""

import numpy as np

from fastedf.arrays import NO_FLOATS, Bools, Floats, inner
from fastedf.kernels import newton as kernels
from fastedf.solver.objective import Objective, Point

MAX_PRODUCTS = 500
MAX_FACES, MAX_BOUNDS = 8, 30
BOLD_HALVINGS, MAX_HALVINGS = 3, 50
# A parabola has risen if it ends less steep than it began. Asking only that, with this margin,
# spares a pass of logarithms (the approximate Wolfe condition).
OVERSHOOT = 0.9


class Curvature:
    """Minus the Hessian at a point, as products and solves that cost O(terms + cells).

    The mass scale leaves each block's total free, so there a spring holds it at one. With `spend`
    the point's derivatives are overwritten, which saves a fifth of a large fit's memory.
    """

    def __init__(self, objective: Objective, point: Point, *, spend: bool = False) -> None:
        n, ranges, start = objective.n_cells, objective.ranges, objective.block_start
        self.objective, self._x, hazard = objective, point.x, objective.hazard
        curvature = point.slopes if spend else np.empty(len(point.slopes))
        self.gradient = point.rise if spend else np.empty(n)
        self._sway = point.fall if spend and not hazard else np.empty(n)
        self.link, self.spring, self._ground = curvature[:n], curvature[n:], np.zeros(n + 1)
        terms = ranges, objective.weight, objective.events, hazard
        kernels.springs(*terms, *point, curvature, self.gradient, self._sway, self._ground)
        anchor = NO_FLOATS
        if not hazard:
            anchor = 2 * objective.block_weight
            self._ground[:-1][start[:-1]] += anchor
            self._ground[start[1:]] += anchor
        nodes, self._factors = np.empty((2, n + 1)), np.empty((n, 2))
        unions = objective.union_start if objective.has_unions else None
        self._hessian = ranges, self.spring, unions, self.link, start, anchor, nodes
        # A product can take the place of the forces that it is summed from.
        self._work = np.empty(n), np.empty(n), nodes[0, 1:]

    def times(self, vector: Floats) -> Floats:
        out = np.empty(len(vector))
        kernels.curvature_product(*self._hessian, vector, out)
        return out

    def hold(self, held: Bools) -> None:
        """Choose the cells that the solves leave as they are."""
        self._held = held
        kernels.factor_chain(self.link, self._ground, held, self._factors)

    def hold_at_bounds(self, step: Floats) -> bool:
        """Cut back and hold each cell that the step takes too far, and say if there is one."""
        if found := kernels.hold_at_bounds(self._x, self.objective.events, step, self._held) > 0:
            self.hold(self._held)
        return found

    def approximate(self, force: Floats, step: Floats) -> Floats:
        """Set the free cells of `step` to the response of the tridiagonal part alone."""
        kernels.solve_chain(self._factors, NO_FLOATS, step, force, step)
        return step

    def refine(self, force: Floats, step: Floats, precision: float) -> bool:
        """Improve the free cells of `step`, until the residual is `precision` times the force.

        Returns False if it stopped at a direction along which the likelihood is not concave, the
        `convex_direction`.
        """
        chain, limits = (self._factors, self._sway), (precision, MAX_PRODUCTS)
        return kernels.conjugate_gradients(
            *self._hessian, *chain, force, *limits, step, *self._work
        )

    @property
    def convex_direction(self) -> Floats:
        return self._work[0]

    def minorant_step(self) -> Floats:
        """The tridiagonal part's best step within the bounds, which always ascends.

        Holding every cell that goes too far is the pooling of an isotonic regression, so this is
        an iterative-convex-minorant step.
        """
        self.hold((self._x == 0) & (self.gradient <= 0))
        step = np.zeros(len(self._x))
        while self.hold_at_bounds(self.approximate(self.gradient, step)):
            pass
        return step


def newton_step(objective: Objective, point: Point, precision: float) -> bool:
    """Move the point to a higher likelihood, and say whether there was one to be found."""
    step, slope = _direction(objective, point, precision)
    start = point.x.copy()
    for n_halvings in range(BOLD_HALVINGS if slope > 0 else 0):
        _move(objective, point, start, step, 0.5**n_halvings)
        if _slope_along(step, point) > -OVERSHOOT * slope:
            return True

    # Slopes have misled, so try several ways and compare their exact gains.
    curvature, best, most = Curvature(objective, objective.at(start)), start, -np.inf
    for way in (_bound_by_bound(curvature, start), step, curvature.minorant_step()):
        slope = inner(way, curvature.gradient)
        gain = _line_search(objective, start, way, slope, point)
        if gain is not None and gain > most:
            best, most = point.x.copy(), gain
    point.x[:] = best
    objective.update(point)
    return best is not start


def _direction(objective: Objective, point: Point, precision: float) -> tuple[Floats, float]:
    """The quadratic model's best step within the bounds, and the likelihood's slope along it."""
    curvature = Curvature(objective, point, spend=True)
    step = curvature.minorant_step()
    for _ in range(MAX_FACES):
        if not curvature.refine(curvature.gradient, step, precision):
            step += _until_halved(objective, point.x, curvature.convex_direction)
        if not curvature.hold_at_bounds(step):
            break
    return step, inner(step, curvature.gradient)


def _until_halved(objective: Objective, x: Floats, direction: Floats) -> Floats:
    """Where the model has no maximum, go on until some term's span has changed by half."""
    stretch = np.abs(objective.spans(direction) * objective.at(x).slopes)
    return direction / (2 * stretch[np.append(objective.events, objective.weight) != 0].max())


def _bound_by_bound(curvature: Curvature, x: Floats) -> Floats:
    """Improve the model at every move, where holding many cells at once has failed (Lawson and
    Hanson): aim at the best step on the present face, and stop at the first bound on the way."""
    least = -x * np.where(curvature.objective.events, kernels.MOST_SHRINKAGE, 1.0)
    held, step = (x == 0) & (curvature.gradient <= 0), np.zeros(len(x))
    for _ in range(MAX_BOUNDS):
        aim = step.copy()
        curvature.hold(held)
        curvature.refine(curvature.gradient, aim, 1e-8)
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


def _move(objective: Objective, point: Point, start: Floats, step: Floats, length: float) -> None:
    np.maximum(start + (step if length == 1 else length * step), 0.0, out=point.x)
    objective.normalise(point.x)
    objective.update(point)


def _slope_along(step: Floats, point: Point) -> float:
    """The likelihood's slope, which is minus infinity if the step has emptied a term."""
    emptied = point.slopes[len(step) :].min(initial=1.0) == 0
    return -np.inf if emptied else inner(step, point.rise - point.fall)


def _line_search(
    objective: Objective, start: Floats, step: Floats, slope: float, trial: Point
) -> float | None:
    """Halve the step until the likelihood rises by a fair part of what its slope promises.

    Returns the gain, and leaves `trial` at the new point.
    """
    for n_halvings in range(MAX_HALVINGS if slope > 0 else 0):
        _move(objective, trial, start, step, length := 0.5**n_halvings)
        loss, rounding = objective.gain(trial, start)
        if -loss > 1e-4 * length * slope - rounding:
            return -loss
    return None
