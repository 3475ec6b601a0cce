"""Sums of the covariates over the rows that hold each cell."""

import numpy as np

from fastedf.arrays import NO_INDICES, Floats, Indices
from fastedf.kernels.regression import mark_ranges, sum_marks


class Moments:
    """Ranges are added in any number of turns, and then summed once. `spare` is an earlier result
    whose memory may be used again, which on a million cells saves as much as the sums cost."""

    def __init__(self, columns: Floats, n_cells: int, spare: Floats | None = None) -> None:
        self._columns = columns
        if spare is not None and spare.shape[1] == n_cells and spare.base is not None:
            self._nodes = np.asarray(spare.base)
            self._nodes.fill(0)
        else:
            self._nodes = np.zeros((n_cells + 1, len(columns)))

    def add(
        self,
        ranges: Indices,
        factor: Floats,
        rows: Indices = NO_INDICES,
        origin: Indices = NO_INDICES,
    ) -> None:
        """A range for every row; or for some `rows`, the cell or range that `origin` says."""
        mark_ranges(ranges, rows, origin, factor, self._columns, self._nodes)

    def summed(self) -> Floats:
        """A row for each covariate, and a column for each cell."""
        sum_marks(self._nodes.ravel(), len(self._columns))
        return self._nodes[1:].T
