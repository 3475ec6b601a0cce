"""Kernels on ranges of cells, ``ranges[i] = (lo, hi)`` standing for ``lo <= cell < hi``.

Running sums are kept as pairs (sum, rounding error). A difference of two then keeps its relative
precision far into a tail, and a heavy range leaves no residue on the light ones beside it.
"""

import numpy as np

from fastedf.arrays import Bools, Floats, Indices
from fastedf.kernels.compile import Lane, helper, kernel, share, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import ahead, larger, prefetch, smaller

# Neighbouring ranges add to the same node, and would wait for each other. So a kernel takes its
# ranges in turn from this many parts of the list.
STREAMS = 3


@helper
def two_sum(a: float, b: float) -> tuple[float, float]:
    """The rounded sum and its exact error (Knuth)."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


@kernel
def accumulate(values: Floats, running: Floats) -> None:
    """``running[k]`` becomes the sum of the first k values."""
    total = error = 0.0
    for node in range(unsigned(len(running))):
        running[node, 0], running[node, 1] = total, error
        total, lost = two_sum(total, values[node] if node < len(values) else 0.0)
        error += lost


@threaded_kernel
def range_sums(lane: Lane, ranges: Indices, running: Floats, out: Floats) -> None:
    for item in range(*share(len(ranges), lane)):
        prefetch(running, ranges[ahead(item, len(ranges)), 1])
        lo, hi = unsigned(ranges[item, 0]), unsigned(ranges[item, 1])
        out[item] = (running[hi, 0] - running[lo, 0]) + (running[hi, 1] - running[lo, 1])


@threaded_kernel
def pool(lane: Lane, values: Floats, start: Indices) -> None:
    """Replace the value of each piece of a union by the sum over the union."""
    for union in range(*share(len(start) - 1, lane)):
        first, stop, total = unsigned(start[union]), unsigned(start[signed(union) + 1]), 0.0
        for piece in range(first, stop):
            total += values[piece]
        for piece in range(first, stop):
            values[piece] = total


@threaded_kernel
def take_pieces(lane: Lane, first: Indices, ranges: Indices, start: Indices, out: Indices) -> None:
    """Copy the pieces of each union i, from ``ranges[first[i]]`` on to ``out[start[i]]`` on."""
    for union in range(*share(len(first), lane)):
        prefetch(ranges, first[ahead(union, len(first))])
        for row in range(start[union], start[signed(union) + 1]):
            piece = unsigned(first[union] + row - start[union])
            out[unsigned(row), 0], out[unsigned(row), 1] = ranges[piece, 0], ranges[piece, 1]


@kernel
def join_pieces(ranges: Indices, start: Indices) -> None:
    """In place, drop each union's empty pieces and join those that touch."""
    count = first = 0
    for union in range(len(start) - 1):
        stop = start[union + 1]
        for piece in range(first, stop):
            lo, hi = ranges[piece, 0], ranges[piece, 1]
            if lo < hi and count > start[union] and lo <= ranges[count - 1, 1]:
                ranges[count - 1, 1] = hi
            elif lo < hi:
                ranges[count, 0], ranges[count, 1] = lo, hi
                count += 1
        start[union + 1], first = count, stop


@threaded_kernel
def cover_lane(
    lane: Lane,
    ranges: Indices,
    weight: Floats,
    factor: Floats,
    origin: Indices,
    steps: Floats,
    out: Floats,
) -> tuple[int, int]:
    """A lane's share of `cover`, and the range of cells that it touches.

    `steps` is work space, a pair for each lane and node. The first lane adds to `out`, and
    each other leaves a cell's sum in the node after it.
    """
    own, lowest, highest = steps[lane[0]], len(out), 0
    for node in range(unsigned(len(own))):
        own[node, 0] = own[node, 1] = 0.0
    first, stop = share(len(ranges), lane)
    part = (signed(stop - first) + STREAMS - 1) // STREAMS
    for turn in range(part):
        for stream in range(STREAMS):
            item = first + unsigned(turn + stream * part)
            if item >= stop:
                continue
            prefetch(own, ranges[ahead(item, len(ranges)), 0])
            prefetch(own, ranges[ahead(item, len(ranges)), 1])
            value = weight[item] if len(weight) else 1.0
            if len(factor):
                value *= factor[unsigned(origin[item]) if len(origin) else item]
            lo, hi = unsigned(ranges[item, 0]), unsigned(ranges[item, 1])
            own[hi, 0], lost = two_sum(own[hi, 0], value)
            own[hi, 1] += lost
            own[lo, 0], lost = two_sum(own[lo, 0], -value)
            own[lo, 1] += lost
            lowest, highest = smaller(lowest, signed(lo)), larger(highest, signed(hi))
    total = error = 0.0
    for back in range(highest - lowest):
        node = unsigned(highest - back)
        total, lost = two_sum(total, own[node, 0])
        error += lost + own[node, 1]
        if lane[0]:
            own[node, 0] = total + error
        else:
            out[unsigned(highest - back - 1)] += total + error
    return lowest, highest


def cover(
    ranges: Indices, weight: Floats, factor: Floats, origin: Indices, out: Floats, lanes: int = 1
) -> None:
    """Add ``weight[i] * factor[origin[i]]`` to every cell of range i.

    An absent weight or factor is 1 and an absent origin is i. The sum runs from the right, so it
    is most precise there.
    """
    steps = np.empty((lanes, len(out) + 1, 2))
    touched = cover_lane(ranges, weight, factor, origin, steps, out, lanes=lanes)
    for lane in range(1, lanes):
        lo, hi = touched[lane]
        out[lo:hi] += steps[lane, lo + 1 : hi + 1, 0]


@kernel
def count_cover(ranges: Indices, counts: Indices) -> None:
    """How many ranges hold each cell. `counts` is zeroed, with a spare place at the end."""
    for item in range(len(ranges)):
        prefetch(counts, ranges[ahead(item, len(ranges)), 0])
        prefetch(counts, ranges[ahead(item, len(ranges)), 1])
        counts[unsigned(ranges[item, 0])] += 1
        counts[unsigned(ranges[item, 1])] -= 1
    total = 0
    for cell in range(len(counts)):
        total += counts[cell]
        counts[cell] = total


@kernel
def stab(ranges: Indices, below: Indices, reach: Indices, chosen: Bools) -> None:
    """Add to the chosen cells the fewest that leave no range without one.

    `below` counts the chosen cells below each cell. `reach` is work space filled with -1.
    """
    for item in range(len(ranges)):
        lo, hi = ranges[item, 0], ranges[item, 1]
        if below[unsigned(lo)] == below[unsigned(hi)]:
            reach[hi - 1] = larger(reach[hi - 1], lo)
    latest = -1
    for cell in range(len(chosen)):
        if reach[cell] > latest:
            chosen[cell], latest = True, cell
