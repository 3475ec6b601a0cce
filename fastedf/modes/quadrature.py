"""Adaptive quadrature of many integrals at once, in logarithms.

Panels are geometric in time, since a density of lifetimes is about a power of time near zero.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs

# Nearer to zero than the one, or beyond the other, no model has mass that a double could show.
NEAR_ZERO, FAR = 1e-250, 1e100
TOLERANCE = 1e-13
PARTS, MAX_ROUNDS = 8, 14


class Nodes(NamedTuple):
    """Times, the logarithms of their weights, and the integral that each belongs to."""

    owner: Longs
    time: Floats
    log_weight: Floats


class Rule(NamedTuple):
    """Gauss's nodes on (0, 1) and then Lobatto's, with the weights of each rule in a column.

    Lobatto's has half the order, and sees a cliff at the very end of a panel.
    """

    nodes: Floats
    weights: Floats
    size: int

    @classmethod
    def of(cls, size: int, check: list[float], check_weights: list[float]) -> "Rule":
        nodes, weights = np.polynomial.legendre.leggauss(size)
        both = np.zeros((size + len(check), 2))
        both[:size, 0], both[size:, 1] = weights, check_weights
        return cls((np.append(nodes, check) + 1) / 2, both / 2, size)


# The gaps between the ends of a large sample are so short that the first rule settles them.
SHORT = Rule.of(2, [-1, 1], [1, 1])
LONG = Rule.of(
    8, [-1, -((3 / 7) ** 0.5), 0, (3 / 7) ** 0.5, 1], [1 / 10, 49 / 90, 32 / 45, 49 / 90, 1 / 10]
)


def nodes_for(log_density: Callable[[Longs, Floats], Floats], left: Floats, right: Floats) -> Nodes:
    """Nodes that integrate each density between its ends, which must not straddle zero.

    `log_density` takes the number of an integral and a time, for many at once.
    """
    start = np.where(left == 0, right * NEAR_ZERO, np.maximum(left, -FAR))
    stop = np.where(right == 0, np.maximum(left, -1) * NEAR_ZERO, right)
    short = np.abs(stop - start) < np.abs(start) / 2
    length = np.where(
        short, np.log1p((stop - start) / start), np.log(abs(stop)) - np.log(abs(start))
    )
    owner, total, found = np.arange(len(left)), np.full(len(left), -np.inf), []
    for attempt in range(MAX_ROUNDS):
        rule = LONG if attempt else SHORT
        time = _grown(start[:, None], length[:, None] * rule.nodes)
        log_width = np.log(np.abs(time * length[:, None]))
        logs = log_width + log_density(owner.repeat(len(rule.nodes)), time.ravel()).reshape(
            time.shape
        )
        logs[~(logs < np.inf)] = -np.inf  # a pole at an end of the support
        top = np.maximum(logs.max(axis=1), -1e300)
        fine, rough = (np.exp(logs - top[:, None]) @ rule.weights).T
        np.maximum.at(total, owner, top + np.log(fine))
        # The finer rule errs by about the square of the other's relative error.
        error = top + np.log((fine - rough) ** 2 / np.maximum(fine, rough))
        again = (error > total[owner] + np.log(TOLERANCE)) & (attempt < MAX_ROUNDS - 1)
        again |= (attempt == 0) & (np.abs(length) > 1)
        log_weight = log_width[~again, : rule.size] + np.log(rule.weights[: rule.size, 0])
        found.append((owner[~again].repeat(rule.size), time[~again, : rule.size], log_weight))
        if not again.any():
            break
        parts = PARTS if attempt else 1
        length = length[again] / parts
        start = _grown(start[again, None], length[:, None] * np.arange(parts)).ravel()
        owner, length = owner[again].repeat(parts), length.repeat(parts)
    return Nodes(*(np.concatenate(column, axis=None) for column in zip(*found, strict=True)))


def _grown(time: Floats, log_factor: Floats) -> Floats:
    half = np.exp(log_factor / 2)  # the whole factor may be beyond the doubles
    return time * half * half
