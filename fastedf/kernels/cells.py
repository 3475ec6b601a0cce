"""Kernels that sweep sorted ends into innermost cells.

An end's tag holds, from the highest bits down: its piece, and the flags RIGHT, AFTER and POINT.
So ``tag >> 2`` numbers the ends. The cuts just before and after end e are 2e and 2e + 1.
"""

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, Tags
from fastedf.kernels.compile import Lane, share, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import ahead, prefetch

WINDOW, RIGHT, AFTER, POINT = 8, 4, 2, 1
NEAR_TIE_ULPS = 4
UNBOUNDED = -1  # the cut at either infinity

MAGNITUDE = 0x7FFF_FFFF_FFFF_FFFF
GOLDEN_RATIO = 0x61C8_8646_80B5_83EB


def _marks(kind: int) -> int:
    """Bits 0 and 1: an end of this kind opens a cell before or after its time. Bits 2, 3: closes.

    A window's ends count the other way round (Frydman 1994): mass gains by staying out of it.
    """
    side = 2 if kind & AFTER else 1
    lefts, rights = (0, side) if kind & RIGHT else (side, 2 * (kind & POINT))
    return rights | lefts << 2 if kind & WINDOW else lefts | rights << 2


MARKS = np.array([_marks(kind) for kind in range(16)])


@threaded_kernel
def sweep(
    lane: Lane,
    keys: Longs,
    tags: Tags,
    n_observed: int,
    start: Longs,
    ranks: Tags,
    cells: Indices,
) -> tuple[int, int, int]:
    """Find each cut that opens a cell and is followed by one that closes it.

    The pieces from `n_observed` on are windows. The last slot is spare, with a key like no other.
    A later lane must `start` at a cut that opens. To keep clear of the others, a lane numbers its
    cells from its first slot plus its own number. `ranks` receives the next cell's number at each
    end. Returns the lane's next cell, its count of near ties, and the slot after the last of them.
    """
    slot, stop = start[lane[0]], start[lane[0] + 1]
    cell, n_near, last_near = slot + lane[0], 0, 0
    previous, is_open, opened = keys[slot - 1] if slot else -MAGNITUDE, 1, UNBOUNDED
    while slot < stop:
        key, first, marks, tag = keys[unsigned(slot)], slot, 0, 0
        while keys[unsigned(slot)] == key:
            tag = signed(tags[unsigned(slot)])
            marks |= MARKS[unsigned(tag & 7 | WINDOW * (tag >> 3 >= n_observed))]
            slot += 1
        if key <= previous + NEAR_TIE_ULPS:
            n_near, last_near = n_near + 1, first
        previous = key
        for after in range(2):
            below, cut = cell, 2 * (tag >> 2) + after
            opens, closes = marks >> after & 1, marks >> after + 2 & 1
            cells[unsigned(cell), 0], cells[unsigned(cell), 1] = opened, cut
            cell += is_open & closes
            is_open = opens | (is_open & ~closes)
            opened ^= (opened ^ cut) & -opens  # the cut if it opens, without a branch
        # A while loop, so that the compiler does not prepare for long runs.
        while first < slot:
            ranks[unsigned(first)] = cell if tags[unsigned(first)] & AFTER else below
            first += 1
    cells[cell, 0], cells[cell, 1] = opened, UNBOUNDED
    return cell + is_open * (stop == len(keys) - 1), n_near, last_near


@threaded_kernel
def hand_out(lane: Lane, tags: Tags, ranks: Tags, bounds: Indices) -> None:
    """Write each end's rank to its own place. A point is one cell."""
    for slot in range(*share(len(tags), lane)):
        end, point = tags[slot] >> 2, tags[slot] & POINT
        bounds[unsigned(end)] = ranks[slot]
        bounds[unsigned(end + point)] = ranks[slot] + point


@threaded_kernel
def hash_ends(
    lane: Lane,
    bits: Longs,
    after: Bools,
    n_observed: int,
    tables: Longs,
    seen: Bools,
    kinds: Indices,
) -> None:
    """Hash the ends by time, into a table for each lane, which gives up once it is a quarter full.

    An end's kind is eight times its place in `tables`, plus 4 for a window, 2 for a right end and 1
    for AFTER. A table holds complements, so that an empty slot reads as a NaN, which no end is.
    """
    table, size = tables[lane[0]], tables.shape[1]
    (piece, stop), room = share(len(bits), lane), size // 4
    while piece < stop and room > 0:
        for side in range(2):
            word = ~bits[piece, side]
            mixed = unsigned(word ^ (word >> 32)) * unsigned(GOLDEN_RATIO)
            slot = signed(mixed >> unsigned(40)) & size - 1
            while table[unsigned(slot)] != word:
                if table[unsigned(slot)]:
                    slot = slot + 1 & size - 1
                else:
                    table[unsigned(slot)], room = word, room - 1
            kind = 8 * (size * lane[0] + slot) + 4 * (piece >= n_observed) + 2 * side
            kind += after[piece, side]
            kinds[piece, side], seen[unsigned(kind)] = kind, True
        piece += unsigned(1)


@threaded_kernel
def renumber(lane: Lane, numbers: Indices, new_number: Indices) -> None:
    for item in range(*share(len(numbers), lane)):
        numbers[item] = new_number[unsigned(numbers[item])]


@threaded_kernel
def cell_ends(
    lane: Lane, chosen: Indices, cells: Indices, values: Floats, ends: Floats, after: Bools
) -> None:
    """The ends of the chosen cells, in time."""
    for item in range(*share(len(chosen), lane)):
        prefetch(values, cells[chosen[ahead(item, len(chosen))], 0] >> 1)
        for side in range(2):
            cut, infinite = cells[chosen[item], side], np.inf if side else -np.inf
            ends[item, side] = infinite if cut == UNBOUNDED else values[unsigned(cut >> 1)]
            after[item, side] = cut & 1
