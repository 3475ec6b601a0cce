"""The terms of the full likelihood, as functions of the baseline's steps of cumulative hazard.

Write H for a sum of steps, r for a row's rate, and link(u) for log(1 - exp(-u)). The logarithm of
the chance that a lifetime lies in (left, right] is

    proportional hazards    -r H(left) + link(r H(left, right))
    proportional odds       -H(left) + link(H(left, right)) + log r + end(left) + end(right)

where end(t) = log((1 + odds) / (1 + r odds)) for the baseline's odds of failure by t. An infinite
right end leaves only the terms in `left`, and a window gives the same terms with the other sign.
"""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Indices, offsets, shrink
from fastedf.kernels.merge import merge
from fastedf.regression.layout import Layout


class Group(NamedTuple):
    """A term of one kind for each of some `rows`. It is an end's if `of_odds`, and else a link.

    `origin` has the place of each one's span: its only cell, or the number of cells plus its range.
    """

    of_odds: bool
    sign: float
    rows: Indices
    origin: Indices


class Terms(NamedTuple):
    """The distinct ranges of cells that the groups' terms span.

    `has_events` marks the cells that are all of some row, and `observed` the ranges that are.
    """

    has_events: Bools
    ranges: Indices
    observed: Bools
    groups: list[Group]

    @property
    def n_cells(self) -> int:
        return len(self.has_events)

    def restricted(self, chosen: Bools) -> "Terms":
        """On fewer cells, which must meet every observed range."""
        rank = offsets(chosen)
        has_events, ranges, observed, place = _merged(self.ranges, self.observed, rank)
        place = np.concatenate([rank[:-1], place])
        groups = [group._replace(origin=place.take(group.origin)) for group in self.groups]
        return Terms(has_events | self.has_events[chosen], ranges, observed, groups)


def terms_of(layout: Layout, odds: bool) -> Terms:
    """A row that fills its window says nothing, and has no terms."""
    windows, is_last = layout.windows, layout.is_last
    telling = np.ones(len(layout.order), bool)
    if windows is not None:
        telling = windows.view(np.int64)[:, 0] != layout.observed.view(np.int64)[:, 0]
    sets = [(1.0, layout.observed, _rows(telling[: layout.n_ending]))]
    if windows is not None:
        sets.append((-1.0, windows, _rows(telling & ~is_last[windows[:, 1] - 1])))
    parts = [bounds.take(rows, 0) for _, bounds, rows in sets]
    sizes = list(map(len, parts))
    if odds:  # an end's span is the range from the start of its block
        cells = np.arange(layout.n_cells, dtype=np.int32)
        parts.append(np.column_stack([layout.first_cells(cells), cells]))
    ranges = np.concatenate(parts) if len(parts) > 1 else parts[0]
    del parts
    is_row = np.arange(len(ranges)) < sizes[0]
    has_events, ranges, observed, origin = _merged(ranges, is_row, offsets(np.ones_like(is_last)))
    *links, ends = np.split(origin, np.cumsum(sizes))
    groups = [Group(False, sign, rows, at) for (sign, _, rows), at in zip(sets, links, strict=True)]
    for sign, bounds, rows in sets if odds else ():
        entered = _rows(telling & ~np.roll(is_last, 1)[bounds[:, 0]])
        groups.append(Group(True, sign, entered, ends[bounds[entered, 0]]))
        groups.append(Group(True, sign, rows, ends[bounds[rows, 1]]))
    return Terms(has_events, ranges, observed, [group for group in groups if len(group.rows)])


def _rows(chosen: Bools) -> Indices:
    return np.flatnonzero(chosen).astype(np.int32)


def _merged(
    ranges: Indices, observed: Bools, rank: Indices
) -> tuple[Bools, Indices, Bools, Indices]:
    """The first three fields of `Terms` on the cells that `rank` counts, and the origins."""
    events, origin = np.zeros(rank[-1]), np.empty(len(ranges), np.int32)
    merged, count = np.empty_like(ranges), np.empty(len(ranges))
    run = np.array([0, len(ranges)])
    size = merge(ranges, observed.astype(np.float64), rank, run, events, merged, count, origin)[-1]
    shrink(size, merged)
    return events > 0, merged, count[:size] > 0, origin
