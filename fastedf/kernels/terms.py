"""Kernels that gather rows into the terms of a likelihood."""

from fastedf.arrays import Bools, Floats, Indices
from fastedf.kernels.compile import Lane, helper, kernel, share, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import ahead, larger, prefetch

# The kinds of range: of one cell, longer, or ending in a cell that makes its term zero.
SINGLE, LONG, FREE = 0, 1, 2
SPARE = 16  # rows, so that no two lanes write their rejects to one cache line


@helper
def kind_of(lo: int, hi: int, free: Bools, shortest: int) -> int:
    return larger(FREE * free[unsigned(hi - 1)], LONG * (hi - lo >= shortest))


@threaded_kernel
def tally(lane: Lane, ranges: Indices, free: Bools, shortest: int, counts: Indices) -> None:
    """Count each lane's ranges by first cell and kind, in the zeroed `counts`."""
    own = counts[lane[0]]
    for item in range(*share(len(ranges), lane)):
        soon = ahead(item, len(ranges))
        prefetch(own, ranges[soon, 0])
        prefetch(free, ranges[soon, 1])
        lo, hi = ranges[item, 0], ranges[item, 1]
        own[unsigned(lo), unsigned(kind_of(lo, hi, free, shortest))] += 1


@kernel
def sum_tallies(counts: Indices, events: Floats, slots: Indices, outliving: Floats) -> int:
    """`events` receives the single ranges, and `slots` the place of each lane's first long one in
    each cell; their number is returned. `outliving`, if present, turns from the rows that enter at
    a cell to those known to outlive it.
    """
    n_long, n_alive = 0, 0.0
    for cell in range(unsigned(len(events))):
        singles = leaving = part = 0
        while part < len(counts):  # not a range, for which the compiler would prepare long runs
            at = unsigned(part)
            slots[at, cell] = n_long
            n_long += counts[at, cell, LONG]
            singles += counts[at, cell, SINGLE]
            leaving += counts[at, cell, LONG] + counts[at, cell, FREE]
            part += 1
        events[cell] = singles
        if len(outliving):
            n_alive = outliving[cell] = n_alive + (outliving[cell] - singles - leaving)
    return n_long


@threaded_kernel
def file_long_ranges(
    lane: Lane,
    ranges: Indices,
    weight: Floats,
    free: Bools,
    shortest: int,
    slots: Indices,
    filed: Indices,
    filed_weight: Floats,
) -> None:
    """The second half of a counting sort by first cell. The outputs need `SPARE` rows a lane."""
    own, spare = slots[lane[0]], len(filed) - 1 - SPARE * lane[0]
    for item in range(*share(len(ranges), lane)):
        soon = ahead(item, len(ranges))
        prefetch(own, ranges[ahead(soon, len(ranges)), 0])
        prefetch(free, ranges[soon, 1])
        prefetch(filed, own[unsigned(ranges[soon, 0])])
        lo, hi = ranges[item, 0], ranges[item, 1]
        wanted = kind_of(lo, hi, free, shortest) == LONG
        # Writing always and advancing sometimes avoids a branch that is hard to predict.
        slot = unsigned(larger(own[unsigned(lo)], spare * (1 - wanted)))
        own[unsigned(lo)] += wanted
        filed[slot, 0], filed[slot, 1] = lo, hi
        if len(weight):
            filed_weight[slot] = weight[item]
