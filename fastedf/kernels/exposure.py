"""Kernels for the risk set along the whole time axis."""

from fastedf.arrays import Bools, Floats, Indices, Longs, Tags
from fastedf.kernels.cells import AFTER, MAGNITUDE, POINT
from fastedf.kernels.compile import kernel
from fastedf.kernels.intrinsics import ahead, prefetch, smaller

# A set with less probability lies beyond a break.
NEGLIGIBLE = 1e-300


@kernel
def number_cuts(keys: Longs, tags: Tags, ranks: Tags, bits: Longs, after: Bools) -> int:
    """Number the distinct cuts of sorted ends from 1, list their times' bits, and count them.

    The last slot is spare, with a key like no other. A point has one slot for its two ends.
    """
    slot = cut = 0
    while slot < len(keys) - 1:
        key, first, sides = keys[slot], slot, 0
        while keys[slot] == key:
            sides |= 2 if tags[slot] & AFTER else 1 + 2 * (tags[slot] & POINT)
            slot += 1
        bits[cut + 1] = bits[cut + 2] = key ^ (key >> 63 & MAGNITUDE)
        earlier = cut + (sides & 1)
        cut = earlier + (sides >> 1)
        after[cut] = sides >> 1
        while first < slot:
            ranks[first] = cut if tags[first] & AFTER else earlier
            first += 1
    return cut


@kernel
def add_pulls(
    ranges: Indices, start: Indices, curve: Floats, middle: int, pulls: Floats, changes: Floats
) -> None:
    """Divide each set's weight in `pulls` by its probability, and add it to the pieces it holds.

    `curve` has the mass below and above each cut, and a probability is taken from the end at which
    it is precise. The sums are left as `changes` outwards from the `middle` piece, since the pulls
    may be vast in either tail. `start` is empty without unions.
    """
    for row in range(len(pulls)):
        first, stop, chance = row, row + 1, 0.0
        if len(start):
            first, stop = start[row], start[row + 1]
        coming = ahead(first, len(ranges))
        for end in range(2):
            prefetch(curve, ranges[coming, end])
            prefetch(changes, ranges[coming, end])
        for item in range(first, stop):
            lo, hi = ranges[item, 0], ranges[item, 1]
            late = curve[lo, 1] < curve[hi, 0]
            chance += curve[lo, 1] - curve[hi, 1] if late else curve[hi, 0] - curve[lo, 0]
        pull = pulls[row] = pulls[row] / chance if chance > NEGLIGIBLE else 0.0
        for item in range(first, stop):
            lo, hi = ranges[item, 0], ranges[item, 1]
            # The place before the first piece wraps round to the spare one after the last.
            changes[lo - (lo <= middle)] += pull if lo > middle else -pull
            changes[hi - (hi <= middle)] += pull if hi <= middle else -pull
            changes[middle] += pull if lo <= middle < hi else 0.0


@kernel
def lower_to_quantile(
    size: Floats, grade: Longs, duration: Floats, share: float, spent: Floats, least: Floats
) -> None:
    """Lower each size to the one that the sizes so far have fallen below for `share` of the time.

    Sizes of one `grade` count as the least of them. `spent` and `least` are work space for each
    grade, filled with zero and infinity.
    """
    at, under, total = 0, 0.0, 0.0  # `under` is the time spent in the grades below `at`
    for item in range(len(size)):
        own = grade[item]
        spent[own] += duration[item]
        least[own] = smaller(least[own], size[item])
        total += duration[item]
        under += duration[item] if own < at else 0.0
        while at > 0 and under > share * total:
            at -= 1
            under -= spent[at]
        while at < len(spent) - 1 and under + spent[at] <= share * total:
            under += spent[at]
            at += 1
        size[item] = smaller(size[item], least[at])
