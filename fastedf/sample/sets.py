"""Sets on the time axis, each a finite union of intervals and points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastedf.arrays import Bools, Floats, Indices, concatenated_ranges, offsets, owners
from fastedf.errors import DataError
from fastedf.kernels import rows
from fastedf.kernels.cells import NEAR_TIE_ULPS


class Sets(NamedTuple):
    """Consecutive sets, whose pieces are disjoint and in order.

    `ends` and `after` have a row for each piece. An end cuts the axis just after its value or just
    before it, so ``after`` is true for an open left end and for a closed right end. Set i has the
    pieces ``start[i]:start[i + 1]``; `start` is None when every set has one piece.
    """

    ends: Floats
    after: Bools
    start: Indices | None = None

    @property
    def n_sets(self) -> int:
        return len(self.ends) if self.start is None else len(self.start) - 1

    @property
    def offsets(self) -> Indices:
        return np.arange(self.n_sets + 1, dtype=np.int32) if self.start is None else self.start

    @property
    def owner(self) -> Indices:
        """The set of each piece."""
        return owners(self.offsets)

    @property
    def hull(self) -> "Sets":
        """The smallest interval around each set."""
        if self.start is None:
            return self
        outer = np.column_stack([2 * self.start[:-1], 2 * self.start[1:] - 1])
        return Sets(self.ends.take(outer), self.after.take(outer))

    @property
    def cuts(self) -> NDArray[np.complex128]:
        """The ends as complex numbers, which NumPy sorts and searches by (value, side)."""
        cuts = self.ends.astype(np.complex128)
        cuts.imag = self.after
        return cuts

    def between(self, first: int, stop: int) -> "Sets":
        """A view of the sets ``first:stop``."""
        if self.start is None:
            return Sets(self.ends[first:stop], self.after[first:stop])
        start = self.start[first : stop + 1]
        pieces = slice(start[0], start[-1])
        return _grouped(self.ends[pieces], self.after[pieces], start - start[0])

    def pieces(self, chosen: NDArray[np.integer]) -> "Sets":
        """A set for each chosen piece. NumPy's `take` is many times faster than its indexing."""
        return Sets(self.ends.take(chosen, axis=0), self.after.take(chosen, axis=0))

    def take(self, chosen: NDArray[np.integer]) -> "Sets":
        if self.start is None:
            return self.pieces(chosen)
        counts = np.diff(self.start)[chosen]
        ends, after, _ = self.pieces(concatenated_ranges(self.start[chosen], counts))
        return _grouped(ends, after, offsets(counts))

    def followed_by(self, other: "Sets") -> "Sets":
        counts = np.concatenate([np.diff(self.offsets), np.diff(other.offsets)])
        ends, after = np.vstack([self.ends, other.ends]), np.vstack([self.after, other.after])
        return _grouped(ends, after, offsets(counts))

    def reflected(self) -> "Sets":
        """Each set's mirror image about zero."""
        start, owner = self.offsets, self.owner
        mirror = start[owner] + start[owner + 1] - 1 - np.arange(len(owner))
        ends, after = 0.0 - self.ends[mirror][:, ::-1], ~self.after[mirror][:, ::-1]
        return Sets(ends, after | np.isinf(ends), self.start)


def _grouped(ends: Floats, after: Bools, start: Indices) -> Sets:
    return Sets(ends, after, None if len(ends) == len(start) - 1 else start)


def normalise(sets: Sets, left_name: str, right_name: str) -> None:
    """Give open ends and points their canonical form, in place, and refuse impossible pieces."""
    if not rows.normalise(sets.ends.ravel(), sets.after.ravel()):
        return
    left, right = sets.ends.T
    if (reversed_ends := left > right).any():
        first = np.argmax(reversed_ends)
        cause = f"reversed ends: {left_name} exceeds {right_name} ({left[first]} > {right[first]})"
        raise DataError(cause, np.unique(sets.owner[reversed_ends]))
    at_infinity = np.unique(sets.owner[np.isinf(left) & (left == right)])
    raise DataError(f"an exact value at infinity: {left_name} equals {right_name}", at_infinity)


def merge_near_ties(*arrays: Floats) -> None:
    """Replace each run of times a few ulps apart by the one with the fewest digits, in place."""
    times = np.unique(np.concatenate([array[np.isfinite(array)] for array in arrays]))
    near = np.diff(times) <= NEAR_TIE_ULPS * np.spacing(np.abs(times[1:]))
    merged = times.copy()
    for first, last in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2):
        run = slice(first, last + 1)
        merged[run] = min(times[run].tolist(), key=lambda time: len(repr(time)))
    for array in arrays:
        finite = np.isfinite(array)
        array[finite] = merged[np.searchsorted(times, array[finite])]


def disjoint(sets: Sets) -> Sets:
    """Put each set's pieces in order, and join those that touch or overlap."""
    if sets.start is None:
        return sets
    apart = sets.ends[1:, 0] > sets.ends[:-1, 1]
    apart[sets.start[1:-1] - 1] = True
    if apart.all():
        return sets
    times, time = np.unique(sets.ends, return_inverse=True)
    # Numbering the cuts set by set lets one running maximum serve every set.
    span = 2 * len(times)
    cuts = 2 * time.reshape(-1, 2) + sets.after + span * sets.owner[:, None].astype(np.int64)
    cuts = cuts[np.argsort(cuts[:, 0], kind="stable")]
    reach = np.maximum.accumulate(cuts[:, 1])
    opens = np.append(True, cuts[1:, 0] > reach[:-1])
    owner, cut = np.divmod(np.column_stack([cuts[opens, 0], reach[np.roll(opens, -1)]]), span)
    return _grouped(times[cut // 2], cut % 2 == 1, offsets(np.bincount(owner[:, 0])))


def clipped(observed: Sets, windows: Sets) -> Sets:
    """Intersect each set with its window: in place, unless there are unions."""
    if observed.start is None and windows.start is None:
        outside = np.zeros(observed.n_sets, bool)
        rows.clip(observed.ends, observed.after, windows.ends, windows.after, outside)
        _refuse_outside(outside, observed, windows)
        return observed
    owner, start = observed.owner, windows.offsets
    n_limits = np.diff(start).take(owner)
    limits = windows.pieces(concatenated_ranges(start.take(owner), n_limits))
    pairs = observed.pieces(np.repeat(np.arange(len(owner)), n_limits))
    empty = np.zeros(len(pairs.ends), bool)
    rows.clip(pairs.ends, pairs.after, limits.ends, limits.after, empty)
    kept = np.flatnonzero(~empty)
    counts = np.bincount(np.repeat(owner, n_limits).take(kept), minlength=observed.n_sets)
    _refuse_outside(counts == 0, observed, windows)
    ends, after, _ = pairs.pieces(kept)
    return _grouped(ends, after, offsets(counts))


def _refuse_outside(outside: Bools, observed: Sets, windows: Sets) -> None:
    if not outside.any():
        return
    at_fault = np.flatnonzero(outside)
    last = observed.hull.ends[at_fault, 1]
    windows = windows.take(at_fault)
    on_open_end = (windows.ends == last[windows.owner, None]) & (windows.after == [True, False])
    advice = ""
    if on_open_end.any():
        advice = (
            "A value lies on its own entry time or another open end of its window; "
            'if it could be seen there, pass trunc_closed="both".'
        )
    raise DataError("the lifetime lies outside its truncation window", at_fault, advice)
