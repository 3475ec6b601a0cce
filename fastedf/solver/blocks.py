"""Split the cells into blocks, each of which has a maximum of its own.

Under truncation the likelihood may keep rising as one group of cells becomes negligible beside
another. In that limit a row depends only on the most dominant block that its window meets, so the
blocks are separate problems, and the supremum is the sum of their maxima.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Indices, all_zero, concatenated_ranges, offsets, owners
from fastedf.kernels import graphs
from fastedf.reduction import Incidence, Ranges
from fastedf.reduction.incidence import stab_all
from fastedf.solver.terms import survived
from fastedf.tuning import MAX_GRAPH

Labels = NDArray[np.integer]


class Blocks(NamedTuple):
    """An incidence whose blocks lie end to end, with each row clipped to its own block.

    No row's window meets a block of lower `rank` than the row's own. `cells` gives the original
    number of each cell, and is None if they are unchanged.
    """

    incidence: Incidence
    start: Indices
    rank: Labels
    cells: Labels | None = None

    @classmethod
    def whole(cls, incidence: Incidence) -> "Blocks":
        return cls(incidence, np.array([0, incidence.n_cells], np.int32), np.zeros(1, int))

    @property
    def of_row(self) -> Indices:
        return (
            all_zero(self.incidence.n_rows)
            if len(self.rank) == 1
            else owners(self.start).take(self.incidence.observed.hull[:, 0])
        )

    def original(self, cells: Labels) -> Labels:
        return cells if self.cells is None else self.cells[cells]

    def reflected(self, n_original: int) -> "Blocks":
        n_cells = self.incidence.n_cells
        cells = None if self.cells is None else n_original - 1 - self.cells[::-1]
        return Blocks(
            self.incidence.reflected(), n_cells - self.start[::-1], self.rank[::-1], cells
        )

    def split(self, cell_group: Labels, row_group: Labels) -> "Blocks":
        """Divide each block into groups, the lowest dominant. Cells left without rows go."""
        incidence, n_groups = self.incidence, int(cell_group.max()) + 1
        cell_label = self.rank[owners(self.start)] * n_groups + cell_group
        row_label = row_group
        if len(self.rank) > 1 or self.rank[0]:
            row_label = self.rank.take(self.of_row) * n_groups + row_group
        run = np.flatnonzero(np.diff(cell_label, prepend=-1))
        labels, first_run, rank_of_run = np.unique(
            cell_label[run], return_index=True, return_inverse=True
        )
        by_place = np.argsort(first_run)
        place_of_rank = np.argsort(by_place)
        cell_block = np.repeat(place_of_rank[rank_of_run], np.diff(run, append=len(cell_label)))
        row_block = place_of_rank.take(np.searchsorted(labels, row_label))
        start = offsets(np.bincount(cell_block))
        order = np.argsort(cell_block, kind="stable")

        def clipped(sets: Ranges) -> Ranges:
            block = sets.by_piece(row_block)
            if len(run) == len(labels):  # no block surrounds another, so no cell moves
                bounds, first, stop = (
                    np.empty_like(sets.bounds),
                    start.take(block),
                    start[1:].take(block),
                )
                for side in range(2):
                    np.minimum(np.maximum(sets.bounds[:, side], first), stop, out=bounds[:, side])
            else:
                bounds = _places_in_blocks(sets.bounds, block, cell_block, order)
            return Ranges(bounds, sets.start)

        observed, windows = clipped(incidence.observed), clipped(incidence.row_windows)
        kept = observed.depth(len(order)) > 0
        below = offsets(kept)
        observed, windows = (s.renumbered(below).tidied() for s in (observed, windows))
        filled = np.diff(below[start]) > 0
        return Blocks(
            Incidence(int(below[-1]), observed, windows, incidence.weights),
            np.unique(below[start]),
            np.argsort(np.argsort(by_place[filled])),
            self.original(order[kept].astype(np.int32)),
        )


def _places_in_blocks(bounds: Indices, block: Labels, cell_block: Labels, order: Labels) -> Indices:
    """Each range's part in its own `block`, once the cells are put in `order` of their blocks."""
    n_cells, place = len(order), np.empty(len(order), np.int32)
    place[order] = np.arange(n_cells)
    keys, out = cell_block[order] * n_cells + order, np.empty_like(bounds)
    for side in range(2):
        cell = bounds[:, side] - side
        out[:, side] = place.take(cell) + side
        # Most ranges end in their own block, and a search for each would cost more than the fit.
        astray = np.flatnonzero(cell_block.take(cell) != block)
        out[astray, side] = keys.searchsorted(block[astray] * n_cells + bounds[astray, side])
    return out


