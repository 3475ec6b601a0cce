"""Turnbull's α and β, as ranges of cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastedf.arrays import NO_FLOATS, NO_INDICES, Bools, Floats, Indices, offsets
from fastedf.kernels import ranges as kernels
from fastedf.kernels.cells import renumber


def running_sums(values: Floats) -> Floats:
    running = np.empty((len(values) + 1, 2))
    kernels.accumulate(values, running)
    return running


def add_cover(out: Floats, bounds: Indices, weight: Floats) -> Floats:
    """Add to each cell the weights of the ranges that hold it."""
    if len(bounds):
        kernels.cover(bounds, weight, NO_FLOATS, NO_INDICES, out)
    return out


def stab_all(bounds: Indices, chosen: Bools) -> None:
    """Add to the chosen cells the fewest that leave no range without one."""
    if len(bounds):
        kernels.stab(bounds, offsets(chosen), np.full(len(chosen), -1, np.int32), chosen)


class Ranges(NamedTuple):
    """A set of cells for each row: the pieces ``bounds[start[i]:start[i + 1]]``, each a range
    ``lo <= cell < hi``, in order. `start` is None unless the sample has unions."""

    bounds: Indices
    start: Indices | None = None

    @property
    def offsets(self) -> Indices:
        return np.arange(len(self.bounds) + 1, dtype=np.int32) if self.start is None else self.start

    @property
    def hull(self) -> Indices:
        """The smallest range around each row's cells."""
        if self.start is None:
            return self.bounds
        ends = self.bounds.ravel()
        return np.column_stack([ends.take(2 * self.start[:-1]), ends.take(2 * self.start[1:] - 1)])

    def by_piece(self, by_row: NDArray[np.generic]) -> NDArray:
        return by_row if self.start is None else np.repeat(by_row, np.diff(self.start))

    def sums(self, by_cell: ArrayLike) -> Floats:
        """For each row, the sum of a value over its cells. Precise where the first are tiny."""
        sums = np.empty(len(self.bounds))
        kernels.range_sums(self.bounds, running_sums(np.array(by_cell, np.float64)), sums)
        return sums if self.start is None else np.add.reduceat(sums, self.start[:-1])

    def cover(self, by_row: Floats | None, n_cells: int) -> Floats:
        """For each cell, the sum of a value (1 by default) over the rows that hold it."""
        weight = NO_FLOATS if by_row is None else np.array(self.by_piece(by_row), np.float64)
        return add_cover(np.zeros(n_cells), self.bounds, weight)

    def depth(self, n_cells: int) -> Indices:
        """For each cell, how many rows hold it."""
        counts = np.zeros(n_cells + 1, np.int32)
        kernels.count_cover(self.bounds, counts)
        return counts[:-1]

    def take(self, rows: NDArray[np.integer]) -> "Ranges":
        if self.start is None:
            return Ranges(self.bounds.take(rows, axis=0))
        start = offsets(np.diff(self.start).take(rows))
        bounds = np.empty((start[-1], 2), np.int32)
        kernels.take_pieces(self.start.take(rows), self.bounds, start, bounds)
        return Ranges(bounds, start)

    def renumbered(self, below: Indices) -> "Ranges":
        """On some of the cells, given how many of them lie `below` each cell."""
        bounds = self.bounds.copy()
        renumber(bounds.ravel(), below)
        return Ranges(bounds, self.start)

    def reflected(self, n_cells: int) -> "Ranges":
        """The same sets with the cells numbered from the right."""
        bounds = self.bounds
        if self.start is not None:
            first, last = self.by_piece(self.start[:-1]), self.by_piece(self.start[1:] - 1)
            bounds = bounds.take(first + last - np.arange(len(bounds), dtype=np.int32), axis=0)
        mirrored = np.empty_like(bounds)
        np.subtract(n_cells, bounds[:, 1], out=mirrored[:, 0])
        np.subtract(n_cells, bounds[:, 0], out=mirrored[:, 1])
        return Ranges(mirrored, self.start)

    def tidied(self) -> "Ranges":
        """Without empty pieces, and with those that no cell separates joined."""
        if self.start is None:
            return self
        bounds, start = self.bounds.copy(), self.start.copy()
        kernels.join_pieces(bounds, start)
        # `start` stays even if each row has one piece left: the cells are still those of unions.
        return Ranges(bounds[: start[-1]], start)


class Incidence(NamedTuple):
    """The cells in each row's set (α) and in its window (β), and the rows' weights.

    `windows` is None without truncation, and `weights` when all are 1.
    """

    n_cells: int
    observed: Ranges
    windows: Ranges | None
    weights: Floats | None

    @property
    def n_rows(self) -> int:
        start = self.observed.start
        return len(self.observed.bounds) if start is None else len(start) - 1

    @property
    def row_weights(self) -> Floats:
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @property
    def row_windows(self) -> Ranges:
        """The windows, written out even without truncation."""
        if self.windows is not None:
            return self.windows
        return Ranges(np.tile(np.array([0, self.n_cells], np.int32), (self.n_rows, 1)))

    @property
    def has_unions(self) -> bool:
        in_windows = self.windows is not None and self.windows.start is not None
        return in_windows or self.observed.start is not None

    def reflected(self) -> "Incidence":
        windows = None if self.windows is None else self.windows.reflected(self.n_cells)
        return self._replace(observed=self.observed.reflected(self.n_cells), windows=windows)
