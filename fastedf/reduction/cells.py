"""The innermost cells of a sample: the only places where the estimate can have mass."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import NO_FLOATS, Floats, Indices, Tags, offsets, shrink
from fastedf.errors import NearTieWarning, warn
from fastedf.kernels import cells as kernels
from fastedf.kernels.compile import threads_for
from fastedf.reduction.incidence import Incidence, Ranges
from fastedf.reduction.ordering import HashedEnds, SortedEnds, ordered_ends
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


class Reduction(NamedTuple):
    cells: Cells
    incidence: Incidence


def reduce(sample: Sample) -> Reduction:
    """Find the cells, and the cells that each row and its window hold (Turnbull 1976, §2).

    Every weight must be positive.
    """
    sets, observed, windows = sample._sets, sample._observed, sample._windows
    n_observed, n_pieces = len(observed.ends), len(sets.ends)
    ends = ordered_ends(sets, n_observed)
    ranks, cuts, n_near, near_tie = _swept(ends)
    values, n_cells = ends.values, len(cuts)
    bounds = ends.bounds(ranks, n_cells, n_pieces)
    del ends, ranks
    # Only the ends of windows can make a cell that lies in no row.
    if windows is not None and not (held := Ranges(bounds[:n_observed]).depth(n_cells) > 0).all():
        kernels.renumber(bounds.ravel(), offsets(held))
        cuts = cuts.view(np.int64)[:, 0][held].view(np.int32).reshape(-1, 2)
    incidence = Incidence(
        len(cuts),
        Ranges(bounds[:n_observed], observed.start).tidied(),
        None if windows is None else Ranges(bounds[n_observed:], windows.start).tidied(),
        sample._weights,
    )
    return Reduction(Cells(values, cuts, n_near, near_tie), incidence)


def _swept(ends: SortedEnds | HashedEnds) -> tuple[Tags, Indices, int, Floats]:
    """The number of cells below each end, the cells, the number of near ties, and the last one."""
    ends.keys[-1], start = kernels.MAGNITUDE, _lanes(ends)
    ranks, cuts = np.empty_like(ends.tags), np.empty((len(ends.keys) + len(start), 2), np.int32)
    found = kernels.sweep(*ends[:3], np.array(start), ranks, cuts, lanes=len(start) - 1)
    (n_cells, *stops), near_ties, last_near = np.transpose(found).tolist()
    for lane, stop in enumerate(stops, 1):  # close the gaps between the lanes' cells
        first = start[lane] + lane
        ranks[start[lane] : start[lane + 1]] -= first - n_cells
        # Flat, since NumPy then moves overlapping memory without a copy.
        cuts.ravel()[2 * n_cells : 2 * (n_cells + stop - first)] = cuts[first:stop].ravel()
        n_cells += stop - first
    shrink(n_cells, cuts)
    slot = max(last_near)
    near_tie = ends.values.take(ends.tags[slot - 1 : slot + 1] >> 2) if slot else NO_FLOATS
    return ranks, cuts, sum(near_ties), near_tie


def _lanes(ends: SortedEnds | HashedEnds) -> list[int]:
    """Cut the ends at left ends of rows that tie with nothing, where a sweep forgets its past."""
    start, n_ends = [0], len(ends.keys) - 1
    for lane in range(1, n_lanes := threads_for(n_ends)):
        first = n_ends * lane // n_lanes
        stop = min(first + 256, n_ends * (lane + 1) // n_lanes)
        tags, differs = ends.tags[first:stop], np.diff(ends.keys[first - 1 : stop + 1]) != 0
        opens = (tags & kernels.RIGHT == 0) & (tags >> 3 < ends.n_observed)
        start += (first + np.flatnonzero(opens & differs[:-1] & differs[1:])[:1]).tolist()
    return [*start, n_ends]


def incidence_on(sample: Sample, cells: Sets) -> Incidence:
    """The incidence of a sample on given cells, disjoint and in order. A range may be empty."""
    lefts, rights = np.ascontiguousarray(cells.cuts.T)

    def held_by(sets: Sets) -> Ranges:
        cuts = sets.cuts
        lo, hi = np.searchsorted(lefts, cuts[:, 0]), np.searchsorted(rights, cuts[:, 1], "right")
        return Ranges(np.column_stack([lo, np.maximum(lo, hi)]).astype(np.int32), sets.start)

    windows = None if sample._windows is None else held_by(sample._windows)
    return Incidence(len(lefts), held_by(sample._observed), windows, sample._weights)
