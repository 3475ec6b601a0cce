"""The curves of many small groups, found in one reduction and one solve.

Each group's times become whole numbers on a stretch of the axis that is its own. Only the order of
the ends matters, so the cells of the whole are those of the groups, laid end to end.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, all_zero, concatenated_ranges, offsets
from fastedf.curve.fitted import Certificate, FittedCurve
from fastedf.curve.support import Support
from fastedf.kernels.cells import NEAR_TIE_ULPS
from fastedf.reduction import reduce
from fastedf.sample import Sample, Sets
from fastedf.solver.batch import Solutions, solve_together

# A batch of this many rows stays in the processor's cache, and makes the cost of calls negligible.
BATCH_ROWS = 12_000
# A larger group, or so few small ones, would save little.
LARGEST_GROUP, FEWEST_GROUPS = 2_000, 16
# The solver rescales other weights, which it cannot do for one group of many.
LIGHTEST, HEAVIEST = 1e-6, 1e12

NO_STRETCHES: Floats = np.empty((0, 2))


class Members(NamedTuple):
    """The rows of each group: ``rows[start[i]:start[i + 1]]`` for group i."""

    rows: Longs
    start: Indices

    @classmethod
    def of(cls, codes: Longs, n_groups: int) -> "Members":
        # NumPy sorts 16-bit integers by radix.
        keys = codes.astype(np.uint16) if n_groups <= 1 << 16 else codes
        return cls(keys.argsort(kind="stable"), offsets(np.bincount(codes, minlength=n_groups)))

    @property
    def sizes(self) -> Indices:
        return np.diff(self.start)

    def of_group(self, group: int) -> Longs:
        return self.rows[self.start[group] : self.start[group + 1]]

    def take(self, groups: Longs) -> "Members":
        sizes = self.start[groups + 1] - self.start[groups]
        return Members(self.rows[concatenated_ranges(self.start[groups], sizes)], offsets(sizes))

    def only(self, chosen: Bools) -> "Members":
        """With the chosen rows alone, which may leave a group empty."""
        kept = chosen[self.rows]
        return Members(self.rows[kept], offsets(kept)[self.start])


class Batch(NamedTuple):
    """The maxima of some `groups`. That of the i-th has the `cells` ``start[i]:start[i + 1]``.

    A group that is not `settled` has near ties or several maxima, which its own fit must describe.
    One that is `broken` has a break.
    """

    groups: Longs
    settled: Bools
    broken: Bools
    start: Longs
    cells: Sets
    found: Solutions
    tol: float

    def curve(self, place: int, sample: Sample) -> FittedCurve:
        """The curve of one group, whose rows are `sample`."""
        own, found = slice(*self.start[place : place + 2].tolist()), self.found
        block = found.block[own]
        block = all_zero(len(block)) if block[0] == block[-1] else block - block[0]
        ends, after, log_mass = self.cells.ends[own], self.cells.after[own], found.log_mass[own]
        proof = found.loglik.item(place), found.gap.item(place), self.tol, found.n_iter, True
        support = Support(ends, after, log_mass, block, block, NO_STRETCHES)
        return FittedCurve(sample, support, Certificate("auto", *proof))


def batches(sample: Sample, members: Members, codes: Longs, tol: float) -> Iterator[Batch]:
    """Fit the groups that gain from it. `codes` has the group of each row of the sample."""
    sizes = members.sizes

    def having(rows: Bools) -> Bools:
        return np.bincount(codes[rows], minlength=len(sizes)) > 0

    served = (sizes > 0) & (sizes <= LARGEST_GROUP)
    if sample._sets.start is not None or np.count_nonzero(served) < FEWEST_GROUPS:
        return
    if sample._windows is not None:
        served &= ~having(sample.trunc_right < np.inf)
    if (weights := sample._weights) is not None:
        served &= ~having((weights > HEAVIEST) | ((weights < LIGHTEST) & (weights > 0)))
    # Product limits are kept apart, so that they keep their closed form.
    iterated = having((sample.left < sample.right) & (sample.right < np.inf))
    for groups in map(np.flatnonzero, (served & ~iterated, served & iterated)):
        cuts = np.flatnonzero(np.diff(sizes[groups].cumsum() // BATCH_ROWS)) + 1
        for part in filter(len, np.split(groups, cuts)):
            if batch := _fitted(sample, members.take(part), part, tol):
                yield batch


def _fitted(sample: Sample, members: Members, groups: Longs, tol: float) -> Batch | None:
    rows = sample.take(members.rows)
    sets, n_groups = rows._sets, len(groups)
    times, rank = np.unique(sets.ends.ravel(), return_inverse=True)
    origin = np.arange(n_groups + 1) * len(times)
    shift = np.tile(origin[:-1].repeat(members.sizes), sets.n_sets // len(rows))
    ends = rank.reshape(-1, 2) + shift[:, None]
    joint = Sets(ends.astype(np.float64), sets.after)
    cells, incidence = reduce(Sample._of(joint, len(rows), rows._weights, "count", None))

    start = np.minimum.reduceat(incidence.observed.bounds[:, 0], members.start[:-1])
    start = np.append(start, np.int32(incidence.n_cells))
    if (found := solve_together(incidence, start, tol)) is None:
        return None
    numbers, after, _ = cells.sets(found.cells)
    support = Sets(times[numbers.astype(np.int64) % len(times)], after)
    settled = found.unique.copy()
    settled[_near_ties(times, ends) // len(times)] = False
    first = found.cells.searchsorted(start)
    broken = found.block[first[:-1]] != found.block[first[1:] - 1]
    return Batch(groups, settled, broken, first, support, found, tol)


def _near_ties(times: Floats, ends: Longs) -> Longs:
    """The ends on the joint axis that may lie a few ulps above another of their group."""
    with np.errstate(invalid="ignore", over="ignore"):
        reach = times + 2 * NEAR_TIE_ULPS * np.spacing(np.abs(times))
    near = times[1:] <= reach[:-1]
    if not near.any():
        return np.empty(0, np.int64)
    suspect = np.append(near, False) | np.append(False, near)
    suspects = np.unique(ends[suspect[ends % len(times)]])
    group, rank = np.divmod(suspects, len(times))
    return suspects[1:][(group[1:] == group[:-1]) & (times[rank[1:]] <= reach[rank[:-1]])]
