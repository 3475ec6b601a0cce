"""Kernels that gather rows into the terms of a likelihood, and shrink it to fewer cells."""

from fastedf.arrays import Bools, Floats, Indices, Longs
from fastedf.kernels.compile import helper, prange, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import ahead, larger, prefetch
from fastedf.kernels.ranges import share

# The kinds of range: of one cell, longer, or ending in a cell that makes its term zero.
SINGLE, LONG, FREE = 0, 1, 2
SPARE = 16  # rows, so that no two lanes write their rejects to one cache line


@helper
def kind_of(lo: int, hi: int, free: Bools, shortest: int) -> int:
    return larger(FREE * free[unsigned(hi - 1)], LONG * (hi - lo >= shortest))


@threaded_kernel
def tally(
    ranges: Indices,
    free: Bools,
    shortest: int,
    counts: Indices,
    events: Floats,
    slots: Indices,
    outliving: Floats,
) -> int:
    """Count each lane's ranges by first cell and kind, in the zeroed work space `counts`.

    `events` receives the single ones, and `slots` the place of each lane's first long one in each
    cell; their number is returned. `outliving`, if present, turns from the rows that enter at a
    cell to those known to outlive it.
    """
    for lane in prange(len(counts)):
        own = counts[lane]
        for item in range(*share(len(ranges), signed(lane), len(counts))):
            soon = ahead(item, len(ranges))
            prefetch(own, ranges[soon, 0])
            prefetch(free, ranges[soon, 1])
            lo, hi = ranges[item, 0], ranges[item, 1]
            own[unsigned(lo), unsigned(kind_of(lo, hi, free, shortest))] += 1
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
    ranges: Indices,
    weight: Floats,
    free: Bools,
    shortest: int,
    slots: Indices,
    filed: Indices,
    filed_weight: Floats,
) -> None:
    """The second half of a counting sort by first cell. The outputs need `SPARE` rows a lane."""
    for lane in prange(len(slots)):
        own, spare = slots[lane], len(filed) - 1 - SPARE * signed(lane)
        for item in range(*share(len(ranges), signed(lane), len(slots))):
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


@helper
def merge_run(
    ranges: Indices,
    weight: Floats,
    rank: Indices,
    events: Floats,
    latest: Indices,
    merged: Indices,
    merged_weight: Floats,
    origin: Indices,
) -> int:
    """Renumber ranges by `rank`, add the weights of equal ones, and count those that remain.

    The ranges are in order of their first cell. A positive weight on one cell joins `events`.
    `origin` receives each range's cell, or the number of cells plus its row in `merged`. `latest`
    is work space filled with -1.
    """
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


@threaded_kernel
def merge(
    ranges: Indices,
    weight: Floats,
    rank: Indices,
    start: Longs,
    events: Floats,
    latest: Indices,
    merged: Indices,
    merged_weight: Floats,
    origin: Indices,
    place: Longs,
) -> None:
    """`merge_run` on each run of ranges, then close the gaps; ``place[run]`` is where it begins.

    Runs that start in different cells, after renumbering, give the same result as one run.
    """
    n_runs = len(start) - 1
    for turn in prange(n_runs):
        # Each thread takes one run from each half, since the halves may be far from equal.
        run = signed(turn) // 2 + signed(turn) % 2 * (n_runs // 2)
        own = slice(start[run], start[run + 1])
        outputs = merged[own], merged_weight[own], origin[own]
        place[run + 1] = merge_run(ranges[own], weight[own], rank, events, latest[run], *outputs)
    for later in range(1, n_runs):
        for item in range(place[later + 1]):
            new, old = unsigned(place[later] + item), unsigned(start[later] + item)
            merged[new, 0], merged[new, 1] = merged[old, 0], merged[old, 1]
            merged_weight[new] = merged_weight[old]
        place[later + 1] += place[later]
    for part in prange(n_runs):
        for moved in range(1, n_runs):
            shift, entries = place[moved], origin[start[moved] : start[moved + 1]]
            for entry in range(*share(len(entries), signed(part), n_runs)):
                entries[entry] += shift * (entries[entry] >= len(events))
