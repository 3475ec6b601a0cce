"""The default method: Newton–Raphson on a few cells, to which the full gradient adds more.

A million interval-censored rows leave mass in under a thousand cells, and on so few cells most
rows are equal. So each round shrinks the objective to the cells in use and the worst violators
between each two of them, maximises there, and then checks every cell.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from fastedf import tuning
from fastedf.arrays import NO_INDICES, Bools, Floats, Indices, Longs, inner
from fastedf.kernels.likelihood import choose_cells
from fastedf.solver.newton import newton_step
from fastedf.solver.objective import Objective, Point
from fastedf.solver.problem import Problem, Result
from fastedf.solver.protocols import Certifiable, Check, Likelihood
from fastedf.solver.starts import closed_form, coarse_cells, meeting_every_term


class WorkingSet(NamedTuple):
    """The `full` objective on some of its `cells`, and the `origin` of each range's slope in it."""

    full: Likelihood
    objective: Likelihood
    cells: Longs | slice = slice(None)
    origin: Indices = NO_INDICES

    @classmethod
    def of(cls, full: Likelihood, chosen: Bools) -> "WorkingSet":
        """The chosen cells, or all if so few terms would go that choosing cannot pay."""
        few = full.n_cells + len(full.ranges) <= tuning.FEW_TERMS and not full.ill_conditioned
        if few or (len(full.ranges) <= 2 * len(chosen) and chosen.all()):
            return cls(full, full)
        small, origin = full.restricted(chosen)
        return cls(full, small, chosen.nonzero()[0], origin)

    def embedded(self, point: Point) -> Point:
        if isinstance(self.cells, slice):
            return point
        return self.full.embedded(point, self.cells, self.origin)

    def value(self, point: Point) -> tuple[float, Floats]:
        loglik, links = self.objective.value(point)
        everywhere = np.full(self.full.n_cells, -np.inf)
        everywhere[self.cells] = links
        return loglik, everywhere


def maximise(
    problem: Problem, start: Floats | None, tol: float, max_iter: int, *, give_up: bool = False
) -> Result:
    """Find the maximum, from its closed form if it has one.

    With `give_up`, stop once rounds keep running out of steps: continuation will then do better.
    """
    full = problem.objective
    if (x := closed_form(full)) is not None:
        if (result := problem.certified(full.at(x), 0)).gap <= tol:
            return result
        start = x
    return iterate(problem, partial(begin, full, start), tol, max_iter, give_up=give_up)


def iterate(
    problem: Certifiable,
    first: Callable[[], tuple[WorkingSet, Point]],
    tol: float,
    max_iter: int,
    *,
    give_up: bool = False,
) -> Result:
    """Go on from a point of a working set until the gap is within `tol`, or `max_iter`.

    The `first` is made here, since a caller's reference would keep its memory to the end.
    """
    working, point = first()
    full, target = problem.objective, tuning.FIRST_TARGET
    stalls = struggles = n_iter = 0
    while True:
        n_iter += 1
        n_steps, residual = _ascend(working.objective, point, target)
        full.ill_conditioned = working.objective.ill_conditioned
        check = problem.check(working.embedded(point))
        stalls = 0 if n_steps else stalls + 1
        # The gap alone would allow a little mass in a cell that should have none.
        finished = check.gap <= tol and (residual <= tol or stalls)
        struggles += n_steps == tuning.STEPS_IN_ROUND and residual > target
        spent = n_iter >= max_iter or (give_up and struggles == tuning.MAX_STRUGGLES)
        if finished or spent or stalls > tuning.MAX_STALLS:
            return Result(*check, *working.value(point), n_iter)
        chosen = None if working.objective is full else _next_cells(problem, check, tol)
        if chosen is None or np.count_nonzero(chosen) == np.count_nonzero(chosen[working.cells]):
            target = min(target, tol) / 10
            del check  # here and below, the memory is wanted for the next round
            continue
        target, x = min(target, _next_target(check.gap, tol)), check.x.compress(chosen)
        del working, point, check
        working = WorkingSet.of(full, chosen)
        point = working.objective.at(x)


def begin(full: Objective, start: Floats | None) -> tuple[WorkingSet, Point]:
    if start is None or not start.any():
        working = WorkingSet.of(full, chosen := coarse_cells(full))
        small = cast(Objective, working.objective)
        x = chosen[working.cells] / (np.count_nonzero(chosen) or 1)
        if small.hazard and (expected := inner(small.survivors, x)) > 0:  # failures may be rare
            x *= min((small.events.sum() + small.weight.sum()) / expected, 1.0)
        return working, small.em_steps(small.at(x), tuning.FIRST_EM_STEPS)
    working = WorkingSet.of(full, chosen := meeting_every_term(full, start > 0))
    # A cell that a term needs starts level with the next one in use.
    x, used, needed = start.copy(), np.flatnonzero(start > 0), np.flatnonzero(chosen & (start <= 0))
    x[needed] = start[used[np.minimum(np.searchsorted(used, needed), len(used) - 1)]]
    return working, working.objective.at(full.normalise(x)[working.cells])


def _ascend(objective: Likelihood, point: Point, target: float) -> tuple[int, float]:
    """Move the point until its Kuhn–Tucker residual is within the target; give the number of steps
    and that residual."""
    residual = objective.kkt_residual(point)
    for n_steps in range(tuning.STEPS_IN_ROUND):
        if (before := residual) <= target:
            return n_steps, residual
        # Eisenstat and Walker's forcing term, but no more precision than the target can use.
        rose = newton_step(objective, point, min(0.1, max(before, 0.1 * target / before)))
        residual = objective.kkt_residual(point)
        if isinstance(objective, Objective) and not objective.hazard:
            slow = n_steps > 1 and residual > before / 2 and not objective.logarithmic
            if slow or not rose:  # EM needs no concavity, and sees a light cell as well as a heavy
                residual = objective.kkt_residual(objective.em_steps(point, tuning.EM_STEPS))
        if not rose and residual >= before:
            return n_steps, residual
    return tuning.STEPS_IN_ROUND, residual


def _next_target(gap: float, tol: float) -> float:
    least, most = tuning.TARGET_IN_GAP
    target = gap * min(max(gap, least), most)
    return target if target > tuning.NEARLY_THERE * tol else min(target, tol / 2)


def _next_cells(problem: Certifiable, check: Check, tol: float) -> Bools:
    chosen = check.x != 0
    choose_cells(check.excess, chosen.nonzero()[0], tol / 10, tuning.VIOLATORS_IN_GAP, chosen)
    chosen[problem.barred] = False
    return chosen
