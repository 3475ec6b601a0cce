"""A radix sort of a sample's ends, each with a tag that says which end it is.

Infinite ends and the second end of a point stay out of the sort. One pass deals the rest into
buckets that fit the processor's cache, and each bucket is then sorted on its own range of keys.
A key is an integer in the order of the doubles; see `fastedf.kernels.cells` for the tags.
"""

from fastedf.arrays import Bools, Indices, Longs, Tags
from fastedf.kernels.cells import MAGNITUDE
from fastedf.kernels.compile import Lane, helper, share, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import larger, smaller

INFINITE = 0x7FF0_0000_0000_0000
SHORT_RUN, BINS_A_KEY = 32, 4


@threaded_kernel
def deal(
    lane: Lane, bits: Longs, after: Bools, scale: Longs, slots: Longs, keys: Longs, tags: Tags
) -> None:
    """Advance ``slots[lane, bucket]`` for each end, and write it there unless `keys` is absent.

    With ``floor, lowest, drop = scale``, a bucket is the distance from `lowest` in steps of
    ``2**drop``. Magnitudes count from `floor`, so that no buckets go to unused exponents.
    """
    free, last = slots[lane[0]], slots.shape[1] - 1
    floor, lowest, drop = scale[0], scale[1], scale[2]
    for piece in range(*share(len(bits), lane)):
        point = bits[piece, 0] == bits[piece, 1]
        for side in range(2):
            word = bits[piece, side]
            if (word & MAGNITUDE != INFINITE) & (side + point < 2):
                level, sign = larger((word & MAGNITUDE) - floor, 0) >> drop, word >> 63
                bucket = unsigned(smaller(larger((level ^ sign) - sign - lowest, 0), last))
                slot = unsigned(free[bucket])
                free[bucket] += 1
                if len(keys):
                    keys[slot] = word ^ (sign & MAGNITUDE)
                    tags[slot] = 8 * signed(piece) + 4 * side + 2 * after[piece, side] + point


@helper
def spread(keys: Longs, tags: Tags, spare: Longs, counts: Indices) -> int:
    """A counting sort on the leading bits that differ. Returns the number of bins, whose ends are
    left in `counts`, or 0 if no bin is long or all the keys are equal."""
    least = greatest = keys[0]
    for item in range(len(keys)):
        least, greatest = smaller(least, keys[item]), larger(greatest, keys[item])
    if least == greatest:
        return 0
    drop = 62
    while drop and (greatest >> drop - 1) - (least >> drop - 1) < BINS_A_KEY * len(keys):
        drop -= 1
    base, filled, longest = least >> drop, 0, 0
    n_bins = (greatest >> drop) - base + 1
    for place in range(n_bins):
        counts[place] = 0
    for item in range(len(keys)):
        spare[2 * item], spare[2 * item + 1] = keys[item], tags[item]
        counts[unsigned((keys[item] >> drop) - base)] += 1
    for place in range(n_bins):
        count, counts[place] = counts[place], filled
        filled, longest = filled + count, larger(longest, count)
    for item in range(len(keys)):
        own = unsigned((spare[2 * item] >> drop) - base)
        keys[unsigned(counts[own])], tags[unsigned(counts[own])] = (
            spare[2 * item],
            spare[2 * item + 1],
        )
        counts[own] += 1
    return n_bins if longest > SHORT_RUN else 0


@helper
def sort_run(keys: Longs, tags: Tags, spare: Longs, counts: Indices, todo: Longs) -> None:
    """Spread the keys until every bin is short, and finish by insertion."""
    todo[0], todo[1], pending = 0, len(keys), 1 if len(keys) > SHORT_RUN else 0
    while pending:
        pending -= 1
        lo, hi, begins = todo[2 * pending], todo[2 * pending + 1], 0
        for place in range(spread(keys[lo:hi], tags[lo:hi], spare, counts)):
            if counts[place] - begins > SHORT_RUN:
                todo[2 * pending], todo[2 * pending + 1] = lo + begins, lo + counts[place]
                pending += 1
            begins = counts[place]
    for slot in range(1, len(keys)):
        if keys[slot - 1] > keys[slot]:
            key, tag, hole = keys[slot], tags[slot], slot
            while hole and keys[hole - 1] > key:
                keys[hole], tags[hole] = keys[hole - 1], tags[hole - 1]
                hole -= 1
            keys[hole], tags[hole] = key, tag


@threaded_kernel
def sort_buckets(
    lane: Lane, keys: Longs, tags: Tags, start: Longs, spare: Longs, counts: Indices, todo: Longs
) -> None:
    """Sort each bucket. The work arrays have a row for each lane."""
    own = lane[0]
    for bucket in range(own, len(start) - 1, lane[1]):
        first, stop = start[bucket], start[bucket + 1]
        sort_run(keys[first:stop], tags[first:stop], spare[own], counts[own], todo[own])
