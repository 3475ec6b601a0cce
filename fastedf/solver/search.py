"""Run a method to its end: through collapsing cells, from several starts, and without traces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs, inner
from fastedf.reduction import Incidence
from fastedf.solver import collapse
from fastedf.solver.blocks import decomposed
from fastedf.solver.problem import Problem, Result
from fastedf.solver.starts import from_masses, meeting_every_term
from fastedf.solver.status import NO_STRETCHES, out_of_sight
from fastedf.tuning import MANY_CELLS, Effort

Maximise = Callable[[Problem, Floats | None, float, int], Result]


class Attempt(NamedTuple):
    problem: Problem
    result: Result

    @property
    def loglik(self) -> float:
        return self.result.loglik

    def after(self, n_iter: int) -> "Attempt":
        return self._replace(result=self.result._replace(n_iter=self.result.n_iter + n_iter))

    def masses(self, n_cells: int) -> Floats:
        """Each original cell's share of its block, on the mass scale."""
        mass = np.zeros(n_cells)
        mass[self.problem.blocks.original(np.arange(len(self.result.x)))] = self.result.x
        return mass


class Search(NamedTuple):
    """A method, and the `budget` of iterations that it has left."""

    method: Maximise
    tol: float
    budget: int
    effort: Effort
    n_cells: int

    def once(self, problem: Problem, start: Floats | None) -> Attempt:
        return Attempt(problem, self.method(problem, start, self.tol, self.budget))

    def with_collapses(self, problem: Problem, start: Floats | None) -> Attempt:
        """Run the method, and split off each group of cells whose collapse costs no likelihood."""
        check_every = min(self.effort.check_every, self.budget)
        best = Attempt(problem, self.method(problem, start, self.tol, check_every))
        spent = best.result.n_iter
        rest = self._replace(budget=self.budget - spent)
        for blocks in collapse.candidates(problem, best.result.x) if rest.budget else ():
            limit = Problem(decomposed(blocks), hazard=False)
            rival = rest.with_collapses(limit, from_masses(limit, best.masses(self.n_cells)))
            if rival.loglik >= best.loglik - _rounding(best) - _lost_in_sums(best):
                return rival.after(spent)
        if best.result.gap > self.tol and spent == check_every and rest.budget:
            return rest.with_collapses(problem, best.result.x).after(spent)
        return best

    def from_starts(self, problem: Problem, best: Attempt, n_more: int) -> tuple[Attempt, Longs]:
        """The highest of several local maxima, and the stretch in which an equal one differs."""
        objective, rng = problem.objective, np.random.default_rng(0)
        differing = np.zeros(self.n_cells, bool)
        for _ in range(n_more):
            objective.ill_conditioned = False  # a wild start can be so where the data are not
            chosen = meeting_every_term(objective, rng.random(objective.n_cells) < 0.5)
            start = objective.at(chosen * rng.exponential(size=len(chosen)) ** 3)
            rival = self.with_collapses(problem, objective.em_steps(start, 1).x)
            lead, margin = rival.loglik - best.loglik, 1e3 * _rounding(best)
            simpler = len(rival.problem.last) < len(best.problem.last)
            if lead > margin or (lead > -margin and simpler and rival.result.gap <= self.tol):
                best, differing[:] = rival, False
            elif lead > -margin and rival.problem is best.problem and rival.result.gap <= self.tol:
                differing |= np.abs(rival.masses(self.n_cells) - best.masses(self.n_cells)) > 1e-3
        cells = np.flatnonzero(differing)
        return best, cells[[[0, -1]]] if len(cells) else NO_STRETCHES

    def attained(self, incidence: Incidence, attempt: Attempt) -> Attempt:
        """Among equally high maxima of the blocks, prefer one that needs no block to vanish."""
        blocks = attempt.problem.blocks
        if len(blocks.rank) == 1:
            return attempt
        clear = out_of_sight(incidence, blocks, np.flatnonzero(attempt.result.x).astype(np.int32))
        if clear is None:
            return attempt
        problem = Problem(decomposed(clear), hazard=False)
        rival = self.with_collapses(problem, from_masses(problem, attempt.masses(self.n_cells)))
        lower = rival.loglik < attempt.loglik - 1e3 * _rounding(attempt)
        return self.pruned(rival) if rival.result.gap <= self.tol and not lower else attempt

    def pruned(self, attempt: Attempt) -> Attempt:
        """Empty the cells that hold only a trace of a row, if the certificate survives it."""
        problem, result = attempt
        if result.gap > self.tol or result.n_iter in (0, self.budget):
            return attempt
        weights = problem.blocks.incidence.weights
        used = (result.x > 0).nonzero()[0]
        expected_rows = result.x[used] * result.score[used]
        lightest = 1 if weights is None else weights.min()
        scale = lightest / max(np.count_nonzero(expected_rows >= lightest) / MANY_CELLS, 1)
        budget = min(self.budget - result.n_iter, result.n_iter)
        for trace in self.effort.traces:
            if len(traces := used[expected_rows < trace * scale]):
                x = result.x.copy()
                x[traces] = 0
                fewer = self.method(problem, problem.objective.normalise(x), self.tol, budget)
                if fewer.gap <= self.tol:
                    return Attempt(problem, fewer).after(result.n_iter)
        return attempt


def _rounding(attempt: Attempt) -> float:
    """How far rounding errors may have moved the log-likelihood."""
    return 1e-13 * (attempt.problem.objective.block_weight.sum() + abs(attempt.loglik))


def _lost_in_sums(attempt: Attempt) -> float:
    """How much farther it may be off where a term is tiny beside the mass before it, as when one
    collapse lies within another. The running sums have twice a double's digits."""
    objective, x = attempt.problem.objective, attempt.result.x
    before = x.cumsum().take(objective.ranges[:, 1] - 1)
    return 1e-31 * inner(np.abs(objective.weight), before / objective.spans(x)[len(x) :])
