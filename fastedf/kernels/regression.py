"""Kernels for likelihoods in which each row has a rate, the exponential of its linear predictor.

Many rows share a term's range of cells but not its rate. So a pass gives each row the span of its
term, by its `origin`, and adds the row's slope and curvature in that span to the term's `sums`.
"""

import math

from fastedf.arrays import Floats, Indices
from fastedf.kernels.compile import kernel, unsigned
from fastedf.kernels.likelihood import slope_at


@kernel
def interval_sums(
    rows: Indices,
    origin: Indices,
    weight: Floats,
    sign: float,
    rate: Floats,
    spans: Floats,
    slopes: Floats,
    sums: Floats,
) -> bool:
    """For the terms log(1 - exp(-rate * span)), of which each one's 1 / expm1 is left in `slopes`.

    An absent rate is 1. Returns whether every span is positive. The middle loop stands apart so
    that it vectorises.
    """
    for item in range(unsigned(len(rows))):
        own = rate[unsigned(rows[item])] if len(rate) else 1.0
        slopes[item] = own * spans[unsigned(origin[item])]
    for item in range(unsigned(len(rows))):
        slopes[item] = slope_at(slopes[item], True)
    filled = True
    for item in range(unsigned(len(rows))):
        row, term, slope = unsigned(rows[item]), unsigned(origin[item]), slopes[item]
        own = rate[row] if len(rate) else 1.0
        pull = sign * weight[row] * own * slope
        sums[term, 0] += pull
        sums[term, 1] += pull * own * (slope + 1)
        filled &= slope > 0
    return filled


@kernel
def odds_sums(
    rows: Indices,
    origin: Indices,
    weight: Floats,
    sign: float,
    rate: Floats,
    odds: Floats,
    sums: Floats,
) -> None:
    """For the terms log((1 + odds) / (1 + rate * odds)), where the odds are expm1(span)."""
    for item in range(unsigned(len(rows))):
        row, term = unsigned(rows[item]), unsigned(origin[item])
        slope = (1 - rate[row]) / (1 + rate[row] * odds[term])
        pull = sign * weight[row] * slope
        sums[term, 0] += pull
        sums[term, 1] += pull * (1 - slope)


@kernel
def tied_sums(
    surviving: Floats, failing: Floats, weight: Floats, turns: Floats, out: Floats
) -> None:
    """Sums over the `turns` in which each time's failures leave the risk set (Efron 1977).

    In a turn the share g of the failing is left, and the risk is r = surviving + g * failing. The
    rows of `out` are log r, 1 / r, g / r, 1 / r², g / r² and g² / r², each averaged over the turns
    and times the failures' `weight`. One turn gives Breslow's approximation.
    """
    for time in range(len(weight)):
        logs = first = first_g = second = second_g = second_gg = 0.0
        for turn in range(int(turns[time])):
            share = (turn + 1) / turns[time]
            inverse = 1 / (surviving[time] + share * failing[time])
            logs -= math.log(inverse)
            first, first_g = first + inverse, first_g + share * inverse
            square = inverse * inverse
            second, second_g = second + square, second_g + share * square
            second_gg += share * share * square
        mean = weight[time] / turns[time]
        out[0, time], out[1, time], out[2, time] = mean * logs, mean * first, mean * first_g
        out[3, time], out[4, time] = mean * second, mean * second_g
        out[5, time] = mean * second_gg
