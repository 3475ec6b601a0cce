"""Maximise a function of a few unit-free variables, from zero, without its derivatives.

Newton's method takes its differences along the axes of the last curvature found, each scaled to
that curvature. So a narrow ridge, such as that of a gamma with a large shape, costs no precision.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from fastedf.arrays import Bools, Floats, Longs
from fastedf.parametric.newton import Maximum, differences, follow_ridge, no_covariance

Objective = Callable[[Floats], float]

# The objective is scaled so that its usual curvature is near 1. A difference aims at a fall of
# FALL / 2, in a step no longer than PROBE.
FALL, PROBE = 1e-7, 1e-3
FLAT, NOISE = 1e-6, 1e-9
LONGEST_STEP = 2.0
MAX_STEPS = 100
SIMPLEX_SIZES = (0.25, 0.01, -0.1, 0.03, -0.01, 0.1)
# An edge this far out is that of the doubles, or of their digits.
RUNAWAY = 30
# A peak is checked at steps along which its curvature foretells this fall, far above any noise.
TRIAL_FALL = 1e-5
RIDGE_NOISE = 2e-8


def maximise(
    objective: Objective,
    n_variables: int,
    tol: float = 1e-12,
    hopeless: Callable[[Floats], bool] = lambda at: False,
) -> Maximum:
    """The function is -inf outside its domain, and finite at zero.

    Once Newton's method has failed, the slow search gives up at any point that is `hopeless`.
    """
    at = np.zeros(n_variables)
    found = _newton(objective, at, tol)

    def give_up(at: Floats) -> None:
        if hopeless(at):
            raise StopIteration

    def settled(found: Maximum) -> bool:
        # An edge that holds several variables is slanted, and the function may rise along it.
        slanted = found.status == "edge" and np.isnan(np.diag(found.covariance)).sum() > 1
        return (found.status != "failed" and not slanted) or hopeless(found.at)

    # Corners defeat Newton's method, and so do poor starts; a simplex needs no smoothness. It can
    # stall, so it starts afresh until it gains nothing.
    options: dict[str, Any] = {"xatol": 1e-11, "fatol": 1e-10, "maxfev": 600 * n_variables}
    for turn, size in enumerate(SIMPLEX_SIZES):
        if settled(found):
            return found
        before = found.value
        options["initial_simplex"] = found.at + size * np.vstack([at, -np.eye(n_variables)])
        crawl = minimize(
            lambda x: -objective(x),
            found.at,
            method="Nelder-Mead",
            options=options,
            callback=give_up,
        )
        found = _newton(objective, crawl.x, tol)
        if turn and found.value - before < 100 * NOISE and not settled(found):
            return found._replace(status="edge" if crawl.success else "failed")
        if np.abs(found.at).max() > RUNAWAY:
            break
    return found if settled(found) else found._replace(status="failed")


def verified(objective: Objective, found: Maximum) -> Maximum:
    """Make sure that a peak is one, and find out why a search has failed."""

    def climb(point: Floats, free: Longs) -> Maximum:
        axes = np.eye(len(point))[:, free]
        if not np.isfinite(objective(point)):
            return Maximum(point[free], -np.inf, no_covariance(point[free]), "failed")
        part = maximise(lambda steps: objective(point + axes @ steps), len(free), 1e-12)
        return part._replace(at=point[free] + part.at)

    if found.status == "regular" and len(found.at):
        variances, axes = np.linalg.eigh(found.covariance)
        step = axes[:, -1] * np.sqrt(2 * TRIAL_FALL * variances[-1])
        falls = [found.value - objective(found.at + sign * step) for sign in (1, -1)]
        if not all(0.7 < fall / TRIAL_FALL < 1.4 for fall in falls):
            return follow_ridge(climb, found, step * np.copysign(1, step @ found.at), RIDGE_NOISE)
    elif found.status in ("edge", "failed") and np.abs(found.at).max() > RUNAWAY:
        return found._replace(status="not_attained", covariance=no_covariance(found.at))
    elif found.status == "failed" and found.at.any():
        return follow_ridge(climb, found, found.at, RIDGE_NOISE)
    return found


def _newton(objective: Objective, at: Floats, tol: float) -> Maximum:
    value = objective(at)
    unknown = no_covariance(at)
    pinned, lengths = _survey(objective, at, value)
    axes = np.diag(lengths)[:, ~pinned]
    if pinned.all():
        return Maximum(at, value, unknown, "edge" if len(at) else "regular")
    for _ in range(MAX_STEPS):
        slope, curvature = differences(objective, at, value, axes)
        if not np.isfinite(curvature).all():
            break
        falls, turn = np.linalg.eigh(curvature)
        axes, slope = axes @ turn, slope @ turn
        concave = falls.min() > 0
        # Turning a wrong curvature round keeps the step uphill.
        falls = np.maximum(np.abs(falls), NOISE * (axes**2).sum(axis=0))
        step, promise, root = axes @ (slope / falls), slope @ (slope / falls), axes / np.sqrt(falls)
        axes, spreads, _ = np.linalg.svd(root, full_matrices=False)
        axes = axes * np.minimum(np.sqrt(FALL) * spreads, PROBE) * ~pinned[:, None]

        before, flat = value, spreads.max() ** -2 < FLAT
        at, value = _climb(objective, at, value, step, 1 if promise < tol else 30)
        if flat and value - before < NOISE:
            return Maximum(at, value, unknown, "not_attained")
        if concave and promise < tol and not flat:
            if not pinned.any():
                return Maximum(at, value, root @ root.T, "regular")
            if (_survey(objective, at, value)[0] != pinned).any():
                break
            covariance = np.where(pinned | pinned[:, None], np.nan, root @ root.T)
            return Maximum(at, value, covariance, "edge")
        if value <= before:
            break
    return Maximum(at, value, unknown, "failed")


def _survey(objective: Objective, at: Floats, value: float) -> tuple[Bools, Floats]:
    """Which variables press against the edge of the domain, and a first step for each."""
    pinned, lengths = np.zeros(len(at), bool), np.full(len(at), np.sqrt(FALL))
    for i, axis in enumerate(np.eye(len(at))):
        while True:
            worse, better = sorted(objective(at + sign * lengths[i] * axis) for sign in (-1, 1))
            fall = abs(2 * value - worse - better)
            if fall < 30 * FALL or lengths[i] < 1e-13:
                break
            if np.isinf(worse) and lengths[i] < 1e-9:
                pinned[i] = better < value
                break
            lengths[i] *= max(np.sqrt(FALL / fall), 0.01)
    return pinned, lengths


def _climb(
    objective: Objective, at: Floats, value: float, step: Floats, tries: int
) -> tuple[Floats, float]:
    """Halve a step until it gains."""
    step = step / max(np.abs(step).max() / LONGEST_STEP, 1)
    for halvings in range(tries):
        trial = at + step / 2**halvings
        if (reached := objective(trial)) > value:
            return trial, reached
    return at, value
