"""The log-likelihood as a function of one non-negative variable a cell.

It has one form on two scales:

    Σ events · link(x) + Σ weight · link(sum of x over a term's cells) − Σ cost · x

On the **mass scale** x is the masses, up to a factor, the link is the logarithm, there is no cost,
and a window is a term of negative weight. It serves every sample.

On the **hazard scale** x is the steps of the cumulative hazard and the link is log(1 − exp(−·)).
A cell's cost is the weight of the rows that have entered and are known to outlive it. It serves
intervals without right truncation; there it is concave, and precise however small survival gets.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_FLOATS, NO_INDICES, Bools, Floats, Indices, Longs, offsets, shrink
from fastedf.kernels import likelihood
from fastedf.kernels.compile import threads_for
from fastedf.kernels.ranges import cover, pool, range_sums
from fastedf.kernels.terms import merge
from fastedf.reduction.incidence import running_sums
from fastedf.tuning import MIN_THREADED_SIZE


class Point(NamedTuple):
    """The variables, and the link's slope at each cell and then at each range.

    A step changes the arrays in place. The gradient is ``rise - fall``; on the mass scale these
    are Turnbull's g and c.
    """

    x: Floats
    slopes: Floats
    rise: Floats
    fall: Floats

    @property
    def breach(self) -> float:
        """The largest relative breach of the Kuhn–Tucker conditions, equalities included."""
        return likelihood.worst_excess(self.x, self.rise, self.fall)


@dataclass(eq=False)
class Objective:
    """The terms in order: observed intervals, windows, observed unions, windows that are unions.

    Each piece of a union has a row of `ranges` and the union's weight. ``union_start`` gives
    the unions' first pieces, and ends with the number of ranges.
    """

    hazard: bool
    events: Floats
    cost: Floats
    ranges: Indices
    weight: Floats
    union_start: Indices
    windows_from: tuple[int, int]  # where the windows begin among the intervals and the unions
    block_start: Indices  # the first cell of each block, then the number of cells
    block_weight: Floats

    def __post_init__(self) -> None:
        self.n_cells, n_ranges = len(self.events), len(self.ranges)
        self.has_unions = len(self.union_start) > 1
        (intervals, unions), n_plain = self.windows_from, int(self.union_start[0])
        self.observed = _filled(slice(0, intervals), slice(n_plain, unions))
        self.windows = _filled(slice(intervals, n_plain), slice(unions, n_ranges))
        # Sums are taken lane by lane. The lanes depend on the data alone, and so do the bits.
        many = self.n_cells + n_ranges >= MIN_THREADED_SIZE // 2
        crowding = n_ranges / max(self.n_cells, 1)
        self.n_lanes = 1 if not many or crowding < 1.5 else 2 if crowding < 32 else 8

    def spans(self, x: Floats) -> Floats:
        """`x`, then for each range the sum of `x` over its term."""
        spans = np.empty(len(x) + len(self.ranges))
        spans[: len(x)] = x
        self._sum_ranges(x, spans[len(x) :])
        return spans

    def _sum_ranges(self, x: Floats, out: Floats) -> None:
        if len(out):
            range_sums(self.ranges, running_sums(x), out)
        if self.has_unions:
            pool(out, self.union_start)

    def at(self, x: Floats) -> Point:
        """The point `x`, which keeps that array."""
        fall = self.cost if self.hazard else np.empty(len(x))
        point = Point(x, np.empty(len(x) + len(self.ranges)), np.empty(len(x)), fall)
        self.update(point)
        return point

    def update(self, point: Point) -> None:
        """Bring the derivatives up to date with the point's `x`."""
        x, slopes, rise, fall = point
        of_ranges = slopes[len(x) :]
        self._sum_ranges(x, of_ranges)
        likelihood.link_slopes(slopes, x, self.events, self.hazard, rise)
        self._add_ranges(of_ranges, NO_INDICES, rise, fall)

    def lifted(self, point: Point, cells: Longs, origin: Indices) -> Point:
        """A point of the restriction to `cells`, with slopes for the cells alone."""
        n, own = self.n_cells, point.slopes[: len(cells)]
        rise, fall = np.zeros(n), self.cost if self.hazard else np.empty(n)
        rise[cells] = self.events[cells] * own
        self._add_ranges(point.slopes, origin, rise, fall)
        x, slopes = np.zeros(n), np.zeros(n)  # not sooner, since memory peaks in the line above
        x[cells], slopes[cells] = point.x, own
        return Point(x, slopes, rise, fall)

    def _add_ranges(self, slopes: Floats, origin: Indices, rise: Floats, fall: Floats) -> None:
        """Add the observed terms to `rise`; on the mass scale, set `fall` from the windows."""
        self._cover(self.observed, slopes, origin, rise)
        if not self.hazard:
            fall.fill(0)
            self._cover(self.windows, slopes, origin, fall)
            np.negative(fall, fall)

    def _cover(self, parts: list[slice], slopes: Floats, origin: Indices, out: Floats) -> None:
        for part in parts:
            factors = (slopes, origin[part]) if len(origin) else (slopes[part], origin)
            cover(self.ranges[part], self.weight[part], *factors, out, self.n_lanes)

    @cached_property
    def term_weight(self) -> Floats:
        """The weights, with a union's shared among its pieces so that it counts once."""
        if not self.has_unions:
            return self.weight
        sizes, weight = np.diff(self.union_start), self.weight.copy()
        weight[self.union_start[0] :] /= np.repeat(sizes, sizes)
        return weight

    def value(self, point: Point) -> tuple[float, Floats]:
        """The log-likelihood, and the link at each cell, which overwrites the point's slopes."""
        terms = self.events, self.cost, self.term_weight, self.hazard
        sums = likelihood.link_values(point.slopes, point.x, *terms, lanes=_n_parts(point))
        return sum(sums), point.slopes[: self.n_cells]

    def gain(self, point: Point, x: Floats) -> tuple[float, float]:
        """How much higher the log-likelihood is at `x` (NaN if a term is lost), and the rounding
        error of that figure."""
        terms = self.events, self.cost, self.term_weight, self.hazard
        changes = self.spans(x - point.x)
        sums = likelihood.link_gains(changes, point.slopes, *terms, lanes=_n_parts(point))
        gain, size = map(sum, zip(*sums, strict=True))
        return gain, 1e-14 * size

    def normalise(self, x: Floats) -> Floats:
        """On the mass scale, make each block's masses sum to one, in place."""
        if not self.hazard and len(self.block_start) == 2:
            x /= x.sum()
        elif not self.hazard:
            x /= np.repeat(np.add.reduceat(x, self.block_start[:-1]), np.diff(self.block_start))
        return x

    def restricted(self, chosen: Bools) -> tuple["Objective", Indices]:
        """The objective with the other cells held at zero, and each range's slope's place in it.

        The chosen cells must meet every term.
        """
        rank, events = offsets(chosen), self.events[chosen]
        n_cells, n_plain, n_ranges = len(events), int(self.union_start[0]), len(self.ranges)
        ranges, weight = np.empty((n_ranges, 2), np.int32), np.empty(n_ranges)
        origin, start = np.empty(n_ranges, np.int32), self._runs(rank)
        place = merge(self.ranges, self.weight, rank, start, events, ranges, weight, origin)
        count = place[-1]
        saved = n_plain - count
        if self.has_unions:
            ranges[count : n_ranges - saved] = rank[self.ranges[n_plain:]]
            weight[count : n_ranges - saved] = self.weight[n_plain:]
            origin[n_plain:] = n_cells + np.arange(count, n_ranges - saved)
        shrink(n_ranges - saved, ranges, weight)
        union_start = self.union_start - np.int32(saved)
        windows_from = int(place[len(place) // 2]), self.windows_from[1] - saved
        terms = ranges, weight, union_start, windows_from
        blocks = rank[self.block_start], self.block_weight
        cost = self.cost[chosen] if self.hazard else NO_FLOATS
        return Objective(self.hazard, events, cost, *terms, *blocks), origin

    def merged(self, crowding: int) -> "Objective":
        """With equal ranges as one, if there are over `crowding` ranges to a cell."""
        if len(self.ranges) <= crowding * self.n_cells:
            return self
        return self.restricted(np.ones(self.n_cells, bool))[0]

    def _runs(self, rank: Indices) -> Longs:
        """Cut the observed intervals, and then the windows, into a run for each thread."""
        edges = [0, self.windows_from[0], int(self.union_start[0])]
        if (n_runs := threads_for(self.ranges.size)) == 1:
            return np.array(edges)
        start = [0]
        for first, stop in pairwise(edges):
            lows = self.ranges[first:stop, 0]
            for run in range(1, n_runs):
                own = rank[lows[len(lows) * run // n_runs]] if len(lows) else 0
                start.append(first + bisect_left(lows, own, key=rank.__getitem__))
            start.append(stop)
        return np.array(start)


def _n_parts(point: Point) -> int:
    """The lanes of a plain sum over the terms, which cost no memory."""
    return 8 if len(point.slopes) >= MIN_THREADED_SIZE else 1


def _filled(*parts: slice) -> list[slice]:
    return [part for part in parts if part.start < part.stop]
