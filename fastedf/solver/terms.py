"""Gather the rows of a blocked incidence into an `Objective`."""

from functools import partial

import numpy as np

from fastedf.arrays import NO_FLOATS, Bools, Floats, Indices, offsets
from fastedf.kernels.compile import concurrently, threads_for
from fastedf.kernels.terms import SPARE, file_long_ranges, sum_tallies, tally
from fastedf.reduction import Incidence, Ranges
from fastedf.solver.objective import Objective

NO_RANGES: Indices = np.empty((0, 2), np.int32)


def on_hazard_scale(incidence: Incidence, block_start: Indices) -> Objective:
    """For intervals whose windows run to the end of their block.

    A block's last cell has a hazard of one, so a row that holds it has no term but its cost.
    """
    n_cells, observed, windows, weights = incidence
    last, survivors = np.zeros(n_cells, bool), np.zeros(n_cells)
    last[block_start[1:] - 1] = True
    if windows is None:
        survivors[0] = len(observed.bounds)
    else:
        survivors += np.bincount(windows.bounds[:, 0], minlength=n_cells)
    events, ranges, weight = _sorted(observed.bounds, weights, last, 2, survivors)
    if weights is not None:  # where no row is left the sum must be zero, not a rounding error
        survivors = np.where(survivors > 0, survived(incidence).cover(weights, n_cells), 0.0)
    n = len(ranges)
    terms = ranges, weight, np.array([n], np.int32), (n, n)
    return Objective(True, events, survivors, *terms, block_start, NO_FLOATS)


def survived(incidence: Incidence) -> Ranges:
    """For each row, the cells from its entry up to its own first."""
    bounds = np.zeros((incidence.n_rows, 2), np.int32)
    bounds[:, 1] = incidence.observed.bounds[:, 0]
    if incidence.windows is not None:
        bounds[:, 0] = incidence.windows.bounds[:, 0]
    return Ranges(bounds)


def on_mass_scale(incidence: Incidence, block_start: Indices) -> Objective:
    """For any rows whose windows lie within their block."""
    n_cells, weights = incidence.n_cells, incidence.weights
    if len(block_start) == 2:
        block_weight = np.array([incidence.n_rows if weights is None else weights.sum()], float)
    else:
        block = np.searchsorted(block_start, incidence.observed.hull[:, 0], "right") - 1
        block_weight = np.bincount(block, incidence.row_weights, len(block_start) - 1)

    seen, seen_weight, seen_unions, seen_union_weight = _apart(incidence.observed, weights)
    if incidence.windows is None:
        windows = _apart(Ranges(np.array([[0, n_cells]], np.int32)), block_weight)
    else:
        windows = _apart(incidence.windows, weights)
    limits, limit_weight, limit_unions, limit_union_weight = windows
    none_free = np.zeros(n_cells, bool)
    sorts = [
        partial(_sorted, seen, seen_weight, none_free, 2),
        partial(_sorted, limits, limit_weight, none_free, 1),
    ]
    (events, seen, seen_weight), (_, limits, limit_weight) = concurrently(
        sorts, min(len(seen), len(limits))
    )
    np.negative(limit_weight, out=limit_weight)

    n_plain = len(seen) + len(limits)
    sizes = np.concatenate([np.diff(seen_unions.offsets), np.diff(limit_unions.offsets)])
    return Objective(
        False,
        events,
        NO_FLOATS,
        np.concatenate([seen, limits, seen_unions.bounds, limit_unions.bounds]),
        np.concatenate([seen_weight, limit_weight, seen_union_weight, -limit_union_weight]),
        offsets(sizes) + np.int32(n_plain),
        (len(seen), n_plain + len(seen_unions.bounds)),
        block_start,
        block_weight,
    )


def _apart(sets: Ranges, weights: Floats | None) -> tuple[Indices, Floats | None, Ranges, Floats]:
    """The intervals with their weights, then the unions in order of their first cell, with a weight
    for each piece."""
    if sets.start is None:
        return sets.bounds, weights, Ranges(sets.bounds[:0]), NO_FLOATS
    is_union = np.diff(sets.start) > 1
    weights = np.ones(len(is_union)) if weights is None else weights
    rows = np.flatnonzero(is_union)
    rows |= sets.bounds[:, 0].take(sets.start[rows]).astype(np.int64) << 32
    rows.sort()  # which is several times as quick as a stable argsort
    rows &= 0xFFFF_FFFF
    unions = sets.take(rows)
    intervals = sets.bounds.take(sets.start[:-1][~is_union], axis=0)
    return intervals, weights[~is_union], unions, unions.by_piece(weights[rows])


def _sorted(
    bounds: Indices,
    weights: Floats | None,
    free: Bools,
    shortest: int,
    entering: Floats = NO_FLOATS,
) -> tuple[Floats, Indices, Floats]:
    """The weight of the ranges below the `shortest` length in each cell, and the other ranges in
    order of their first cell, with their weights. Ranges that end in a free cell are left out.

    A count of the rows `entering` at each cell becomes that of the rows known to outlive it.
    """
    # Each lane has counts for every cell, so lanes pay only where rows outnumber cells.
    n_cells = len(free)
    n_lanes = min(threads_for(bounds.size), 1 + len(bounds) // (2 * n_cells))
    events, slots = np.empty(n_cells), np.empty((n_lanes, n_cells), np.int32)
    counts = np.zeros((n_lanes, n_cells, 3), np.int32)
    tally(bounds, free, shortest, counts, lanes=n_lanes)
    n_long = sum_tallies(counts, events, slots, entering)
    del counts
    if weights is not None:
        single = (bounds[:, 1] - bounds[:, 0] < shortest) & ~free[bounds[:, 0]]
        events[:] = np.bincount(bounds[:, 0], weights * single, n_cells)
    if not n_long:
        return events, NO_RANGES, NO_FLOATS
    room = n_long + SPARE * n_lanes
    ranges, weight = np.empty((room, 2), np.int32), np.ones(room)
    given = NO_FLOATS if weights is None else weights
    file_long_ranges(bounds, given, free, shortest, slots, ranges, weight, lanes=n_lanes)
    return events, ranges[:n_long], weight[:n_long]
