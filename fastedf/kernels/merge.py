"""Kernels that shrink a likelihood to fewer cells, on which many of its terms are equal."""

from bisect import bisect_left
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Indices, Longs
from fastedf.kernels.cells import GOLDEN_RATIO
from fastedf.kernels.compile import Lane, kernel, signed, threaded_kernel, threads_for, unsigned
from fastedf.kernels.intrinsics import ahead, larger, prefetch


class Unions(NamedTuple):
    """Union i has the rows from ``start[i]`` to ``start[i + 1]``, each with the union's weight."""

    ranges: Indices
    weight: Floats
    start: Indices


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


def runs(ranges: Indices, edges: list[int], rank: Indices) -> Longs:
    """Cut the ranges between each two edges into a run for each thread, as `merge` needs them."""
    if (n_runs := threads_for(ranges.size)) == 1:
        return np.array(edges)
    start = [0]
    for first, stop in pairwise(edges):
        lows = ranges[first:stop, 0]
        for run in range(1, n_runs):
            own = rank[lows[len(lows) * run // n_runs]] if len(lows) else 0
            start.append(first + bisect_left(lows, own, key=rank.__getitem__))
        start.append(stop)
    return np.array(start)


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
        if (new := place[-1]) and count:
            rows = origin[first:stop]
            rows += (rows >= len(events)) * np.int32(new)
        if new < first:  # flat, since NumPy then moves overlapping memory without a copy
            merged.ravel()[2 * new : 2 * (new + count)] = merged[first : first + count].ravel()
            merged_weight[new : new + count] = merged_weight[first : first + count]
        place.append(new + count)
    return place


@kernel
def merge_unions(
    unions: Unions, rank: Indices, latest: Longs, merged: Unions, origin: Indices
) -> int:
    """Renumber unions by `rank`, add the weights of equal ones of one sign, and count the rest.

    They are written from row ``merged.start[0]`` on. `latest` is a zeroed hash table of each
    union's key, first row and size. It forgets a union at a collision, so equal ones should lie
    close. `origin` receives for each piece the number of chosen cells plus its new row.
    """
    (ranges, weight, start), (pieces, total, begins), count = unions, merged, 0
    for union in range(len(start) - 1):
        first, size, key = signed(start[union]), signed(start[union + 1] - start[union]), 0
        spare = signed(begins[count])
        for piece in range(size):
            item, row = unsigned(first + piece), unsigned(spare + piece)
            prefetch(rank, ranges[ahead(item, len(ranges)), 0])
            prefetch(rank, ranges[ahead(item, len(ranges)), 1])
            lo, hi = rank[unsigned(ranges[item, 0])], rank[unsigned(ranges[item, 1])]
            pieces[row, 0], pieces[row, 1], total[row] = lo, hi, 0.0
            key = signed(unsigned(key ^ (signed(lo) << 20) + hi) * unsigned(GOLDEN_RATIO))
        place = unsigned(key >> 40 & len(latest) - 1)
        same, twin = latest[place, 0] == key, latest[place, 1]
        same = same and latest[place, 2] == size and (total[twin] > 0) == (weight[first] > 0)
        for piece in range(size if same else 0):
            one, other = unsigned(twin + piece), unsigned(spare + piece)
            same &= (pieces[one, 0] == pieces[other, 0]) & (pieces[one, 1] == pieces[other, 1])
        if not same:
            latest[place, 0], latest[place, 1], latest[place, 2] = key, spare, size
            twin, begins[count + 1] = spare, spare + size
            count += 1
        for piece in range(size):
            total[unsigned(twin + piece)] += weight[first]
            origin[unsigned(first + piece)] = rank[-1] + twin + piece
    return count
