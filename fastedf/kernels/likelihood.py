"""Kernels for the terms of the log-likelihood and for the Kuhn–Tucker check.

A term is ``weight * link(span)``, where the span is the sum of the variables over the term's
cells. On the mass scale the link is log(span); on the hazard scale, log(1 - exp(-span)).
"""

import math

import numpy as np

from fastedf.arrays import Bools, Floats, Indices
from fastedf.kernels.compile import Lane, helper, kernel, share, signed, threaded_kernel, unsigned
from fastedf.kernels.intrinsics import larger, power_of_two, smaller
from fastedf.kernels.ranges import two_sum

# Below this, series give a gain's second-order part to 1e-7, and far sooner than the functions.
SMALL = 2.0**-5
LOG_2 = math.log(2)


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
    lane: Lane, slopes: Floats, x: Floats, events: Floats, hazard: bool, rise: Floats
) -> None:
    """The link's slope at each cell, and then at each range, whose span `slopes` holds.

    `rise` receives the derivative of each cell's own term.
    """
    spans = slopes[len(x) :]
    for cell in range(*share(len(x), lane)):
        slope = slopes[cell] = slope_at(x[cell], hazard)
        rise[cell] = events[cell] * slope
    for item in range(*share(len(spans), lane)):
        spans[item] = slope_at(spans[item], hazard)


@threaded_kernel
def link_values(
    lane: Lane,
    slopes: Floats,
    x: Floats,
    events: Floats,
    cost: Floats,
    weight: Floats,
    hazard: bool,
) -> float:
    """Replace each slope by the link's value, and sum each lane's share of the log-likelihood."""
    total = error = 0.0
    for term in range(*share(len(slopes), lane)):
        link = slopes[term] = -math.log(slopes[term] + hazard) if slopes[term] else -math.inf
        if term < len(x):
            value = events[term] * link if events[term] else 0.0
            value -= cost[term] * x[term] if hazard else 0.0
        else:
            value = weight[term - unsigned(len(x))] * link
        total, lost = two_sum(total, value)
        error += lost
    return total + error if error == error else total


@threaded_kernel
def link_gains(
    lane: Lane,
    changes: Floats,
    slopes: Floats,
    events: Floats,
    cost: Floats,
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
            gain -= cost[term] * changes[term]
        total, size = total + gain, size + abs(gain)
    return total, size


@kernel
def hazard_excess(
    x: Floats,
    slopes: Floats,
    rise: Floats,
    fall: Floats,
    last: Indices,
    entering: Floats,
    out: Floats,
) -> float:
    """Turnbull's g / c - 1 for each cell, from the derivatives on the hazard scale; the largest.

    With S the survival before a cell and h its chance of failure, the derivative is
    S (g - c) + Σ mass (g - c) over the earlier cells. That sum and S c both shrink by 1 - h from
    cell to cell, so nothing underflows or cancels however small S is.
    """
    earlier = exposure = largest = 0.0
    block = 0
    for cell in range(unsigned(len(out))):
        slope = rise[cell] - fall[cell]
        exposure += entering[cell] if cell < len(entering) else 0.0
        out[cell] = (slope - earlier) / exposure
        largest = larger(largest, out[cell]) if out[cell] == out[cell] else math.inf
        if cell == last[block]:
            earlier, exposure, block = 0.0, 0.0, block + 1
        elif x[cell] > 0:
            odds = slopes[cell]
            fails = 1 / (1 + odds)
            earlier = odds * fails * earlier + fails * slope
            exposure *= odds * fails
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
def worst_excess(x: Floats, rise: Floats, fall: Floats) -> float:
    """The largest breach of the Kuhn–Tucker conditions, counting the equalities too."""
    worst = 0.0
    for cell in range(len(x)):
        if fall[cell] > 0:
            excess = rise[cell] / fall[cell] - 1
            worst = larger(worst, abs(excess) if x[cell] > 0 else excess)
    return worst


@kernel
def choose_cells(x: Floats, excess: Floats, threshold: float, n_parts: int, chosen: Bools) -> None:
    """Choose the cells in use, and the worst violator in each part of each gap between them."""
    first = 0
    for stop in range(len(x) + 1):
        if stop < len(x) and x[stop] == 0:
            continue
        for part in range(n_parts if stop > first else 0):
            worst, largest = -1, threshold
            gap = excess[first:stop]
            for cell in range(*share(len(gap), (part, n_parts))):
                if gap[cell] > largest:
                    worst, largest = first + signed(cell), gap[cell]
            if worst >= 0:
                chosen[worst] = True
        if stop < len(x):
            chosen[stop], first = True, stop + 1


@threaded_kernel
def product_limit(lane: Lane, events: Floats, cost: Floats, x: Floats) -> None:
    """Each cell's best step of the cumulative hazard, where no term is longer than a cell."""
    for cell in range(*share(len(x), lane)):
        x[cell] = math.log1p(events[cell] / cost[cell]) if events[cell] else 0.0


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
