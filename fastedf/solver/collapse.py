"""Find the breaks that the structure does not show.

With intervals in two-sided windows, whether a group of cells shrinks to nothing can depend on the
weights. The iteration then drives the probability of some windows far below that of the windows
that overlap them.
"""

from collections.abc import Iterator

import numpy as np

from fastedf.arrays import Bools, Floats, offsets
from fastedf.reduction import Ranges
from fastedf.solver.blocks import Blocks
from fastedf.solver.problem import Problem
from fastedf.tuning import IMPROBABLE, LEAP


def candidates(problem: Problem, x: Floats) -> Iterator[Blocks]:
    """Each split that sets apart a run of improbable windows whose mass the rows do not miss."""
    blocks, objective = problem.blocks, problem.objective
    incidence, windows = blocks.incidence, blocks.incidence.row_windows
    spans = objective.spans(x)[len(x) :]
    if all((spans[part] > IMPROBABLE).all() for part in objective.windows):
        return
    point, lightest = objective.at(x), incidence.row_weights.min()
    for cells in _improbable_runs(windows, windows.sums(x), blocks):
        if objective.gain(point, np.where(cells, x / 2, x))[0] < -1e-3 * lightest:
            continue
        deferred = windows.sums(~cells) == 0
        feasible = (deferred | (incidence.observed.sums(~cells) > 0)).all()
        if feasible and (~deferred & (windows.sums(cells) > 0)).any():
            yield blocks.split(cells * 1, deferred * 1)


def _improbable_runs(windows: Ranges, chance: Floats, blocks: Blocks) -> Iterator[Bools]:
    """The cells of each run of windows that only far more probable windows overlap."""
    n_cells, tried = blocks.incidence.n_cells, set()

    def cells_of(rows: Bools) -> Bools:
        return windows.take(np.flatnonzero(rows)).depth(n_cells) > 0

    for limit in 4.0 ** np.unique(np.ceil(np.log2(chance[chance <= IMPROBABLE]) / 2)):
        low = chance <= limit
        inside = cells_of(low)
        begins = np.diff(inside, prepend=False)
        begins[blocks.start[:-1]] = True
        run = offsets(begins)[1:] * inside
        run_of_row = run[windows.hull[:, 0]] * low
        crowded = run[cells_of(~low & (chance <= limit * LEAP))]
        for number in np.setdiff1d(run_of_row[low], crowded):
            cells = cells_of(run_of_row == number)
            if (key := cells.tobytes()) not in tried:
                tried.add(key)
                yield cells
