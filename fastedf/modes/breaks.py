"""What the times alone show of a maximum that is not attained or not unique.

Both arise where truncation leaves nobody at risk, whatever the modes. The solver finds them among
unions too, but on a large sample only slowly or in part, so the simpler problem is asked.
"""

from typing import Any

import numpy as np

from fastedf.arrays import Floats, Longs
from fastedf.modes.rows import Codes, ModeRows
from fastedf.reduction import Incidence, Reduction
from fastedf.sample import Sets
from fastedf.solver import Solution, solve
from fastedf.solver.blocks import Blocks, at_empty_risk_sets


def stages(rows: ModeRows, overall: Reduction, cells: Sets) -> tuple[Longs, Longs] | None:
    """How many breaks precede each of the `cells` and each row, in the direction of truncation.

    None if there is no break, or the truncation is not on one side alone.
    """
    n_cells, _, windows, _ = incidence = overall.incidence
    if windows is None or incidence.has_unions:
        return None
    mirrored = bool(windows.bounds[:, 1].min() < n_cells)
    if mirrored and windows.bounds[:, 0].any():
        return None
    blocks = at_empty_risk_sets(incidence.reflected() if mirrored else incidence)
    if len(blocks.rank) == 1:
        return None
    last = blocks.original(blocks.start[1:-1] - 1)

    def cuts(sets: Sets) -> Any:
        return -sets.cuts[:, ::-1] if mirrored else sets.cuts

    breaks = cuts(overall.cells.sets(n_cells - 1 - last if mirrored else last))[:, 1]
    of_cell, of_row = (
        breaks.searchsorted(cuts(sets)[:, 0], "right") for sets in (cells, rows.sample._observed)
    )
    return of_cell, of_row


def solve_in_stages(
    incidence: Incidence, of_cell: Longs, of_row: Longs, options: dict[str, Any]
) -> tuple[Solution, Codes]:
    """The maximum with each stage negligible beside the one before, and its cells' own numbers."""
    blocks = Blocks.whole(incidence).split(of_cell, of_row)
    solution = solve(blocks.incidence, **options)
    original = blocks.original(np.arange(blocks.incidence.n_cells))
    depth = of_cell[original[solution.cells]] * (solution.level.max() + 1) + solution.level
    level = np.unique(depth, return_inverse=True)[1]
    log_mass = solution.log_mass - np.log(np.bincount(level, np.exp(solution.log_mass)))[level]
    return solution._replace(level=level, log_mass=log_mass), original


def unwatched(overall: Reduction, idle: Sets, options: dict[str, Any]) -> Floats:
    """The stretches of time that are undetermined since mass could fall in an `idle` cell, which
    no failure of known mode holds."""
    bounded = idle.ends[np.isfinite(idle.ends[:, 1])]
    if overall.incidence.windows is None or not len(bounded):
        return np.empty((0, 2))
    loose = solve(overall.incidence, **options).undetermined
    stretches = overall.cells.sets(loose.ravel()).ends.reshape(-1, 4)[:, ::3]
    within = (stretches[:, :1] <= bounded[:, 0]) & (bounded[:, 1] <= stretches[:, 1:])
    return stretches[within.any(axis=1)]
