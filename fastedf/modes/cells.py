"""Cells that are a mode and an interval, laid out on one line for the solver.

Each mode has cells of its own. A last group, of no mode, has those that only survivors and masked
failures hold, for which every mode would serve alike. A failure holds a range of its own mode's
cells; any other row, and every window, holds a range in each group. Neighbouring groups run in
opposite directions, so that ranges which reach the end of time join in pairs.
"""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, offsets, owners
from fastedf.modes.rows import Codes, ModeRows
from fastedf.reduction import Cells, Incidence, Ranges, incidence_on, reduce
from fastedf.sample import Sample, Sets


class Group(NamedTuple):
    """The ranges of one group's cells: of its own failures, of the rows of any mode, and of all
    the windows. A range may be empty."""

    n_cells: int
    own: Ranges
    shared: Ranges
    windows: Ranges | None


class Layout(NamedTuple):
    """The `incidence` on the line, and where on it each group's cells lie, in order of time."""

    incidence: Incidence
    places: list[Indices]


def innermost(rows: ModeRows) -> tuple[Layout, list[Sets]]:
    """The only cells in which the maximum can have mass, and each group's ends."""
    members, groups, ends = _members(rows), [], list[Sets]()
    for code, own in enumerate(members):
        cells, (n_cells, observed, windows, _) = reduce(_as_seen_by(rows, code))
        shared, failures = observed.take(members[-1]), observed.take(own)
        kept = failures.depth(n_cells) > 0
        if code == rows.n_modes:
            kept &= ~_containing(cells, ends)
        rank = offsets(kept)
        failures, shared = _renumbered(failures, rank), _renumbered(shared, rank)
        groups.append(
            Group(int(rank[-1]), failures, shared, windows and _renumbered(windows, rank))
        )
        ends.append(cells.sets(np.flatnonzero(kept)))
    return _side_by_side(groups, members, rows.sample), ends


def on_cells(rows: ModeRows, ends: list[Sets]) -> Layout:
    """The layout of given cells, of which every row must hold some."""
    members, groups = _members(rows), []
    for own, cells in zip(members, ends, strict=True):
        n_cells, observed, windows, _ = incidence_on(rows.sample, cells)
        groups.append(Group(n_cells, observed.take(own), observed.take(members[-1]), windows))
    return _side_by_side(groups, members, rows.sample)


def _members(rows: ModeRows) -> list[Longs]:
    return [np.flatnonzero(rows.codes == code) for code in range(rows.n_modes + 1)]


def _as_seen_by(rows: ModeRows, code: int) -> Sample:
    """The sample in which the failures of other modes keep only their windows."""
    sample, sets = rows.sample, rows.sample._sets
    other = np.flatnonzero((rows.known & (rows.codes != code))[_owner(sample._observed)])
    ends, after = sets.ends.copy(), sets.after.copy()
    ends.view(np.complex128)[other], after.view(np.uint16)[other] = complex(-np.inf, np.inf), 0x101
    return sample._with(Sets(ends, after, sets.start), len(sample), None)


def _owner(sets: Sets) -> Codes | slice:
    return slice(None) if sets.start is None else sets.owner


def _containing(cells: Cells, others: list[Sets]) -> Bools:
    """The cells that contain a cell of some mode, which is in all their rows and in more."""
    cuts = cells.sets().cuts
    found = np.zeros(len(cuts), bool)
    for sets in others:
        inner = sets.cuts
        around = np.minimum(cuts[:, 1].searchsorted(inner[:, 1]), len(cuts) - 1)
        found[around[(cuts[around, 0] <= inner[:, 0]) & (inner[:, 1] <= cuts[around, 1])]] = True
    return found


def _renumbered(ranges: Ranges, rank: Indices) -> Ranges:
    return Ranges(rank.take(ranges.bounds), ranges.start)


def _side_by_side(groups: list[Group], members: list[Longs], sample: Sample) -> Layout:
    """The incidence has the failures mode by mode, and then the other rows."""
    n_modes, weights = len(groups) - 1, sample._weights
    # A sandwich needs every row, and rows with windows are seldom alike.
    if sample._sets.start is None and sample._windows is None and sample.weight_type == "count":
        kept, weights = _merged_survivors(groups, members[-1], sample)
        groups = [group._replace(shared=group.shared.take(kept)) for group in groups]
        members = [*members[:-1], members[-1][kept]]
    # The group of no mode is mostly the survivors' one cell, which belongs where time turns round.
    order = [0, n_modes, *range(1, n_modes)]
    start = dict(zip(order, offsets(np.array([groups[k].n_cells for k in order])), strict=False))

    def placed(ranges: Ranges, code: int) -> Ranges:
        if code % 2 and code < n_modes:
            ranges = ranges.reflected(groups[code].n_cells)
        return Ranges(ranges.bounds + start[code], ranges.start)

    filled = [code for code in order if groups[code].n_cells]
    shared = _unions([placed(groups[code].shared, code) for code in filled])
    observed = _stacked([*(placed(groups[code].own, code) for code in range(n_modes)), shared])
    row_order, windows = np.concatenate(members), None
    if sample._windows is not None:
        windows = _unions(
            [placed(w.take(row_order), k) for k in filled if (w := groups[k].windows)]
        )
    weights = None if weights is None else weights[row_order]
    places = []
    for code, group in enumerate(groups):
        cells = np.arange(group.n_cells, dtype=np.int32)
        places.append(placed(Ranges(np.column_stack([cells, cells + 1])), code).bounds[:, 0])
    n_cells = sum(group.n_cells for group in groups)
    return Layout(Incidence(n_cells, observed, windows, weights), places)


def _merged_survivors(groups: list[Group], rows: Longs, sample: Sample) -> tuple[Longs, Floats]:
    """Which of the `rows` of any mode to keep, and weights by which they stand for their equals.

    A later survivor's ranges start no sooner, so those whose starts have one sum are equal.
    """
    survives = np.isinf(sample.right[rows])
    survivors, weights = np.flatnonzero(survives), sample.weights.copy()
    key = np.sum([group.shared.bounds[survivors, 0] for group in groups], axis=0)
    totals = np.bincount(key, weights[rows[survivors]])
    chosen = np.zeros(len(totals), np.int64)
    chosen[key] = survivors
    chosen = chosen[totals > 0]
    weights[rows[chosen]] = totals[totals > 0]
    return np.append(np.flatnonzero(~survives), chosen), weights


def _unions(parts: list[Ranges]) -> Ranges:
    """For each row, the union of its ranges in parts that follow one another on the line."""
    if not len(parts[0].bounds):
        return parts[0]
    if all(part.start is None for part in parts):
        pairs = np.column_stack([part.bounds.view(np.int64) for part in parts])
        start = np.arange(0, pairs.size + 1, len(parts), dtype=np.int32)
        return Ranges(pairs.view(np.int32).reshape(-1, 2), start).tidied()
    owner = np.concatenate([owners(part.offsets) for part in parts])
    bounds = np.concatenate([part.bounds for part in parts])[np.argsort(owner, kind="stable")]
    return Ranges(bounds, offsets(np.bincount(owner))).tidied()


def _stacked(parts: list[Ranges]) -> Ranges:
    """The rows of each part in turn."""
    sizes = np.concatenate([np.diff(part.offsets) for part in parts])
    joined = Ranges(np.concatenate([part.bounds for part in parts]), offsets(sizes))
    return joined.tidied() if any(part.start is not None for part in parts[:-1]) else joined
