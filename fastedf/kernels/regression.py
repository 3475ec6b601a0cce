"""Kernels for likelihoods in which each row has a rate, the exponential of its linear predictor.

Many rows share a term's range of cells but not its rate. So a pass gives each row the span of its
term, by its `origin`, and adds what the row contributes to that term's sums. An *interval's* term
is log(1 - exp(-rate * span)), and an *end's* is log((1 + odds) / (1 + rate * odds)).
"""

import math
from typing import NamedTuple

from fastedf.arrays import Floats, Indices
from fastedf.kernels.compile import helper, kernel, unsigned
from fastedf.kernels.likelihood import slope_at
from fastedf.kernels.ranges import two_sum

# Past this hazard a failure is certain. What is left of its slope must not meet a huge rate.
CERTAIN = 100.0


class Rows(NamedTuple):
    """The `rows` that have a term, its `origin` and `sign`, and every row's weight and rate.

    An absent rate is 1.
    """

    rows: Indices
    origin: Indices
    sign: float
    weight: Floats
    rate: Floats


@helper
def interval_slopes(terms: Rows, spans: Floats, slopes: Floats) -> bool:
    """Each term's 1 / expm1(rate * span), and whether every span is positive.

    The second loop stands apart so that it vectorises.
    """
    rows, origin, _, _, rate = terms
    filled = True
    for item in range(unsigned(len(rows))):
        own = rate[unsigned(rows[item])] if len(rate) else 1.0
        slopes[item] = own * spans[unsigned(origin[item])]
        filled &= slopes[item] > 0
    for item in range(unsigned(len(rows))):
        slopes[item] = slope_at(slopes[item], True) * (slopes[item] < CERTAIN)
    return filled


@kernel
def interval_sums(terms: Rows, spans: Floats, work: Floats, slope: Floats, bend: Floats) -> bool:
    """Add to each term's `slope` and `bend` in its span; say whether every span is positive."""
    rows, origin, sign, weight, rate = terms
    filled = interval_slopes(terms, spans, work)
    for item in range(unsigned(len(rows))):
        row, term = unsigned(rows[item]), unsigned(origin[item])
        own = rate[row] if len(rate) else 1.0
        pull = sign * weight[row] * own * work[item]
        slope[term] += pull
        bend[term] += pull * own * (work[item] + 1)
    return filled


@kernel
def end_sums(terms: Rows, odds: Floats, slope: Floats, bend: Floats) -> None:
    """As `interval_sums`, given the odds expm1(span) of each term."""
    rows, origin, sign, weight, rate = terms
    for item in range(unsigned(len(rows))):
        row, term = unsigned(rows[item]), unsigned(origin[item])
        share = (1 - rate[row]) / (1 + rate[row] * odds[term])
        slope[term] += sign * weight[row] * share
        bend[term] += sign * weight[row] * share * (1 - share)


@kernel
def interval_values(
    terms: Rows, spans: Floats, mixed: Floats, slope: Floats, bend: Floats
) -> float:
    """The sum of the terms, NaN if a span is empty. Unless they are absent, `slope` and `bend` gain
    each row's derivatives in its predictor, and `mixed` receives each term's in predictor and span.
    """
    rows, origin, sign, weight, rate = terms
    total, error = 0.0 if interval_slopes(terms, spans, mixed) else math.nan, 0.0
    for item in range(unsigned(len(rows))):
        row, inverse = unsigned(rows[item]), mixed[item]
        total, lost = two_sum(total, weight[row] * math.log(1 + inverse))
        error += lost
        if len(slope):
            hazard, pull = rate[row] * spans[unsigned(origin[item])], sign * weight[row] * inverse
            turn = pull * (1 - hazard * (1 + inverse))
            slope[row] += pull * hazard
            bend[row] += turn * hazard
            mixed[item] = turn * rate[row]
    return -sign * (total + error)


@kernel
def end_values(terms: Rows, odds: Floats, mixed: Floats, slope: Floats, bend: Floats) -> float:
    """As `interval_values`, given the odds of each term."""
    rows, origin, sign, weight, rate = terms
    total = error = 0.0
    for item in range(unsigned(len(rows))):
        row, own = unsigned(rows[item]), odds[unsigned(origin[item])]
        alive = 1 / (1 + rate[row] * own)
        total, lost = two_sum(total, weight[row] * math.log(alive * (1 + own)))
        error += lost
        if len(slope):
            pull = sign * weight[row] * rate[row] * alive
            slope[row] -= pull * own
            bend[row] -= pull * own * alive
            mixed[item] = -pull * alive * (1 + own)
    return sign * (total + error)


@kernel
def mark_ranges(
    ranges: Indices, rows: Indices, origin: Indices, factor: Floats, columns: Floats, nodes: Floats
) -> None:
    """Add each item's covariates, times its `factor`, to the node at which its range ends, and take
    them from that at which it starts. Without `rows` and `origin`, item i is row and range i."""
    n_cells = len(nodes) - 1 if len(rows) else 0
    for item in range(unsigned(len(factor))):
        row = unsigned(rows[item]) if len(rows) else item
        term = unsigned(origin[item]) if len(rows) else item
        lo, hi = term, term + unsigned(1)
        if term >= n_cells:
            own = term - unsigned(n_cells)
            lo, hi = unsigned(ranges[own, 0]), unsigned(ranges[own, 1])
        k = unsigned(0)
        while k < len(columns):  # not a range, for which the compiler would prepare long runs
            value = factor[item] * columns[k, row]
            nodes[hi, k] += value
            nodes[lo, k] -= value
            k += unsigned(1)


@kernel
def sum_marks(flat: Floats, width: int) -> None:
    """Sum the nodes from the right, so that each has the total for the cell before it."""
    for back in range(len(flat) - width):
        place = unsigned(len(flat) - 1 - width - back)
        flat[place] += flat[place + unsigned(width)]


@kernel
def tied_sums(at_risk: Floats, failing: Floats, weight: Floats, turns: Floats, out: Floats) -> None:
    """Sums over the `turns` in which each time's failures leave the risk set (Efron 1977).

    In a turn the share f of the failing has gone, and the risk is r = at_risk - f * failing. The
    rows of `out` are log r, 1 / r, 1 / r², f / r, f / r² and f² / r², each averaged over the turns
    and times the failures' `weight`.
    """
    for time in range(len(weight)):
        logs = first = first_f = second = second_f = second_ff = 0.0
        for turn in range(int(turns[time])):
            gone = turn / turns[time]
            inverse = 1 / (at_risk[time] - gone * failing[time])
            logs -= math.log(inverse)
            first, first_f = first + inverse, first_f + gone * inverse
            square = inverse * inverse
            second, second_f = second + square, second_f + gone * square
            second_ff += gone * gone * square
        mean = weight[time] / turns[time]
        out[0, time], out[1, time], out[2, time] = mean * logs, mean * first, mean * second
        out[3, time], out[4, time] = mean * first_f, mean * second_f
        out[5, time] = mean * second_ff
