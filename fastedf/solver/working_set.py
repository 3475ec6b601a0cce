"""The default method: Newton–Raphson on a few cells, to which the full gradient adds more.

A million interval-censored rows leave mass in under a thousand cells, and on so few cells most
rows are equal. So each round shrinks the objective to the cells in use and the worst violators
between each two of them, climbs there, and then checks every cell.
"""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_INDICES, Bools, Floats, Indices, Longs
from fastedf.kernels.likelihood import choose_cells
from fastedf.solver.newton import newton_step
from fastedf.solver.objective import Objective, Point
from fastedf.solver.problem import Check, Problem, Result
from fastedf.solver.starts import closed_form, coarse_cells, meeting_every_term, rough

STEPS_IN_ROUND, EM_STEPS, VIOLATORS_IN_GAP = 8, 4, 3


# On so few cells and terms, a step on them all costs less than a choice among them.
FEW = 2000


class _WorkingSet(NamedTuple):
    """The `full` objective on some of its `cells`, and the `origin` of each range's slope in it."""

    full: Objective
    objective: Objective
    cells: Longs | slice = slice(None)
    origin: Indices = NO_INDICES

    @classmethod
    def of(cls, full: Objective, chosen: Bools) -> "_WorkingSet":
        if len(full.ranges) <= 2 * len(chosen) and chosen.all():  # little would merge
            return cls(full, full)
        small, origin = full.restricted(chosen)
        return cls(full, small, chosen.nonzero()[0], origin)

    def lifted(self, point: Point) -> Point:
        if isinstance(self.cells, slice):
            return point
        return self.full.lifted(point, self.cells, self.origin)

    def value(self, point: Point) -> tuple[float, Floats]:
        loglik, links = self.objective.value(point)
        everywhere = np.full(self.full.n_cells, -np.inf)
        everywhere[self.cells] = links
        return loglik, everywhere


def maximise(
    problem: Problem, start: Floats | None, tol: float, max_iter: int, *, hasty: bool = False
) -> Result:
    """Climb until the gap is within `tol`, for at most `max_iter` rounds.

    If `hasty`, expect ordinary data: climb on all of a few cells at once, and give up after a round
    that uses all its steps.
    """
    full = problem.objective
    if (x := closed_form(full)) is not None:
        if (result := problem.certified(full.at(x), 0)).gap <= tol:
            return result
        start = x
    working, point = _begin(full, start, hasty)
    target, stalls, n_iter = 1e-2, 0, 0
    while True:
        n_iter += 1
        n_steps = _climb(working.objective, point, target)
        check = problem.check(working.lifted(point))
        stalls = 0 if n_steps else stalls + 1
        # The gap alone would allow a little mass in a cell that should have none.
        finished = check.gap <= tol and (point.breach <= tol or stalls)
        if finished or stalls > 4 or n_iter >= max_iter or (hasty and n_steps == STEPS_IN_ROUND):
            return Result(*check, *working.value(point), n_iter)
        chosen = None if working.objective is full else _next_cells(problem, check, tol)
        if chosen is None or np.count_nonzero(chosen) == np.count_nonzero(chosen[working.cells]):
            target = min(target, tol) / 10
            del check  # here and below, the memory is wanted for the next round
            continue
        # While cells are being added, solving the present ones precisely would be wasted.
        target, x = min(target, check.gap / 300), check.x[chosen]
        del working, point, check
        working = _WorkingSet.of(full, chosen)
        point = working.objective.at(x)


def _begin(full: Objective, start: Floats | None, hasty: bool) -> tuple[_WorkingSet, Point]:
    if start is None or not start.any():
        chosen, few = coarse_cells(full), hasty and full.n_cells + len(full.ranges) <= FEW
        working = _WorkingSet(full, full) if few else _WorkingSet.of(full, chosen)
        x = chosen[working.cells] / (np.count_nonzero(chosen) or 1)
        return working, rough(working.objective, working.objective.at(x), 3)
    working = _WorkingSet.of(full, chosen := meeting_every_term(full, start > 0))
    # A cell that a term needs starts level with the next one in use.
    x, used, needed = start.copy(), np.flatnonzero(start > 0), np.flatnonzero(chosen & (start <= 0))
    x[needed] = start[used[np.minimum(np.searchsorted(used, needed), len(used) - 1)]]
    return working, working.objective.at(working.objective.normalise(x[working.cells]))


def _climb(objective: Objective, point: Point, target: float) -> int:
    """Move the point until its breach is within the target, and count the steps."""
    breach = point.breach
    for n_steps in range(STEPS_IN_ROUND):
        if (before := breach) <= target:
            return n_steps
        rose = newton_step(objective, point, min(0.1, max(before, 0.1 * target / before)))
        breach = point.breach
        if not objective.hazard and (not rose or (n_steps > 1 and breach > before / 2)):
            # EM needs no concavity, and sees a light cell as clearly as a heavy one.
            breach = rough(objective, point, EM_STEPS).breach
        if not rose and breach >= before:
            return n_steps
    return STEPS_IN_ROUND


def _next_cells(problem: Problem, check: Check, tol: float) -> Bools:
    chosen = np.zeros(len(check.x), bool)
    choose_cells(check.x, check.excess, tol / 10, VIOLATORS_IN_GAP, chosen)
    if problem.objective.hazard:
        chosen[problem.last] = False  # a block's last cell has no variable
    return chosen
