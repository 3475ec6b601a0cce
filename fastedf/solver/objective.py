"""The log-likelihood as a function of one non-negative variable a cell.

It has one form on two scales:

    Σ events · link(x) + Σ weight · link(sum of x over a term's cells) − Σ survivors · x

On the **mass scale** x is the masses, up to a factor, the link is the logarithm, there are no
survivors, and a window is a term of negative weight. It serves every sample.

On the **hazard scale** x is the steps of the cumulative hazard and the link is log(1 − exp(−·)).
A cell's survivors are the rows that have entered and are known to outlive it. It serves intervals
without right truncation; there it is concave, and precise however small survival gets.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fastedf import tuning
from fastedf.arrays import (
    NO_FLOATS,
    NO_INDICES,
    Bools,
    Floats,
    Indices,
    Longs,
    inner,
    offsets,
    shrink,
)
from fastedf.kernels import likelihood
from fastedf.kernels.compile import concurrently
from fastedf.kernels.knots import Laplacian
from fastedf.kernels.likelihood import Point
from fastedf.kernels.merge import Unions, merge, merge_unions, runs
from fastedf.kernels.ranges import cover, pool, range_sums
from fastedf.reduction.incidence import add_cover, running_sums
from fastedf.solver.hessian import Hessian
from fastedf.solver.protocols import Quadratic


@dataclass(eq=False)
class Objective:
    """The terms in order: observed intervals, windows, observed unions, windows that are unions.

    Each piece of a union has a row of `ranges` and the union's weight. ``union_start`` gives
    the unions' first pieces, and ends with the number of ranges.
    """

    hazard: bool
    events: Floats
    survivors: Floats
    ranges: Indices
    weight: Floats
    union_start: Indices
    windows_from: tuple[int, int]  # where the windows begin among the intervals and the unions
    block_start: Indices  # the first cell of each block, then the number of cells
    block_weight: Floats
    ill_conditioned: bool = False  # what the solves so far have found

    def __post_init__(self) -> None:
        self.n_cells, n_ranges = len(self.events), len(self.ranges)
        self.has_unions = len(self.union_start) > 1
        (intervals, unions), n_plain = self.windows_from, int(self.union_start[0])
        self.observed = _filled(slice(0, intervals), slice(n_plain, unions))
        self.windows = _filled(slice(intervals, n_plain), slice(unions, n_ranges))
        # With exact values alone, the likelihood is concave in the logarithms of the masses.
        self.logarithmic = not (self.hazard or self.observed) and bool(self.events.all())
        # Sums are taken lane by lane. The lanes depend on the data alone, and so do the bits.
        many = self.n_cells + n_ranges >= tuning.MIN_THREADED_SIZE // 2
        n_observed = intervals + unions - n_plain
        crowding = max(n_observed, n_ranges - n_observed) / max(self.n_cells, 1)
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
        exposure = self.survivors if self.hazard else np.empty(len(x))
        point = Point(x, np.empty(len(x) + len(self.ranges)), np.empty(len(x)), exposure)
        self.update(point)
        return point

    def update(self, point: Point) -> None:
        """Bring the derivatives up to date with the point's `x`."""
        x, slopes, score, exposure = point
        of_ranges = slopes[len(x) :]
        self._sum_ranges(x, of_ranges)
        likelihood.link_slopes(slopes, x, self.events, self.hazard, score)
        self._add_ranges(of_ranges, NO_INDICES, score, exposure)

    def embedded(self, point: Point, cells: Longs, origin: Indices) -> Point:
        """A point of the restriction to `cells`, with slopes for the cells alone."""
        n, own = self.n_cells, point.slopes[: len(cells)]
        score, exposure = np.zeros(n), self.survivors if self.hazard else np.empty(n)
        score[cells] = self.events[cells] * own
        self._add_ranges(point.slopes, origin, score, exposure)
        x, slopes = np.zeros(n), np.zeros(n)  # not sooner, since memory peaks in the line above
        x[cells], slopes[cells] = point.x, own
        return Point(x, slopes, score, exposure)

    def _add_ranges(self, slopes: Floats, origin: Indices, score: Floats, exposure: Floats) -> None:
        """Add the observed terms to `score`; on the mass scale, set `exposure` from the windows."""
        if self.hazard:
            self._cover(self.observed, slopes, origin, score)
            return
        exposure.fill(0)
        sides = (self.observed, slopes, origin, score), (self.windows, slopes, origin, exposure)
        # If a side is not cut into lanes, the other can have the second thread.
        size = len(self.ranges) if self.n_lanes == 1 else 0
        concurrently([partial(self._cover, *side) for side in sides if side[0]], size)
        np.negative(exposure, exposure)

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
        terms = self.events, self.survivors, self.term_weight, self.hazard
        sums = likelihood.link_values(point.slopes, point.x, *terms, lanes=_n_parts(point))
        return sum(sums), point.slopes[: self.n_cells]

    def gain(self, point: Point, x: Floats) -> tuple[float, float]:
        """How much higher the log-likelihood is at `x` (NaN if a term is lost), and the rounding
        error of that figure."""
        terms = self.events, self.survivors, self.term_weight, self.hazard
        changes = self.spans(x - point.x)
        sums = likelihood.link_gains(changes, point.slopes, *terms, lanes=_n_parts(point))
        gain, size = map(sum, zip(*sums, strict=True))
        return gain, 1e-14 * size

    def kkt_residual(self, point: Point) -> float:
        """The largest relative breach of the Kuhn–Tucker conditions, equalities included."""
        return likelihood.kkt_residual(point.x, point.score, point.exposure)

    def quadratic(self, point: Point, *, for_step: bool = False) -> Quadratic:
        """The model at a point. One `for_step` is damped and primal-dual, and overwrites the
        point's derivatives, which saves a fifth of a fit's memory.

        The mass scale leaves each block's total free, so there a penalty holds it at one.
        """
        x, n = point.x, self.n_cells
        out = Point(
            x,
            point.slopes if for_step else np.empty(len(point.slopes)),
            point.score if for_step else np.empty(n),
            point.exposure if for_step and not self.hazard else np.empty(n),
        )
        damping = self._damping(point) if for_step else 0.0
        em_scaling = np.empty(n) if self.observed else NO_FLOATS
        likelihood.second_derivatives(
            self.weight, self.events, self.hazard, point, out, em_scaling, damping
        )
        if self.logarithmic:
            out.exposure.fill(-np.inf)
        penalty = NO_FLOATS if self.hazard else 2 * self.block_weight
        diagonal, edge_weight = out.slopes[:n], out.slopes[n:]
        matrix = Laplacian(
            self.ranges, edge_weight, self.union_start, diagonal, self.block_start, penalty
        )
        hessian = Hessian(matrix, x, em_scaling, ill_conditioned=self.ill_conditioned)
        return Quadratic(hessian, out.score, out.exposure)

    def _damping(self, point: Point) -> float:
        """Levenberg and Marquardt's, which fades with the residual and so keeps Newton's pace."""
        fading = tuning.DAMPING_IN_RESIDUAL * min(1.0, self.kkt_residual(point)) * self.n_cells
        return (tuning.DAMPING + fading) / (point.x.sum() or 1.0)

    def move(self, point: Point, start: Floats, step: Floats, length: float) -> float:
        """Put the point some `length` along a step from `start`, and give the slope there.

        The slope is minus infinity if the step has emptied a term.
        """
        x = point.x
        if self.logarithmic:
            step = step / start
            length /= max(max(step.max(), -step.min()) / tuning.MAX_LOG_STEP, 1)
            np.exp(np.multiply(step, length, out=x), out=x)
            x *= start
        else:
            np.maximum(start + (step if length == 1 else length * step), 0.0, out=x)
        self.normalise(x)
        self.update(point)
        if point.slopes[len(x) :].min(initial=1.0) == 0:
            return -np.inf
        if self.logarithmic:
            step *= x
        return inner(step, point.score - point.exposure)

    def largest_relative_change(self, x: Floats, step: Floats) -> float:
        """Of any term's probability, to first order."""
        changes = np.abs(self.spans(step) * self.at(x).slopes)
        return changes[np.append(self.events, self.weight) != 0].max()

    def observed_below_zero(self, values: Floats) -> Indices:
        """The ranges of the observed terms over whose cells `values` has a negative sum."""
        if not self.observed:
            return self.ranges[:0]
        self._sum_ranges(values, sums := np.empty(len(self.ranges)))
        below = (sums < 0).nonzero()[0]
        return self.ranges[below[self.weight[below] > 0]]

    def em_steps(self, point: Point, n_steps: int) -> Point:
        """Move a point by multiplicative steps, which mend errors of scale faster than Newton's."""
        inside: Floats | float = 0.0
        if self.hazard:
            inside = add_cover(self.events.copy(), self.ranges, self.weight)
        for _ in range(n_steps):
            factor = (point.score + inside) / (point.exposure + inside)
            # A probability too small to sum gives no usable factor.
            np.multiply(point.x, factor, out=point.x, where=(factor > 0) & (factor < np.inf))
            self.normalise(point.x)
            self.update(point)
        return point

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
        cells, rank, n_ranges = np.flatnonzero(chosen), offsets(chosen), len(self.ranges)
        events = self.events.take(cells)
        ranges, weight = np.empty((n_ranges, 2), np.int32), np.empty(n_ranges)
        origin = np.empty(n_ranges, np.int32)
        start = runs(self.ranges, [0, self.windows_from[0], int(self.union_start[0])], rank)
        place = merge(self.ranges, self.weight, rank, start, events, ranges, weight, origin)
        union_start, union_windows = np.full(len(self.union_start), place[-1], np.int32), place[-1]
        if self.has_unions:
            unions = Unions(self.ranges, self.weight, self.union_start)
            latest = np.zeros((tuning.RECENT_UNIONS, 3), np.int64)
            count = merge_unions(unions, rank, latest, Unions(ranges, weight, union_start), origin)
            shrink(count + 1, union_start)
            union_windows += int(np.count_nonzero(weight[place[-1] : union_start[-1]] > 0))
        shrink(union_start[-1], ranges, weight)
        terms = ranges, weight, union_start, (place[len(place) // 2], union_windows)
        blocks = rank[self.block_start], self.block_weight
        survivors = self.survivors.take(cells) if self.hazard else NO_FLOATS
        small = Objective(self.hazard, events, survivors, *terms, *blocks, self.ill_conditioned)
        return small, origin

    def merged(self, crowding: int) -> "Objective":
        """With equal ranges as one, if there are over `crowding` ranges to a cell."""
        if len(self.ranges) <= crowding * self.n_cells:
            return self
        return self.restricted(np.ones(self.n_cells, bool))[0]


def _n_parts(point: Point) -> int:
    """The lanes of a plain sum over the terms, which cost no memory."""
    return 8 if len(point.slopes) >= tuning.MIN_THREADED_SIZE else 1


def _filled(*parts: slice) -> list[slice]:
    return [part for part in parts if part.start < part.stop]
