"""Put a sample's finite ends in order: by hashing if the times are few, and by sorting if not."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Indices, Longs, Tags
from fastedf.kernels import sort
from fastedf.kernels.cells import MAGNITUDE, hand_out, hash_ends, renumber
from fastedf.kernels.compile import threads_for
from fastedf.sample import Sets
from fastedf.tuning import (
    ENDS_IN_BUCKET,
    ENDS_LOOKED_AT,
    MAX_BUCKETS,
    MAX_TABLES,
    TABLE_SLOTS,
    TINY_SAMPLE,
)

_ONE_BUCKET: Longs = np.array([0, 0, 62])
_COUNT_ONLY = np.empty(0, np.int64), np.empty(0, np.uint32)


class SortedEnds(NamedTuple):
    """Every end on its own, and a spare slot. The tags number the rows of `values`."""

    keys: Longs
    tags: Tags
    n_observed: int
    values: Floats

    def bounds(self, ranks: Tags, n_cells: int, n_pieces: int) -> Indices:
        """Each piece's range of cells, given the number of cells below each of these ends."""
        infinite = np.array([0, n_cells], np.int32).view(np.int64)
        bounds = np.full(n_pieces, infinite[0]).view(np.int32)
        hand_out(self.tags[:-1], ranks[:-1], bounds)
        return bounds.reshape(-1, 2)


class HashedEnds(NamedTuple):
    """One end for each `kind`, and the kinds of all the ends."""

    keys: Longs
    tags: Tags
    n_observed: int
    values: Floats
    kind: Longs
    unbounded: Longs  # the kinds of the infinite ends
    kinds: Indices
    n_slots: int

    def bounds(self, ranks: Tags, n_cells: int, n_pieces: int) -> Indices:
        rank = np.empty(8 * self.n_slots, np.int32)
        rank[self.kind], rank[self.unbounded] = ranks[:-1], n_cells * (self.unbounded >> 1 & 1)
        renumber(self.kinds.ravel(), rank)
        return self.kinds


def ordered_ends(sets: Sets, n_observed: int) -> SortedEnds | HashedEnds:
    # Hashing is quickest on many rows with few times; a tiny sample gains by compiling less.
    n_pieces = len(sets.ends)
    promising = n_pieces <= TINY_SAMPLE or (n_pieces > TABLE_SLOTS // 2 and _repeats(sets.ends))
    hashed = _hashed(sets, n_observed) if promising else None
    return hashed or SortedEnds(*_sorted(sets), n_observed, sets.ends)


def _repeats(ends: Floats) -> bool:
    """Whether a table might hold all the times, by Chao's estimate of their number."""
    some = np.sort(ends.take(np.random.default_rng(0).integers(ends.size, size=ENDS_LOOKED_AT)))
    counts = np.diff(np.flatnonzero(some[1:] != some[:-1]))
    once, twice = np.count_nonzero(counts == 1), np.count_nonzero(counts == 2)
    return bool(once**2 / (2 * twice + 2) <= TABLE_SLOTS)


def _hashed(sets: Sets, n_observed: int) -> HashedEnds | None:
    n_slots = min(TABLE_SLOTS, 4 << sets.ends.size.bit_length())
    tables = np.zeros((min(threads_for(sets.ends.size), MAX_TABLES), n_slots), np.int64)
    seen, kinds = np.zeros(8 * tables.size, bool), np.empty(sets.ends.shape, np.int32)
    hash_ends(
        sets.ends.view(np.int64), sets.after, n_observed, tables, seen, kinds, lanes=len(tables)
    )
    if max(np.count_nonzero(table) for table in tables) >= n_slots // 4:
        return None
    table, kind = tables.ravel(), seen.nonzero()[0]
    times = (~table[kind >> 3]).view(np.float64)
    finite = np.isfinite(times)
    kind, unbounded = kind[finite][times[finite].argsort()], kind[~finite]
    bits, n = ~table[kind >> 3], len(kind)
    keys, tags = np.empty(n + 1, np.int64), np.empty(n + 1, np.uint32)
    # Each kind stands for a piece of its own, and the windows' come last.
    piece = np.arange(n) + n * (kind >> 2 & 1)
    keys[:-1], tags[:-1] = bits ^ (bits >> 63 & MAGNITUDE), 8 * piece + 2 * (kind & 3)
    values = np.tile(bits.view(np.float64)[:, None], (2, 2))
    return HashedEnds(keys, tags, n, values, kind, unbounded, kinds, tables.size)


def _sorted(sets: Sets) -> tuple[Longs, Tags]:
    bits, n_lanes = sets.ends.view(np.int64), threads_for(sets.ends.size)
    n_buckets = min(1 + bits.size // ENDS_IN_BUCKET, MAX_BUCKETS)
    scale = _bucket_scale(sets.ends.ravel(), n_buckets) if n_buckets > 1 else _ONE_BUCKET
    sizes = np.zeros((n_lanes, n_buckets), np.int64)
    sort.deal(bits, sets.after, scale, sizes, *_COUNT_ONLY, lanes=n_lanes)

    edges = np.zeros(sizes.size + 1, np.int64)
    edges[1:] = sizes.T.cumsum()
    slots, start = edges[:-1].reshape(-1, n_lanes).T.copy(), edges[::n_lanes].copy()
    keys, tags = np.empty(start[-1] + 1, np.int64), np.empty(start[-1] + 1, np.uint32)
    sort.deal(bits, sets.after, scale, slots, keys, tags, lanes=n_lanes)

    room = (n_lanes, sort.BINS_A_KEY * (start[1:] - start[:-1]).max() + 4)
    work = np.empty(room, np.int64), np.empty(room, np.int32), np.empty(room, np.int64)
    sort.sort_buckets(keys, tags, start, *work, lanes=n_lanes)
    return keys, tags


def _bucket_scale(values: Floats, n_buckets: int) -> Longs:
    """Spread a sample of the values over the buckets. A poor choice costs time alone."""
    some = values[:: len(values) // 1024 | 1]  # an odd stride meets left and right ends
    some = some[np.isfinite(some) & (some != 0)]
    if not len(some):
        return _ONE_BUCKET
    magnitudes = np.abs(some).view(np.int64)
    floor = int(magnitudes.min())
    levels = (magnitudes - floor) * np.sign(some).astype(np.int64)
    low, high = int(levels.min()), int(levels.max())
    drop = min(((high - low) // n_buckets).bit_length(), 62)
    return np.array([floor, low >> drop, drop])
