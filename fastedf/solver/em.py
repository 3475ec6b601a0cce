"""Turnbull's self-consistency iteration (1976, §3)."""

from dataclasses import dataclass

import numpy as np

from fastedf.arrays import Floats, owners
from fastedf.errors import check_choice
from fastedf.solver.problem import Problem, Result


@dataclass(frozen=True)
class EM:
    """Turnbull's iteration with a choice of stopping rule: ``fit(sample, method=EM(...))``.

    Parameters
    ----------
    stop : {"gap", "relative_change", "kuhn_tucker", "loglik"}
        What must fall to `threshold`: the Kuhn–Tucker gap; the largest relative change of a mass;
        the largest reduced gradient, with its sign ignored where a mass exceeds `threshold`; or the
        change of the log-likelihood. Whatever the rule, `converged` judges by the gap alone.
    threshold : float, optional
        By default, the fit's `tol`.
    """

    stop: str = "gap"
    threshold: float | None = None

    def __post_init__(self) -> None:
        check_choice("stop", self.stop, ("gap", "relative_change", "kuhn_tucker", "loglik"))
        if self.threshold is not None and not self.threshold >= 0:
            raise ValueError(f"threshold must be at least 0, not {self.threshold!r}")

    def _maximise(
        self, problem: Problem, start: Floats | None, tol: float, max_iter: int
    ) -> Result:
        objective, threshold = problem.objective, tol if self.threshold is None else self.threshold
        first, block = objective.block_start[:-1], owners(objective.block_start)
        # M = Σ w / P(B), the expected number of rows and ghosts, is read off the windows' slopes.
        windows = np.r_[tuple(objective.windows)]
        window_weight = -objective.term_weight[windows]
        window_block = block[np.minimum(objective.ranges[windows, 0], objective.n_cells - 1)]
        point = objective.at(
            objective.normalise(np.ones(len(block)) if start is None else start.copy())
        )
        n_iter, measure = 0, np.inf
        while n_iter < max_iter:
            x, gradient = point.x, point.score - point.exposure
            if self.stop == "gap":
                measure = problem.check(point).gap
            elif self.stop == "kuhn_tucker":
                measure = np.where(x > threshold, np.abs(gradient), gradient).max()
            if measure <= threshold:
                break
            shares = window_weight * point.slopes[len(x) :][windows]
            with_ghosts = np.bincount(window_block, shares, len(first))
            updated = x * (1 + gradient / with_ghosts[block])  # (4.5)
            # Denormal numbers would make every later step many times slower.
            updated[updated < 1e-300] = 0.0
            if self.stop == "relative_change":
                measure = (np.abs(updated - x)[x > 0] / x[x > 0]).max()
            elif self.stop == "loglik":
                measure = abs(objective.gain(point, updated)[0])
            point, n_iter = objective.at(updated), n_iter + 1
        return problem.certified(point, n_iter)
