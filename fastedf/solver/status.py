"""Whether the supremum is attained, and whether the maximum is unique."""

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, owners
from fastedf.kernels.graphs import join
from fastedf.kernels.knots import Spacing
from fastedf.reduction import Incidence, Ranges
from fastedf.reduction.incidence import add_cover
from fastedf.solver.blocks import Blocks, Labels
from fastedf.solver.knots import Knots
from fastedf.solver.objective import Objective
from fastedf.solver.problem import Problem, Result
from fastedf.tuning import FIRM_PIVOT, FLAT, MAX_DENSE, TIED

NO_STRETCHES: Longs = np.empty((0, 2), np.int64)


def levels(incidence: Incidence, blocks: Blocks, support: Indices, *, chain: bool) -> Labels:
    """For each block, how many times over it must be negligible: all 0 if the maximum is attained.

    A row needs the other blocks in its window to vanish, unless no mass there is outside the row.
    In a `chain`, each block is negligible beside the one before it.
    """
    if chain or len(blocks.rank) == 1:
        return blocks.rank
    own, anywhere = np.zeros(blocks.incidence.n_cells, bool), np.zeros(incidence.n_cells, bool)
    own[support] = anywhere[blocks.original(support)] = True
    in_window = incidence.row_windows.sums(anywhere)
    demanding = in_window > incidence.observed.sums(anywhere)
    demanding &= in_window > blocks.incidence.row_windows.sums(own)

    reach = np.tile([incidence.n_cells, 0], (len(blocks.rank), 1))
    hull, owner = incidence.row_windows.hull[demanding], blocks.of_row[demanding]
    np.minimum.at(reach[:, 0], owner, hull[:, 0])
    np.maximum.at(reach[:, 1], owner, hull[:, 1])
    block_of_cell = np.full(incidence.n_cells, -1)
    block_of_cell[blocks.original(support)] = owners(blocks.start)[support]
    level = np.zeros(len(blocks.rank), int)
    for block in np.argsort(blocks.rank):
        seen = block_of_cell[reach[block, 0] : reach[block, 1]]
        lower = seen[(seen >= 0) & (blocks.rank[seen] > blocks.rank[block])]
        level[lower] = np.maximum(level[lower], level[block] + 1)
    return level


def out_of_sight(incidence: Incidence, blocks: Blocks, support: Indices) -> Blocks | None:
    """The blocks without the cells whose mass would lower the likelihood of another block's row.

    If their maxima are as high, the supremum is attained after all. None if there is nothing to
    remove, or if a row would be left without a cell.
    """
    own, n_cells = blocks.incidence, blocks.incidence.n_cells
    used = np.bincount(support, minlength=n_cells)
    certain = own.row_windows.sums(used) == own.observed.sums(used)

    def foreign(everywhere: Ranges, within: Ranges, rows: Floats | None) -> Floats:
        seen = everywhere.cover(rows, incidence.n_cells)[blocks.original(np.arange(n_cells))]
        return seen - within.cover(rows, n_cells)

    harmless = foreign(incidence.observed, own.observed, certain * 1.0)
    harmful = foreign(incidence.row_windows, own.row_windows, None) > harmless
    if not harmful[support].any() or not own.observed.sums(~harmful).all():
        return None
    return blocks.split(harmful * 1, np.zeros(own.n_rows, int))


def undetermined(problem: Problem, result: Result) -> Longs:
    """The first and last cell of each stretch in which mass can move at no cost in likelihood."""
    objective, incidence = problem.objective, problem.blocks.incidence
    if incidence.windows is None and not incidence.has_unions:
        return NO_STRETCHES  # the incidence of intervals has full rank
    active = (result.x > 0) | (result.excess > -TIED)
    lacks_events = active & (objective.events == 0)
    if objective.hazard:
        active[problem.last], lacks_events[problem.last] = True, False
    if not lacks_events.any() and (objective.hazard or not objective.observed):
        return NO_STRETCHES  # strictly concave in the hazards, or in the logarithms of the masses
    cells, (small, _) = np.flatnonzero(active), objective.restricted(active)
    if not objective.hazard and len(cells) <= MAX_DENSE:
        moving = cells[_flat_directions(small, result.x[cells])]
    elif small.has_unions:
        moving = cells[_alike(small)]
    else:
        loose = _loose_nodes(small, result.x[cells])
        return cells[np.flatnonzero(np.diff(loose)).reshape(-1, 2)]
    return moving[[[0, -1]]] if len(moving) else NO_STRETCHES


