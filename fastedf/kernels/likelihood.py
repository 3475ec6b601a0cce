"""Kernels for the terms of the log-likelihood and for the Kuhn–Tucker check.

A term is ``weight * link(span)``, where the span is the sum of the variables over the term's
cells. On the mass scale the link is log(span); on the hazard scale, log(1 - exp(-span)).
"""

import math
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs
from fastedf.kernels.compile import Lane, helper, kernel, share, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import larger, power_of_two, smaller
from fastedf.kernels.ranges import two_sum

# Below this, series give a gain's second-order part to 1e-7, and far sooner than the functions.
SMALL = 2.0**-5
LOG_2 = math.log(2)
# A cell with events can never be empty, so one step takes at most this share of it.
MOST_SHRINKAGE = 0.8
# The primal-dual curvature of a cell is at least this share of its own term's.
LEAST_BALANCE = 0.5


class Point(NamedTuple):
    """The variables, and the link's slope at each cell and then at each range.

    A step changes the arrays in place. The gradient is ``score - exposure``; on the mass scale
    these are Turnbull's g and c.
    """

    x: Floats
    slopes: Floats
    score: Floats
    exposure: Floats


@helper
def slope_at(span: float, hazard: bool) -> float:
    """The link's derivative; zero for an empty span, which only a term without weight has."""
    growth = span
    if hazard:
        # exp(span) - 1 from a power of two and a series: no call and no branch, so it vectorises.
        capped = smaller(span, 128.0)
        doublings = np.int32(capped * (1 / LOG_2) + 0.5)
        rest, series = capped - doublings * LOG_2, 1.0
        for order in range(13, 1, -1):
            series = 1 + rest * (1 / order) * series
        scale = power_of_two(doublings)
        growth = scale * rest * series + (scale - 1)
    return 1 / growth if span > 0 else 0.0


@helper
def gain_of(change: float, slope: float, hazard: bool) -> float:
    """The link's change for a change of the span, without cancellation."""
    c = change
    if hazard and abs(c) < SMALL:
        c *= 1 - c * (1 / 2 - c * (1 / 6 - c * (1 / 24 - c * (1 / 120 - c * (1 / 720)))))
    elif hazard:
        c = 1 - math.exp(-c)
    r = c * slope
    if abs(r) < SMALL and slope:
        return r * (1 - r * (1 / 2 - r * (1 / 3 - r * (1 / 4 - r * (1 / 5 - r * (1 / 6))))))
    # A span that all but vanishes at either end counts as lost, whatever the sign of its weight.
    return math.log(1 + r) if slope and 1e-9 < 1 + r < 1e9 else math.nan


@threaded_kernel
def link_slopes(
    lane: Lane, slopes: Floats, x: Floats, events: Floats, hazard: bool, score: Floats
) -> None:
    """The link's slope at each cell, and then at each range, whose span `slopes` holds.

    `score` receives the derivative of each cell's own term.
    """
    spans = slopes[len(x) :]
    for cell in range(*share(len(x), lane)):
        slope = slopes[cell] = slope_at(x[cell], hazard)
        score[cell] = events[cell] * slope
    for item in range(*share(len(spans), lane)):
        spans[item] = slope_at(spans[item], hazard)


@threaded_kernel
def second_derivatives(
    lane: Lane,
    weight: Floats,
    events: Floats,
    hazard: bool,
    point: Point,
    out: Point,
    em: Floats,
    damping: float,
) -> None:
    """What a quadratic model needs. `out` may share its arrays with the point.

    In `out`, `slopes` receives the curvature of each cell's own term and then each range's, `score`
    the gradient, and `exposure` the least step; `x` is left alone. Unless it is absent, `em`
    receives the step that EM takes for a unit gradient.

    Without `damping` the curvature is exact. With it, that share of the exposure is added, and the
    form is primal-dual: at the maximum a cell's own term balances all the rest, and taking its
    curvature from them mends an error of scale in one step.
    """
    x, slopes, score, exposure = point
    for cell in range(*share(len(x), lane)):
        slope, up, down, size = slopes[cell], score[cell], exposure[cell], x[cell]
        own = events[cell] * slope
        from_ranges = up - own
        balance = larger(down - from_ranges, own * LEAST_BALANCE) if own and damping else own
        out.slopes[cell], out.score[cell] = balance * (slope + hazard) + damping * down, up - down
        out.exposure[cell] = -size * (MOST_SHRINKAGE if own else 1.0)
        if len(em):
            em[cell] = (
                size / up * from_ranges / (up + hazard * size * up) if from_ranges > 0 else 0.0
            )
    of_ranges, curvature = slopes[len(x) :], out.slopes[len(x) :]
    for item in range(*share(len(weight), lane)):
        curvature[item] = weight[item] * of_ranges[item] * (of_ranges[item] + hazard)


