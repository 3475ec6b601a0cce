"""Solve many small samples as the blocks of one problem, so that they share each call's cost."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, owners
from fastedf.reduction import Incidence, Ranges
from fastedf.solver import status
from fastedf.solver.blocks import at_empty_risk_sets
from fastedf.solver.objective import Objective
from fastedf.solver.problem import Problem
from fastedf.solver.solve import search_by

# Ordinary samples need a third of this. A hard one is better solved alone than with hundreds.
MAX_ROUNDS = 30


class Solutions(NamedTuple):
    """The cells with mass of all the samples in order, and then each sample's certificate.

    `log_mass` is a cell's share of its `block`. A sample with several blocks has breaks.
    """

    cells: Indices
    log_mass: Floats
    block: Indices
    loglik: Floats
    gap: Floats
    unique: Bools
    n_iter: int


@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def solve_together(incidence: Incidence, start: Indices, tol: float) -> Solutions | None:
    """Maximise the likelihood of each sample, or return None unless every one converges.

    Sample i has the cells ``start[i]:start[i + 1]``. Rows are intervals without right truncation.
    """
    blocks = at_empty_risk_sets(_entering_late(incidence, start))
    problem = Problem(blocks, hazard=True)
    search = search_by("auto", tol, MAX_ROUNDS, incidence.n_cells)
    result = search.pruned(search.once(problem, None)).result
    if not result.gap <= tol or result.n_iter >= MAX_ROUNDS:
        return None
    original = blocks.original(np.arange(len(result.x), dtype=np.int32))
    first = original.searchsorted(start[:-1])
    unique = np.ones(len(first), bool)
    for low, high in first.searchsorted(status.undetermined(problem, result), "right") - 1:
        unique[low : high + 1] = False
    support, log_mass = problem.log_masses(result)
    return Solutions(
        original[support].astype(np.int32, copy=False),
        log_mass,
        owners(blocks.start)[support],
        np.add.reduceat(_loglik_by_cell(problem.objective, result.x), first),
        np.maximum(np.maximum.reduceat(result.excess, first), 0.0),
        unique,
        result.n_iter,
    )


def _entering_late(incidence: Incidence, start: Indices) -> Incidence:
    """All the samples as one, in which each enters when the risk set of the last has emptied."""
    windows = np.full((incidence.n_rows, 2), incidence.n_cells, np.int32)
    if incidence.windows is None:
        windows[:, 0] = start[owners(start)][incidence.observed.bounds[:, 0]]
    else:
        windows[:, 0] = incidence.windows.bounds[:, 0]
    return incidence._replace(windows=Ranges(windows))


def _loglik_by_cell(objective: Objective, x: Floats) -> Floats:
    """The log-likelihood, with each term counted in its first cell."""
    spans, n_cells = objective.spans(x), len(x)
    weight = np.concatenate([objective.events, objective.weight])
    terms = weight * np.log(-np.expm1(-spans), out=np.zeros(len(spans)), where=weight > 0)
    longer = np.bincount(objective.ranges[:, 0], terms[n_cells:], n_cells)
    return terms[:n_cells] - objective.survivors * x + longer