def _loose_nodes(objective: Objective, x: Floats) -> Bools:
    """Terms fix differences of the running sums; find the sums that no chain of them ties down."""
    n, anchors = objective.n_cells, objective.block_start
    single = np.flatnonzero(objective.events > 0)
    links = np.column_stack([np.r_[single, anchors[:-1]], np.r_[single + 1, anchors[1:]]])
    edges = np.vstack([objective.ranges, links]).astype(np.int32)
    if join(edges, np.arange(n + 1, dtype=np.int32)) == 1:
        return np.zeros(n + 1, bool)

    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    # An empty cell can only gain, so it ties its two sums in one direction.
    empty = np.flatnonzero(x == 0)
    if objective.hazard:
        empty = np.setdiff1d(empty, anchors - 1)
    tail, head = np.concatenate([edges, edges[:, ::-1], np.column_stack([empty, empty + 1])]).T
    graph = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(n + 1, n + 1))
    component = connected_components(graph, connection="strong")[1]
    return component != component[0]


def _alike(objective: Objective) -> Bools:
    """Turnbull's condition (A): cells that lie in exactly the same terms, found by fingerprint."""
    term = np.arange(len(objective.ranges))
    term[objective.union_start[0] :] = objective.union_start[
        owners(objective.union_start - objective.union_start[0])
    ]
    marks = np.random.default_rng(0).integers(2**64, size=len(term), dtype=np.uint64)[term]
    steps = np.zeros(objective.n_cells + 1, np.uint64)
    np.add.at(steps, objective.ranges[:, 0], marks)
    np.subtract.at(steps, objective.ranges[:, 1], marks)
    shared = np.flatnonzero(objective.events == 0)
    _, kind, counts = np.unique(steps.cumsum()[shared], return_inverse=True, return_counts=True)
    alike = np.zeros(objective.n_cells, bool)
    alike[shared] = counts[kind] > 1
    return alike


def _flat_directions(objective: Objective, x: Floats) -> Bools:
    """The cells that move along the feasible null directions of the Hessian."""
    operator = objective.quadratic(objective.at(x)).hessian
    knots = Knots(operator.envelope(), x, np.zeros(len(x), bool), Spacing(1, np.inf, 0.0))
    if knots.factor.complete and knots.least_pivot > FIRM_PIVOT:  # as for most samples
        return np.zeros(len(x), bool)
    hessian, matrix = np.array([operator.times(unit) for unit in np.eye(len(x))]), operator.matrix
    # Scaled by what each cell's curvature would be if nothing cancelled.
    scale = np.sqrt(add_cover(matrix.diagonal.copy(), matrix.ranges, np.abs(matrix.edge_weight)))
    hessian /= np.outer(scale, scale)
    if not np.isfinite(hessian).all():  # masses too uneven for their curvatures to be summed
        return _alike(objective)
    values, vectors = np.linalg.eigh(hessian)
    flat = vectors[:, np.abs(values) < FLAT]
    moving = np.abs(flat).max(axis=1, initial=0) > 1e-4
    return moving if _can_move(flat[moving & (x == 0)]) else np.zeros(len(x), bool)


def _can_move(constraints: Floats) -> bool:
    """Whether some non-zero combination of the columns is nowhere negative."""
    if len(constraints) == 0 or np.linalg.matrix_rank(constraints, 1e-6) < constraints.shape[1]:
        return True
    from scipy.optimize import linprog

    zeros = np.zeros(len(constraints))
    return linprog(-constraints.sum(axis=0), -constraints, zeros, bounds=(-1, 1)).fun < -1e-6
