"""Confidence limits for any smooth function of a model's parameters.

A *quantity* is a function from the parameters to a number. It should be on a scale without bounds,
such as the logarithm of a life: Wald's limits are symmetric on it, and the profile's are found
soonest there, though they do not depend on it.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from fastedf.arrays import Floats
from fastedf.errors import ConvergenceWarning, check_choice, warn
from fastedf.inference.levels import tails_of
from fastedf.parametric.newton import Expansion, Maximum, Smooth, by_differences, newton

Quantity = Callable[[Floats], float]

METHODS = ("likelihood_ratio", "wald")
# How far a point of the profile may lag its target, as a share of a standard error.
SLACK = 0.1
# The last correction, in standard errors, is made on a line, which leaves about its square.
ROOT_TOL = 3e-4
MAX_POINTS = 60
# Each point starts near its maximum. Many trials or failures mean an edge of the domain.
TRIALS, MAX_FAILURES = 30, 8
# No limit is sought beyond this many standard errors.
FARTHEST = 1e4
# A profile has levelled if doubling the distance would close less than this share of what is left.
LEVEL = 0.01
# A sketch of the log-likelihood may miss this share of its fall from the maximum.
SKETCH_ERROR = 5e-4


class ProfilePoint(NamedTuple):
    """The best parameters `at` which a quantity has a `value`.

    `root` is the signed root of the likelihood-ratio statistic, a standard normal deviate, and
    `rate` its derivative by the value. `heading` is that of `at`.
    """

    at: Floats
    value: float
    root: float
    rate: float
    heading: Floats


class Peak:
    """A log-likelihood and its regular maximum, from which limits are found.

    Under sampling weights, `sandwich` is the covariance of the estimates. The likelihood ratio of
    each quantity is then divided by its design effect, as Rao and Scott do. If the likelihood may
    have several ridges, `rivals` are steps that lead from one towards another.
    """

    def __init__(
        self,
        loglik: Smooth,
        found: Maximum,
        sandwich: Floats | None = None,
        rivals: Sequence[Floats] = (),
    ) -> None:
        self.loglik, self.found, self.rivals = loglik, found, rivals
        self.covariance = found.covariance if sandwich is None else sandwich

    def limits(
        self,
        quantity: Quantity,
        confidence_level: float = 0.95,
        method: str = "likelihood_ratio",
        alternative: str = "two-sided",
        *,
        ceiling: float = np.inf,
    ) -> tuple[float, float]:
        """The lower and the upper limit, on the quantity's scale. One not asked for is infinite.

        The data rule out values above `ceiling`, so a profile that runs into it ends there.
        """
        check_choice("method", method, METHODS)
        below, above = tails_of(confidence_level, alternative)
        roots = float(ndtri(below)), float(-ndtri(above))
        with np.errstate(all="ignore"):
            if not np.isfinite(estimate := float(quantity(self.found.at))):
                return estimate if below else -np.inf, estimate if above else np.inf
            profile = Profile(self, quantity)
            low, high = (
                root
                if np.isinf(root)
                else estimate + root * profile.se
                if method == "wald"
                else profile.value_at(root)
                for root in roots
            )
        if np.isnan(high) and ceiling < np.inf:
            high = ceiling
        if np.isnan(low) or np.isnan(high):
            warn(
                "A limit is NaN, since the profile likelihood could not be followed that far.",
                ConvergenceWarning,
            )
        high = min(high, ceiling)
        return low, high

    def se(self, quantity: Quantity) -> float:
        """The standard error, by the delta method."""
        with np.errstate(all="ignore"):
            return Profile(self, quantity).se


class Profile:
    """The profile likelihood of a quantity.

    Whatever maximises the log-likelihood less a penalty on the quantity's distance from a target is
    the best point with its own value of the quantity. So no constraint need be solved.
    """

    def __init__(self, peak: Peak, quantity: Quantity) -> None:
        self._peak, found = peak, peak.found
        self._quantity = by_differences(quantity, found.covariance)
        estimate, gradient, _ = self._quantity(found.at)
        self._variance = float(gradient @ found.covariance @ gradient)
        self.se = float(np.sqrt(gradient @ peak.covariance @ gradient))
        self._design_effect = self.se**2 / self._variance if self._variance else 1.0
        heading = found.covariance @ gradient / (self._variance or 1)
        self.top = ProfilePoint(
            found.at, estimate, 0.0, 1 / self.se if self.se else np.inf, heading
        )

    def value_at(self, root: float) -> float:
        """Where the signed root takes a value: infinite if it never does, and NaN on failure."""
        if not (root and self.se > 0):
            return self.top.value
        for last in self.towards(root):
            if abs(root - last.root) < ROOT_TOL:
                return last.value + (root - last.root) / last.rate
            if self._never_reaches(last, root):
                return root * np.inf
        return np.nan

    def _never_reaches(self, point: ProfilePoint, root: float) -> bool:
        distance, left = abs(point.value - self.top.value), abs(root) - abs(point.root)
        levelled = distance > 5 * self.se and distance * point.rate < LEVEL * left
        return levelled or (left > 0 and distance > FARTHEST * self.se)

    def towards(self, root: float, start: ProfilePoint | None = None) -> Iterator[ProfilePoint]:
        """Points ever nearer to a signed root, by Newton's method within a bracket."""
        side, origin = np.sign(root), self.top.value
        inner = last = start or self.top
        stride, failures = 4 * self.se, 0
        outer = np.inf  # like `reached` and `aim`, a distance from the estimate
        for _ in range(MAX_POINTS):
            reached = abs(inner.value - origin)
            if (outer - reached) * inner.rate < ROOT_TOL / 10:
                last, outer = inner, np.inf  # that point was on a lower branch
            aim = min(
                side * (last.value + (root - last.root) / last.rate - origin), reached + stride
            )
            if not reached < aim < outer:
                last, aim = inner, min((reached + outer) / 2, reached + stride)
            point = self._point(origin + side * aim, last)
            if point is None:
                last, stride, failures = inner, (aim - reached) / 3, failures + 1
                if failures == MAX_FAILURES:
                    return
                continue
            if abs(point.root - root) < ROOT_TOL and (higher := self._rival(point)):
                point, outer = higher, np.inf
            if abs(point.root) < abs(root):
                inner, stride = point, max(stride, 2 * (aim - reached))
            else:
                outer = abs(point.value - origin)
            yield (last := point)
            if self._never_reaches(point, root):
                return

    def _rival(self, point: ProfilePoint) -> ProfilePoint | None:
        """A point with the same value on a higher ridge."""
        for step in self._peak.rivals:
            other = self._point(point.value, point._replace(at=point.at + step))
            if (
                other
                and abs(other.root)
                < abs(point.root) - 0.01 - abs(other.value - point.value) * other.rate
            ):
                return other
        return None

    def _point(self, value: float, near: ProfilePoint) -> ProfilePoint | None:
        """The point of the profile at about this value, if it can be found from one `near`."""
        loosest = max(self._variance, (value - self.top.value) ** 2 / 100)
        stiffness = max(1 / loosest, near.rate**2 * self._design_effect) / SLACK**2
        # The likelihood pulls the point back by its slope over the stiffness.
        slope = (near.root + (value - near.value) * near.rate) * near.rate * self._design_effect
        target = value + slope / stiffness

        def penalised(at: Floats) -> Expansion:
            loglik, quantity = self._peak.loglik(at), self._quantity(at)
            pull = stiffness * (quantity.value - target)
            return Expansion(
                loglik.value - pull * (quantity.value - target) / 2,
                loglik.gradient - pull * quantity.gradient,
                loglik.hessian
                - pull * quantity.hessian
                - stiffness * np.outer(quantity.gradient, quantity.gradient),
            )

        tol = 1e-7 * self._design_effect
        found = newton(penalised, near.at + near.heading * (value - near.value), tol, TRIALS)
        if found.value == -np.inf:
            found = newton(penalised, near.at, tol, TRIALS)
        if found.status == "failed":
            return None
        value, gradient, _ = self._quantity(found.at)
        heading = found.covariance @ gradient / (gradient @ found.covariance @ gradient)
        slope = stiffness * (target - value)
        fall = self._peak.found.value - found.value - slope * (target - value) / 2
        root = np.copysign(np.sqrt(2 * max(fall, 0) / self._design_effect), value - self.top.value)
        rate = slope / self._design_effect / root if root else 0.0
        return ProfilePoint(
            found.at, value, float(root), max(float(rate), 1e-300), np.nan_to_num(heading)
        )


def stand_in(loglik: Quantity, sketch: Smooth, found: Maximum) -> Smooth | None:
    """A cheap likeness of a log-likelihood around its maximum, if one is faithful.

    The sketch is corrected to agree in value and two derivatives at the maximum, and then checked
    two standard errors away along each axis.
    """
    rough = sketch(found.at)
    bend = -np.linalg.inv(found.covariance) - rough.hessian

    def corrected(at: Floats) -> Expansion:
        (value, gradient, hessian), step = sketch(at), at - found.at
        tilt = bend @ step
        value += found.value - rough.value + float((tilt / 2 - rough.gradient) @ step)
        return Expansion(value, gradient - rough.gradient + tilt, hessian + bend)

    variances, axes = np.linalg.eigh(found.covariance)
    # The error is of the third order, so it is as great on one side as on the other.
    for step in (2 * axes * np.sqrt(variances)).T:
        truth = loglik(found.at + step)
        if not abs(corrected(found.at + step).value - truth) <= SKETCH_ERROR * (
            found.value - truth
        ):
            return None
    return corrected