@threaded_kernel
def link_values(
    lane: Lane,
    slopes: Floats,
    x: Floats,
    events: Floats,
    survivors: Floats,
    weight: Floats,
    hazard: bool,
) -> float:
    """Replace each slope by the link's value, and sum each lane's share of the log-likelihood."""
    total = error = 0.0
    for term in range(*share(len(slopes), lane)):
        link = slopes[term] = -math.log(slopes[term] + hazard) if slopes[term] else -math.inf
        if term < len(x):
            value = events[term] * link if events[term] else 0.0
            value -= survivors[term] * x[term] if hazard else 0.0
        else:
            value = weight[unsigned(signed(term) - len(x))] * link
        total, lost = two_sum(total, value)
        error += lost
    return total + error if error == error else total


@threaded_kernel
def link_gains(
    lane: Lane,
    changes: Floats,
    slopes: Floats,
    events: Floats,
    survivors: Floats,
    weight: Floats,
    hazard: bool,
) -> tuple[float, float]:
    """The gain from changes of the cells' and then the ranges' spans, and the sum of its parts'
    sizes."""
    total = size = 0.0
    first, stop = share(len(changes), lane)
    for term in range(first, stop):
        item = signed(term) - len(events)
        count, gain = events[term] if item < 0 else weight[unsigned(item)], 0.0
        if count:
            gain = count * gain_of(changes[term], slopes[term], hazard)
        if hazard and item < 0:
            gain -= survivors[term] * changes[term]
        total, size = total + gain, size + abs(gain)
    return total, size


@kernel
def hazard_excess(
    x: Floats,
    slopes: Floats,
    score: Floats,
    exposure: Floats,
    last: Indices,
    entering: Floats,
    out: Floats,
) -> float:
    """Turnbull's g / c - 1 for each cell, from the derivatives on the hazard scale; the largest.

    With S the survival before a cell and h its chance of failure, the derivative is
    S (g - c) + Σ mass (g - c) over the earlier cells. That sum and S c both shrink by 1 - h from
    cell to cell, so nothing underflows or cancels however small S is.
    """
    earlier = scaled_exposure = largest = 0.0
    block = 0
    for cell in range(unsigned(len(out))):
        slope = score[cell] - exposure[cell]
        scaled_exposure += entering[cell] if cell < len(entering) else 0.0
        out[cell] = (slope - earlier) / scaled_exposure
        largest = larger(largest, out[cell]) if out[cell] == out[cell] else math.inf
        if cell == last[block]:
            earlier, scaled_exposure, block = 0.0, 0.0, block + 1
        elif x[cell] > 0:
            odds = slopes[cell]
            fails = 1 / (1 + odds)
            earlier = odds * fails * earlier + fails * slope
            scaled_exposure *= odds * fails
    return largest


@kernel
def hazard_masses(x: Floats, links: Floats, last: Indices, cells: Indices, out: Floats) -> int:
    """List and count the cells with mass, with the logarithm of each one's share of its block.

    `links` is the logarithm of the chance of failure in each cell.
    """
    total = error = 0.0
    block = count = 0
    for cell in range(unsigned(len(x))):
        if cell == last[block]:
            cells[count], out[count] = cell, -(total + error)
            total, error, block, count = 0.0, 0.0, block + 1, count + 1
        elif x[cell] > 0:
            cells[count], out[count] = cell, links[cell] - (total + error)
            total, lost = two_sum(total, x[cell])
            error, count = error + lost, count + 1
    return count


@kernel
def kkt_residual(x: Floats, score: Floats, exposure: Floats) -> float:
    """The largest breach of the Kuhn–Tucker conditions, counting the equalities too."""
    worst = 0.0
    for cell in range(len(x)):
        if exposure[cell] > 0:
            excess = score[cell] / exposure[cell] - 1
            worst = larger(worst, abs(excess) if x[cell] > 0 else excess)
    return worst


@threaded_kernel
def choose_cells(
    lane: Lane, excess: Floats, used: Longs, threshold: float, n_parts: int, chosen: Bools
) -> None:
    """Choose the worst violator in each part of each gap between the cells in use."""
    own, beyond = share(len(used) + 1, lane)
    for gap in range(signed(own), signed(beyond)):
        cell = used[gap - 1] + 1 if gap else 0
        stop = used[gap] if gap < len(used) else len(excess)
        for parts_left in range(n_parts, 0, -1):
            worst, largest, end = -1, threshold, cell + (stop - cell) // parts_left
            while cell < end:
                if excess[unsigned(cell)] > largest:
                    worst, largest = cell, excess[unsigned(cell)]
                cell += 1
            if worst >= 0:
                chosen[worst] = True


@threaded_kernel
def product_limit(lane: Lane, events: Floats, survivors: Floats, x: Floats) -> None:
    """Each cell's best step of the cumulative hazard, where no term is longer than a cell."""
    for cell in range(*share(len(x), lane)):
        x[cell] = math.log1p(events[cell] / survivors[cell]) if events[cell] else 0.0


@kernel
def isotonic(totals: Floats, weight: Floats, stops: Indices) -> int:
    """Pool adjacent violators of ``totals / weight`` rising, in place; count the pools."""
    count = 0
    for item in range(len(totals)):
        total, size = totals[item], weight[item]
        while count and totals[count - 1] * size >= total * weight[count - 1]:
            count -= 1
            total, size = total + totals[count], size + weight[count]
        totals[count], weight[count], stops[count] = total, size, item + 1
        count += 1
    return count
