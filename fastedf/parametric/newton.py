"""Newton's method for a smooth function of a few variables, whose derivatives are known.

The variables should be free of bounds and of units, so that a step of 1 is a large one.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs

Status = Literal["regular", "local", "edge", "not_attained", "unbounded", "failed"]

MAX_STEPS, MAX_TRIALS = 60, 200
# The longest first step. It doubles while whole steps succeed.
FIRST_REACH = 2.0
# Towards a maximum the steps shrink quadratically, and towards infinity they keep their length.
SHORT_STEP = 1e-4
# So many steps that each gain less than this, and reach no peak, are on their way to infinity.
LEVEL_STEPS, LEVEL_GAIN = 4, 1e-9
# A curvature below this share of the greatest is lost in rounding.
SINGULAR = 1e-13
# The relative error of a log-likelihood that is a sum of many rows.
ROUNDING = 1e-13
# Where the rows' terms and their windows' are this many times their difference, it has too few
# digits to guide a search, and counts as outside the domain.
MOST_CANCELLED = 1e8


class Expansion(NamedTuple):
    """A function's value at a point, which is -inf outside its domain, and its derivatives."""

    value: float
    gradient: Floats
    hessian: Floats

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.value + self.hessian.sum()))


Smooth = Callable[[Floats], Expansion]


class Maximum(NamedTuple):
    """Where a search ended, and the inverse of the curvature there: NaN where it has none.

    An "edge" is a corner of the function or of its domain. If the maximum is "not_attained", the
    function is level or rises to a limit, along `direction` if that is known.
    """

    at: Floats
    value: float
    covariance: Floats
    status: Status
    direction: Floats | None = None


def no_covariance(at: Floats) -> Floats:
    return np.full((len(at), len(at)), np.nan)


def newton(
    function: Smooth, start: Floats, tol: float = 1e-10, budget: int = MAX_TRIALS
) -> Maximum:
    """Climb until a step would gain less than `tol`, and say whether that is a peak.

    For a log-likelihood that last step is √tol standard errors long. It is taken unseen. The
    function is called at most `budget` times.
    """
    at, here, reach, level = start, function(start), FIRST_REACH, 0
    if not here.finite:
        return Maximum(at, -np.inf, no_covariance(at), "failed")
    if not len(at):
        return Maximum(at, here.value, no_covariance(at), "regular")
    for _ in range(MAX_STEPS):
        curvatures, axes = np.linalg.eigh(-here.hessian)
        least = SINGULAR * np.abs(curvatures).max() + 1e-300
        # Turning a wrong curvature round keeps the step uphill.
        step = axes @ (here.gradient @ axes / np.maximum(np.abs(curvatures), least))
        gain, length = here.gradient @ step / 2, np.abs(step).max()
        if gain < tol and length < SHORT_STEP and curvatures[0] > least:
            return Maximum(at + step, here.value + gain, (axes / curvatures) @ axes.T, "regular")
        level = level + 1 if gain < min(tol, LEVEL_GAIN) else 0
        if level == LEVEL_STEPS or not length:
            break
        step *= min(reach / length, 1)
        floor = here.value - ROUNDING * abs(here.value)
        for halvings in range(budget):
            there = function(trial := at + step / 2**halvings)
            if there.finite and there.value > floor:
                break
        else:
            break
        at, here, budget = trial, there, budget - halvings - 1
        reach = FIRST_REACH if halvings else max(reach, 2 * np.abs(step).max())
    if length < SHORT_STEP:
        step = axes[:, np.argmin(np.abs(curvatures))]
        step = step * np.copysign(1, step @ (at - start))
    status: Status = "not_attained" if level else "failed"
    return Maximum(at, here.value, no_covariance(at), status, step / np.abs(step).max())


def follow_ridge(
    climb: Callable[[Floats, Longs], Maximum], found: Maximum, direction: Floats, level: float
) -> Maximum:
    """Tell a peak from a ridge that rises to a limit, by the profile of the variable that leads.

    Rounding can pass for curvature far along a ridge, and Newton's steps crawl along a curved one.
    The profile's values suffer from neither. ``climb(point, free)`` maximises over the places
    `free`, and a change below `level` is none.
    """
    lead = int(np.argmax(np.abs(direction)))
    others = np.delete(np.arange(len(direction)), lead)
    for sign in (1, -1):
        best, last_gain = found, np.inf
        step = sign * direction / abs(direction[lead]) * max(abs(found.at[lead]), 1) / 4
        for _ in range(MAX_STEPS):
            point = best.at + step
            profile = climb(point, others)
            point[others], gain = profile.at, profile.value - best.value
            if gain == -np.inf and last_gain < 1e3 * level:
                gain = 0.0  # all but level where the digits run out
            if gain < -level:
                break
            step, last_gain = 1.5 * (point - best.at), gain
            if gain > 0:
                best = Maximum(point, profile.value, no_covariance(point), "failed", direction)
            if gain < level:
                unit = step / np.abs(step).max()
                return Maximum(best.at, best.value, no_covariance(point), "not_attained", unit)
        else:
            return best
        if best is not found:  # the peak was passed
            return climb(best.at, np.arange(len(direction)))
    return found


def differences(
    function: Callable[[Floats], float], at: Floats, value: float, axes: Floats
) -> tuple[Floats, Floats]:
    """The slope and the negated second derivatives, for a unit step along each column."""
    ahead, behind = (np.array([function(at + sign * a) for a in axes.T]) for sign in (1, -1))
    falls = 2 * value - ahead - behind
    curvature = np.diag(falls)
    for i, j in combinations(range(len(falls)), 2):
        both = axes[:, i] + axes[:, j]
        fall = 2 * value - function(at + both) - function(at - both)
        curvature[i, j] = curvature[j, i] = (fall - falls[i] - falls[j]) / 2
    return (ahead - behind) / 2, curvature


def by_differences(function: Callable[[Floats], float], covariance: Floats) -> Smooth:
    """Give a function derivatives, from steps that are short beside the standard errors."""
    variances, axes = np.linalg.eigh(covariance)
    lengths = np.clip(1e-2 * np.sqrt(np.abs(variances)), 1e-9, 1e-3)
    steps, inverse = axes * lengths, axes / lengths

    def expand(at: Floats) -> Expansion:
        if not np.isfinite(value := function(at)):
            return Expansion(-np.inf, np.zeros(len(at)), no_covariance(at))
        slope, curvature = differences(function, at, value, steps)
        return Expansion(value, inverse @ slope, -inverse @ curvature @ inverse.T)

    return expand


def holding(function: Smooth, point: Floats, free: Longs) -> Smooth:
    """The function of the variables at the places `free`, with the others as in `point`."""
    if len(free) == len(point):
        return function
    block = np.ix_(free, free)

    def expand(at: Floats) -> Expansion:
        whole = point.copy()
        whole[free] = at
        value, gradient, hessian = function(whole)
        return Expansion(value, gradient[free], hessian[block])

    return expand
