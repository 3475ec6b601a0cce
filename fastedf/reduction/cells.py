"""The innermost cells of a sample: the only places where the estimate can have mass."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import NO_FLOATS, Floats, Indices, offsets
from fastedf.errors import NearTieWarning, warn
from fastedf.kernels import cells as kernels
from fastedf.reduction.incidence import Incidence, Ranges
from fastedf.reduction.ordering import ordered_ends
from fastedf.sample import Sample, Sets


@dataclass(eq=False)
class Cells:
    """Disjoint intervals in order, each a pair of cuts: 2e before ``values.flat[e]``, 2e + 1 after.

    The values are usually the sample's own ends, so that no sorted copy of them need be kept.
    """

    values: Floats
    cuts: Indices
    n_near_ties: int  # how many times lie a few ulps above another
    near_tie: Floats  # the last such pair

    @cached_property
    def times(self) -> Floats:
        """The sample's distinct times in order, from minus to plus infinity."""
        return np.unique(np.append(self.values[np.isfinite(self.values)], (-np.inf, np.inf)))

    def sets(self, chosen: NDArray[np.integer] | None = None) -> Sets:
        """The ends of the chosen cells, or of all."""
        chosen = np.arange(len(self.cuts)) if chosen is None else chosen
        ends, after = np.empty((len(chosen), 2)), np.empty((len(chosen), 2), bool)
        kernels.cell_ends(np.asarray(chosen, np.int32), self.cuts, self.values.ravel(), ends, after)
        return Sets(ends, after)

    def warn_of_near_ties(self) -> None:
        if count := self.n_near_ties:
            low, high = self.near_tie.tolist()
            others = f", as do {count - 1:,} other pairs" if count > 1 else ""
            warn(
                f"The times {low!r} and {high!r} differ only as rounding errors do{others}. "
                "They are treated as distinct; pass merge_ties=True to merge such near ties.",
                NearTieWarning,
            )


def reduce(sample: Sample) -> tuple[Cells, Incidence]:
    """Find the cells, and the cells that each row and its window hold (Turnbull 1976, §2).

    Every weight must be positive.
    """
    sets, observed, windows = sample._sets, sample._observed, sample._windows
    n_observed, n_pieces = len(observed.ends), len(sets.ends)
    ends = ordered_ends(sets, n_observed)
    ends.keys[-1] = kernels.MAGNITUDE
    ranks, cuts = np.empty_like(ends.tags), np.empty((n_pieces + 2, 2), np.int32)
    n_cells, n_near, last_near = kernels.sweep(*ends[:3], ranks, cuts)
    values, cuts = ends.values, cuts[:n_cells]
    near_tie = values.take(ends.tags[last_near - 1 : last_near + 1] >> 2) if n_near else NO_FLOATS
    bounds = ends.bounds(ranks, n_cells, n_pieces)
    del ends, ranks
    # Only the ends of windows can make a cell that lies in no row.
    if windows is not None and not (held := Ranges(bounds[:n_observed]).depth(n_cells) > 0).all():
        kernels.renumber(bounds.ravel(), offsets(held))
        cuts = cuts.view(np.int64)[:, 0][held].view(np.int32).reshape(-1, 2)
    return Cells(values, cuts, n_near, near_tie), Incidence(
        len(cuts),
        Ranges(bounds[:n_observed], observed.start).tidied(),
        None if windows is None else Ranges(bounds[n_observed:], windows.start).tidied(),
        sample._weights,
    )


def incidence_on(sample: Sample, cells: Sets) -> Incidence:
    """The incidence of a sample on given cells, disjoint and in order. A range may be empty."""
    lefts, rights = np.ascontiguousarray(cells.cuts.T)

    def held_by(sets: Sets) -> Ranges:
        cuts = sets.cuts
        lo, hi = np.searchsorted(lefts, cuts[:, 0]), np.searchsorted(rights, cuts[:, 1], "right")
        return Ranges(np.column_stack([lo, np.maximum(lo, hi)]).astype(np.int32), sets.start)

    windows = None if sample._windows is None else held_by(sample._windows)
    return Incidence(len(lefts), held_by(sample._observed), windows, sample._weights)
