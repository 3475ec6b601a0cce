"""Kernels that gather rows into the terms of a likelihood, and shrink it to fewer cells."""

from itertools import pairwise

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs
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


@threaded_kernel
def merge_run(
    lane: Lane,
    ranges: Indices,
    weight: Floats,
    rank: Indices,
    start: Longs,
    events: Floats,
    latest: Indices,
    merged: Indices,
    merged_weight: Floats,
    origin: Indices,
) -> int:
    """`merge` on one run, whose output begins where the run does; returns its number of rows.

    `latest` is work space filled with -1, a row for each lane.
    """
    run, latest = slice(start[lane[0]], start[lane[0] + 1]), latest[lane[0]]
    ranges, weight, origin = ranges[run], weight[run], origin[run]
    merged, merged_weight = merged[run], merged_weight[run]
    count, first, current = 0, 0, -1
    for item in range(len(ranges)):
        prefetch(rank, ranges[ahead(item, len(ranges)), 1])
        lo, hi = rank[unsigned(ranges[item, 0])], rank[unsigned(ranges[item, 1])]
        if lo != current:
            first, current = count, lo
        if hi - lo == 1 and weight[item] > 0:
            events[lo] += weight[item]
            origin[item] = lo
            continue
        # The row at `count` is written whether or not the range is new, which saves a branch.
        spare, slot = unsigned(count), latest[unsigned(hi)]
        merged[spare, 0], merged[spare, 1], merged_weight[spare] = lo, hi, 0.0
        is_new = slot < first
        slot = latest[unsigned(hi)] = larger(slot, count * is_new)
        count += is_new
        merged_weight[unsigned(slot)] += weight[item]
        origin[item] = len(events) + slot
    return count


def merge(
    ranges: Indices,
    weight: Floats,
    rank: Indices,
    start: Longs,
    events: Floats,
    merged: Indices,
    merged_weight: Floats,
    origin: Indices,
) -> list[int]:
    """Renumber ranges by `rank` and add the weights of equal ones; return where each run begins
    in `merged`, and where the last ends.

    The ranges of each run from `start` are in order of their first cell, and runs that begin in
    different cells after renumbering give the same result as one. A positive weight on one cell
    joins `events`. `origin` receives each range's cell, or the number of cells plus its new row.
    """
    latest = np.full((len(start) - 1, len(events) + 1), -1, np.int32)
    outputs = latest, merged, merged_weight, origin
    counts = merge_run(ranges, weight, rank, start, events, *outputs, lanes=len(latest))
    place = [0]
    for (first, stop), count in zip(pairwise(start.tolist()), counts, strict=True):
        if new := place[-1]:
            rows = origin[first:stop]
            rows += (rows >= len(events)) * np.int32(new)
        if new < first:  # flat, since NumPy then moves overlapping memory without a copy
            merged.ravel()[2 * new : 2 * (new + count)] = merged[first : first + count].ravel()
            merged_weight[new : new + count] = merged_weight[first : first + count]
        place.append(new + count)
    return place
