"""`Rows`: a sample as the compiled likelihood takes it, and smaller likenesses of it."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_INDICES, Floats, Indices, concatenated_ranges, offsets
from fastedf.kernels import parametric as kernels

# The bins of a sketch: for pieces with one finite end, and for each end of the others.
LINE_BINS, GRID_BINS = 1024, 128


class Rows(NamedTuple):
    """The data as the kernel takes them."""

    pieces: Floats
    start: Indices
    weights: Floats
    design: Floats

    @property
    def truncated(self) -> bool:
        return (len(self.start) - 1 if len(self.start) else len(self.pieces)) > len(self.weights)

    @property
    def can_be_binned(self) -> bool:
        return not (len(self.start) or self.design.size)

    @property
    def first_pieces(self) -> Floats:
        n = len(self.weights)
        return self.pieces[self.start[:n]] if len(self.start) else self.pieces[:n]

    def binned(self, spread: float, fineness: int = 1) -> "Rows":
        """Each bin's pieces as one, at their mean. A window is a row of negative weight."""
        n, parts = len(self.weights), []
        n_line, n_grid = fineness * LINE_BINS, fineness * GRID_BINS
        for sign, pieces in (1, self.pieces[:n]), (-1, self.pieces[n:]):
            lines, grid = np.zeros((4, n_line, 3)), np.zeros((n_grid, n_grid, 3))
            kernels.bin_pieces(pieces, self.weights, 3 * spread, lines, grid)
            bins = np.vstack([lines.reshape(-1, 3), grid.reshape(-1, 3)])
            used = np.flatnonzero(bins[:, 0])
            weights, means = bins[used, 0], bins[used, 1:] / bins[used, :1]
            short = used // n_line == kernels.SHORT
            means[short, 1] **= 0.5
            means[short, 0] -= means[short, 1] / 2
            parts.append((means, sign * weights))
        pieces, weights = map(np.concatenate, zip(*parts, strict=True))
        return Rows(pieces, NO_INDICES, weights, np.empty((len(weights), 0)))

    def thinned(self, size: int) -> "Rows":
        """Some of the survivors and some of the others, so that rare failures are all kept."""
        n, surviving = len(self.weights), self.first_pieces[:, 1] == np.inf
        strata = [rows for rows in map(np.flatnonzero, (surviving, ~surviving)) if len(rows)]
        rng = np.random.default_rng(0)
        kept = [rng.choice(rows, min(len(rows), size // 2), False) for rows in strata]
        factors = [len(rows) / len(some) for rows, some in zip(strata, kept, strict=True)]
        chosen = np.concatenate(kept)
        weights = self.weights[chosen] * np.repeat(factors, list(map(len, kept)))
        sets, start = np.append(chosen, chosen + n) if self.truncated else chosen, NO_INDICES
        if len(self.start):
            counts = self.start[sets + 1] - self.start[sets]
            sets, start = concatenated_ranges(self.start[sets], counts), offsets(counts)
        return Rows(self.pieces[sets], start, weights, self.design[chosen])