def at_empty_risk_sets(incidence: Incidence) -> Blocks:
    """For left-truncated intervals: end a block where no row is known to outlive a cell.

    A hazard of one in such a cell costs nothing, and helps every row that holds the cell and is
    not right-censored. The blocks end at as few of these cells as serve all those rows.
    """
    whole, n_cells = Blocks.whole(incidence), incidence.n_cells
    if incidence.windows is None:
        return whole
    free = survived(incidence).depth(n_cells) == 0
    if not free[:-1].any():
        return whole
    bounds = incidence.observed.bounds
    among_free = incidence.observed.renumbered(offsets(free)).bounds
    served = (among_free[:, 0] < among_free[:, 1]) & (bounds[:, 1] < n_cells)
    chosen = np.zeros(np.count_nonzero(free), bool)
    stab_all(among_free.compress(served, axis=0), chosen)
    if not chosen.any():
        return whole
    free[free] = chosen
    group = offsets(free)[:-1]
    return whole.split(group, group.take(bounds[:, 0]))


def decomposed(blocks: Blocks) -> Blocks:
    """Split for as long as the structure alone shows that it costs no likelihood."""
    if blocks.incidence.windows is None:
        return blocks
    while True:
        blocks = _into_components(blocks)
        incidence = blocks.incidence
        # Mass in a cell that no row's window holds without the row itself can only help.
        in_windows = incidence.row_windows.depth(incidence.n_cells)
        absorbing = in_windows == incidence.observed.depth(incidence.n_cells)
        if not absorbing.any():
            return blocks
        found = np.diff(offsets(absorbing)[blocks.start])
        if ((found == 0) | (found == np.diff(blocks.start))).all():
            return blocks
        blocks = blocks.split(1 - absorbing, 1 - (incidence.observed.sums(absorbing) > 0))


def _into_components(blocks: Blocks) -> Blocks:
    """Split into the strongly connected components (Vardi 1985) of the graph that leads from each
    cell of a row to each cell of its window."""
    incidence = blocks.incidence
    small_unions = incidence.has_unions and np.diff(incidence.row_windows.bounds).sum() < MAX_GRAPH
    component = _exact_components(incidence) if small_unions else _hull_components(incidence)
    if component is None or component.max() + 1 == len(blocks.rank):
        return blocks
    return blocks.split(component, component[incidence.observed.hull[:, 0]])


def _hull_components(incidence: Incidence) -> Labels | None:
    """Exact for intervals, and for unions a coarser split that is still valid. None if whole."""
    hull, n_cells = incidence.observed.hull, incidence.n_cells
    # Cells that one row holds reach each other, so they can be one vertex.
    tied_to_next = _without_last_cells(hull).depth(n_cells) > 0
    stops = np.flatnonzero(~tied_to_next).astype(np.int32) + np.int32(1)
    if len(stops) == 1:
        return None
    vertex = offsets(~tied_to_next)[:-1]
    reach = np.column_stack([stops - 1, stops])
    graphs.widen(hull, incidence.row_windows.hull, vertex, reach)
    waiting, component = np.empty_like(stops), np.empty_like(stops)
    path = np.empty((len(stops), 3), np.int32)
    count = graphs.strong_components(reach, stops, waiting, path, component)
    return None if count == 1 else (count - 1 - component)[vertex]


def _without_last_cells(bounds: Indices) -> Ranges:
    shorter = bounds.copy()
    shorter[:, 1] -= 1
    return Ranges(shorter)


def _exact_components(incidence: Incidence) -> Labels:
    from graphlib import TopologicalSorter

    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    def entries(sets: Ranges) -> tuple[Labels, Labels]:
        sizes = sets.bounds[:, 1] - sets.bounds[:, 0]
        row = np.repeat(owners(sets.offsets), sizes)
        return incidence.n_cells + row, concatenated_ranges(sets.bounds[:, 0], sizes)

    (row, cell), (viewer, seen) = entries(incidence.observed), entries(incidence.row_windows)
    tail, head = np.concatenate([cell, viewer]), np.concatenate([row, seen])
    size = incidence.n_cells + incidence.n_rows
    graph = coo_array((np.ones(len(tail), bool), (tail, head)), shape=(size, size))
    count, component = connected_components(graph, connection="strong")
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
    crossing = component[tail] != component[head]
    pairs = np.unique(np.column_stack([component[head], component[tail]])[crossing], axis=0)
    for lower, higher in pairs.tolist():
        sorter.add(lower, higher)
    return np.argsort(list(sorter.static_order()))[component[: incidence.n_cells]]
