"""Newton's method for a smooth function of a few variables, whose derivatives are known.

The variables should be free of bounds and of units, so that a step of 1 is a large one.
"""

from collections.abc import Callable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs

Status = Literal["regular", "local", "edge", "not_attained", "unbounded", "failed"]

MAX_STEPS, MAX_HALVINGS = 200, 40
# The longest first step. It doubles while whole steps succeed.
FIRST_REACH = 2.0
# Towards a maximum the steps shrink quadratically, and towards infinity they keep their length.
SHORT_STEP = 1e-4
# A curvature below this share of the greatest is lost in rounding.
SINGULAR = 1e-13
# The relative error of a log-likelihood that is a sum of many rows.
ROUNDING = 1e-13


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


def newton(function: Smooth, start: Floats, tol: float = 1e-10) -> Maximum:
    """Climb until a step would gain less than `tol`, and say whether that is a peak.

    For a log-likelihood that last step is √tol standard errors long. It is taken unseen.
    """
    at, here, reach = start, function(start), FIRST_REACH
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
        if gain < tol / 1000:
            break
        step *= min(reach / length, 1)
        floor = here.value - ROUNDING * abs(here.value)
        for halvings in range(MAX_HALVINGS):
            there = function(trial := at + step / 2**halvings)
            if there.finite and there.value > floor:
                break
        else:
            break
        at, here = trial, there
        reach = FIRST_REACH if halvings else max(reach, 2 * np.abs(step).max())
    direction = axes[:, np.argmin(np.abs(curvatures))]
    direction = (
        step if length >= SHORT_STEP else direction * np.copysign(1, direction @ (at - start))
    )
    status: Status = "not_attained" if gain < np.sqrt(tol) else "failed"
    return Maximum(at, here.value, no_covariance(at), status, direction / np.abs(direction).max())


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
