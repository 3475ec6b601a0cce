"""Kernels for the risk set along the whole time axis."""

from fastedf.arrays import Bools, Floats, Longs, Tags
from fastedf.kernels.cells import AFTER, MAGNITUDE
from fastedf.kernels.compile import kernel
from fastedf.kernels.intrinsics import smaller


@kernel
def number_cuts(keys: Longs, tags: Tags, ranks: Tags, bits: Longs, after: Bools) -> int:
    """Number the distinct cuts of sorted ends from 1, list their times' bits, and count them.

    The last slot is spare, with a key like no other.
    """
    slot = cut = 0
    while slot < len(keys) - 1:
        key, first, sides = keys[slot], slot, 0
        while keys[slot] == key:
            sides |= 2 if tags[slot] & AFTER else 1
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
