"""Find the breaks that the structure does not show.

With intervals in two-sided windows, whether a group of cells shrinks to nothing can depend on the
weights. The iteration then drives the probability of some windows far below that of the windows
that overlap them.
"""

from collections.abc import Iterator

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, offsets
from fastedf.reduction import Ranges
from fastedf.solver.blocks import Blocks
from fastedf.solver.objective import Objective
from fastedf.solver.problem import Problem
from fastedf.tuning import IMPROBABLE, LEAP, NEGLIGIBLE_LOSS


def candidates(problem: Problem, x: Floats) -> Iterator[Blocks]:
    """Each split that sets apart a run of improbable windows whose mass the rows do not miss."""
    blocks, objective = problem.blocks, problem.objective
    incidence, windows = blocks.incidence, blocks.incidence.row_windows
    lightest = 1.0 if incidence.weights is None else incidence.weights.min()
    # On the cells in use most windows merge, so a first look there costs little.
    small = objective.restricted(used := x > 0)[0]
    if all(cells.all() for cells in _vanishing(small, x[used], _windows_of(small), lightest)):
        return
    for cells in _vanishing(objective, x, windows, lightest):
        deferred = windows.sums(~cells) == 0
        feasible = (deferred | (incidence.observed.sums(~cells) > 0)).all()
        if feasible and (~deferred & (windows.sums(cells) > 0)).any():
            yield blocks.split(cells * 1, deferred * 1)


def _windows_of(objective: Objective) -> Ranges:
    (intervals, unions), start = objective.windows_from, objective.union_start
    plain = objective.ranges[intervals : start[0]]
    if not objective.has_unions:
        return Ranges(plain)
    start = np.append(np.arange(len(plain)), start[start >= unions] - unions + len(plain))
    return Ranges(np.concatenate([plain, objective.ranges[unions:]]), start.astype(np.int32))


def _vanishing(
    objective: Objective, x: Floats, windows: Ranges, lightest: float
) -> Iterator[Bools]:
    """The improbable runs whose mass can be halved at next to no cost."""
    if (chance := windows.sums(x)).min() > IMPROBABLE:
        return
    point = objective.at(x)
    for cells in _improbable_runs(windows, chance, objective.block_start):
        if not objective.gain(point, np.where(cells, x / 2, x))[0] < -NEGLIGIBLE_LOSS * lightest:
            yield cells


def _improbable_runs(windows: Ranges, chance: Floats, block_start: Indices) -> Iterator[Bools]:
    """The cells of each run of windows that only far more probable windows overlap."""
    n_cells, tried = int(block_start[-1]), set()

    def cells_of(rows: Bools) -> Bools:
        return windows.take(np.flatnonzero(rows)).depth(n_cells) > 0

    for limit in 4.0 ** np.unique(np.ceil(np.log2(chance[chance <= IMPROBABLE]) / 2)):
        low = chance <= limit
        inside = cells_of(low)
        begins = np.diff(inside, prepend=False)
        begins[block_start[:-1]] = True
        run = offsets(begins)[1:] * inside
        run_of_row = run[windows.hull[:, 0]] * low
        crowded = run[cells_of(~low & (chance <= limit * LEAP))]
        for number in np.setdiff1d(run_of_row[low], crowded):
            cells = cells_of(run_of_row == number)
            if (key := cells.tobytes()) not in tried:
                tried.add(key)
                yield cells
