"""Choose the direction, the scale and the blocks, run a method, and read off the solution."""

from typing import NamedTuple

import numpy as np

from fastedf import tuning
from fastedf.arrays import Floats, Indices, Longs, all_zero, inner, owners
from fastedf.reduction import Incidence
from fastedf.solver import continuation, peto, status
from fastedf.solver.blocks import Blocks, Labels, at_empty_risk_sets, decomposed
from fastedf.solver.em import EM
from fastedf.solver.problem import Problem
from fastedf.solver.search import Attempt, Maximise, Search
from fastedf.solver.starts import from_masses


class Solution(NamedTuple):
    """The cells with mass, in order, and how the maximum was certified.

    `log_mass` is a cell's share of its `block`, times the block's share of its `level`. Each level
    is negligible beside those before it. `undetermined` has the first and last cell of each stretch
    within which mass can move at no cost in likelihood.
    """

    cells: Indices
    log_mass: Floats
    block: Labels
    level: Labels
    undetermined: Labels
    loglik: float
    gap: float
    n_iter: int
    concave: bool


# A nearly flat direction may overflow; the line search refuses it, and the certificate would too.
@np.errstate(over="ignore", invalid="ignore", divide="ignore")
def solve(
    incidence: Incidence,
    method: str | EM = "auto",
    *,
    tol: float = 1e-8,
    max_iter: int | None = None,
    start: Floats | None = None,
    n_starts: int | None = None,
) -> Solution:
    """Maximise the likelihood. `start` has a mass for each cell."""
    if (factor := _weight_factor(incidence)) != 1:
        scaled = incidence._replace(weights=incidence.row_weights * factor)
        found = solve(scaled, method, tol=tol, max_iter=max_iter, start=start, n_starts=n_starts)
        return found._replace(loglik=found.loglik / factor)
    n_cells, (from_left, from_right) = incidence.n_cells, _truncated_sides(incidence)
    if not (from_left or from_right or incidence.windows is None):
        incidence = incidence._replace(windows=None)
    one_sided = not (incidence.has_unions or (from_left and from_right))
    concave = one_sided or incidence.windows is None or _all_in_one_cell(incidence)
    # Hazards want the truncation on the left, and masses want their tiny tail there.
    if hazard := one_sided and method == "auto":
        reflect = from_right or (not from_left and _only_left_censored(incidence))
    else:
        reflect = _thins_to_the_right(incidence) if from_left and from_right else from_left
    if reflect:
        incidence, start = incidence.reflected(), None if start is None else start[::-1]

    if not one_sided:
        blocks = decomposed(Blocks.whole(incidence))
    elif hazard or incidence.windows is None:
        blocks = at_empty_risk_sets(incidence)
    else:
        blocks = at_empty_risk_sets(incidence.reflected()).reflected(n_cells)
    problem = Problem(blocks, hazard=hazard)
    search = search_by(method, tol, max_iter, n_cells)
    first = None if start is None else from_masses(problem, start)
    best = search.once(problem, first) if concave else search.with_collapses(problem, first)
    ambiguous = status.NO_STRETCHES
    if not concave and method == "auto":
        usual = (
            min(tuning.CELLS_IN_ALL_STARTS // n_cells, tuning.MOST_STARTS) if start is None else 1
        )
        best, ambiguous = search.from_starts(problem, best, (n_starts or usual) - 1)
    best = search.pruned(best)
    if not one_sided:
        best = search.attained(incidence, best)
    solution = _solution(incidence, best, ambiguous, tol, one_sided, concave)
    return _reflected(solution, n_cells) if reflect else solution


def _weight_factor(incidence: Incidence) -> float:
    """A power of two that brings extreme weights to the size of counts, which thresholds expect."""
    if incidence.weights is None or 1e-6 < (heaviest := incidence.weights.max()) < 1e30:
        return 1.0
    return 2.0 ** min(-int(np.log2(heaviest)), 1000)


def _truncated_sides(incidence: Incidence) -> tuple[bool, bool]:
    if incidence.windows is None:
        return False, False
    bounds = incidence.windows.bounds
    return bool(bounds[:, 0].any()), bool(bounds[:, 1].min() < incidence.n_cells)


def _thins_to_the_right(incidence: Incidence) -> bool:
    """Whether rows lie nearer the start of their windows than the end, as where mass falls off.

    A near tie does not count, since a reflection costs a copy of the rows.
    """
    windows, rows, weights = incidence.row_windows.hull, incidence.observed.hull, incidence.weights
    before, after = (
        room.sum(dtype=np.int64) if weights is None else inner(room.astype(float), weights)
        for room in (rows[:, 0] - windows[:, 0], windows[:, 1] - rows[:, 1])
    )
    return bool(after > tuning.LOPSIDED * before)


def _longer_than_one(bounds: Indices) -> np.ndarray:
    return bounds[:, 1] - bounds[:, 0] > 1


def _all_in_one_cell(incidence: Incidence) -> bool:
    observed = incidence.observed
    return observed.start is None and not _longer_than_one(observed.bounds).any()


def _only_left_censored(incidence: Incidence) -> bool:
    """Whether every row of several cells starts at the first, so that the mirror image has a
    product-limit estimate. The first few rows settle most samples."""
    bounds = incidence.observed.bounds
    return not any((_longer_than_one(b) & (b[:, 0] > 0)).any() for b in (bounds[:64], bounds))


def search_by(method: str | EM, tol: float, max_iter: int | None, n_cells: int) -> Search:
    if isinstance(method, EM) or method == "em":
        maximise: Maximise = (EM() if isinstance(method, str) else method)._maximise
        effort = tuning.EM
    elif method == "newton":
        maximise, effort = peto.maximise, tuning.PETO
    else:
        maximise, effort = continuation.maximise, tuning.WORKING_SET
    return Search(maximise, tol, max_iter or effort.max_iter, effort, n_cells)


def _solution(
    incidence: Incidence, attempt: Attempt, ambiguous: Longs, tol: float, chain: bool, concave: bool
) -> Solution:
    problem, result = attempt
    blocks = problem.blocks
    support, log_mass = problem.log_masses(result)
    cells = blocks.original(support).astype(np.int32, copy=False)
    block: Labels = all_zero(len(support))
    level = block
    if len(blocks.rank) > 1:
        block_level = status.levels(incidence, blocks, support, chain=chain)
        # The data say nothing of the shares of blocks on one level; their weights are a fair guess.
        weight = np.bincount(blocks.of_row, incidence.weights)
        share = weight / np.bincount(block_level, weight)[block_level]
        order = np.argsort(cells, kind="stable")
        block = owners(blocks.start)[support[order]]
        cells, level = cells[order], block_level[block]
        log_mass = log_mass[order] + np.log(share)[block]
    flat = status.undetermined(problem, result) if result.gap <= tol else status.NO_STRETCHES
    loose = blocks.original(flat) if len(flat) else ambiguous
    proof = result.loglik, result.gap, result.n_iter, concave
    return Solution(cells, log_mass, block, level, loose, *proof)


def _reflected(solution: Solution, n_cells: int) -> Solution:
    return solution._replace(
        cells=n_cells - 1 - solution.cells[::-1],
        log_mass=solution.log_mass[::-1].copy(),
        block=solution.block[::-1],
        level=solution.level[::-1],
        undetermined=n_cells - 1 - solution.undetermined[::-1, ::-1],
    )
