"""Accelerated failure time: log T = intercept + x @ coef + scale * error."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric.compiled import COLLAPSED
from fastedf.parametric.families import FAMILIES, Family
from fastedf.parametric.limits import Peak, stand_in
from fastedf.parametric.location_scale import LocationScale
from fastedf.parametric.newton import Expansion, Maximum, Smooth, holding
from fastedf.regression.data import Data
from fastedf.regression.search import Effects, Remembering, certified, taking_part
from fastedf.regression.standard import Standard, standardised
from fastedf.sample.columns import refuse

# The names of `dist`, and SciPy's.
DISTRIBUTIONS = {"weibull": "weibull_min", "lognormal": "lognorm", "loglogistic": "fisk"}
DISTRIBUTIONS |= {"exponential": "expon"}


class Surface:
    """The likelihood of the data in the variables of `LocationScale`, on standard covariates."""

    def __init__(self, data: Data, family: Family) -> None:
        sample, self.unit = data.in_units()
        self.standard: Standard
        self.standard, columns = standardised(data.design, sample._weights, None)
        self.likelihood = LocationScale(sample, family, columns.T)
        self.free = self.likelihood.free()

    def of_free(self, function: Smooth) -> Smooth:
        return holding(function, self.likelihood.filled(np.zeros(len(self.free))), self.free)

    def natural(self, at: Floats) -> tuple[Floats, Floats]:
        """The intercept, the coefficients and the log scale, and their derivatives by `at`."""
        values, jacobian = self.likelihood.natural(self.likelihood.filled(at))
        linear = np.eye(len(values))
        linear[1:-1, 1:-1] = self.standard.to_user
        linear[0, 1:-1] = -self.standard.centre[0] @ self.standard.to_user
        return linear @ values, linear @ jacobian[:, self.free]

    def sandwich(self, at: Floats, inverse: Floats) -> Floats:
        shifts = self.likelihood.scores(self.likelihood.filled(at))[:, self.free] @ inverse
        return shifts.T @ shifts


@dataclass(eq=False)
class Accelerated:
    """A fitted model. `covariance` is that of the intercept, the coefficients and the log scale."""

    data: Data
    dist: str
    effects: Effects
    intercept: float
    scale: float
    covariance: Floats
    model = "aft"

    @property
    def family(self) -> Family:
        return FAMILIES[DISTRIBUTIONS[self.dist]]

    @cached_property
    def null_loglik(self) -> float:
        sample, unit = self.data.in_units()
        return LocationScale(sample, self.family).maximise().value * unit

    @cached_property
    def profile(self) -> tuple[Surface, Peak]:
        """The likelihood around the fit, from which limits are found."""
        surface = Surface(self.data, self.family)
        likelihood, unit = surface.likelihood, surface.unit
        at = self._point(surface)[surface.free]
        whole = surface.of_free(_times(likelihood, unit))
        top = whole(at)
        found = Maximum(at, top.value, np.asarray(np.linalg.inv(-top.hessian), float), "regular")
        if likelihood.sketch is not likelihood:
            exact, sketch = whole, surface.of_free(_times(likelihood.sketch, unit))
            whole = stand_in(lambda point: exact(point).value, sketch, found) or exact
        sandwich = surface.sandwich(at, found.covariance * unit) if self.data.sampled else None
        return surface, Peak(whole, found, sandwich)

    def _point(self, surface: Surface) -> Floats:
        """The inverse of `Surface.natural`, which is linear at a known scale."""
        likelihood, coef = surface.likelihood, self.effects.coef
        point = np.append(np.zeros(len(coef) + 1), -np.log(self.scale))
        origin, jacobian = likelihood.natural(point)
        middle = self.intercept + surface.standard.centre[0] @ coef
        wanted = np.append(middle, np.linalg.solve(surface.standard.to_user, coef))
        point[:-1] = np.linalg.solve(jacobian[:-1, :-1], wanted - origin[:-1])
        return point

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "profile"}


def _times(function: Smooth, factor: float) -> Smooth:
    def scaled(point: Floats) -> Expansion:
        value, gradient, hessian = function(point)
        return Expansion(factor * value, factor * gradient, factor * hessian)

    return scaled


def fit_accelerated(data: Data, dist: str) -> Accelerated:
    family, sample = FAMILIES[DISTRIBUTIONS[dist]], data.sample
    early = sample.right < 0 if family.shape is None else sample.right <= 0
    advice = "Its logarithm has no value. A failure found by a time t is the row (0, t]."
    refuse(early, f"the {family.title} model has no chance of a lifetime of 0 or less", advice)
    surface = Surface(data, family)
    found = surface.likelihood.maximise()
    summit = certified(Remembering(surface.of_free(surface.likelihood)), found.at)
    level, status = summit.level, summit.status
    if found.status != "regular" and status in ("unique", "failed") and found.direction is not None:
        level, status = found.direction[:, None], "not_attained"
    if status == "failed" and surface.likelihood.filled(summit.at)[-1] > COLLAPSED:
        level, status = (
            summit.at[:, None] * (surface.free > len(data.design.names))[:, None],
            "not_attained",
        )
    inverse = summit.inverse / surface.unit
    if data.sampled:
        inverse = surface.sandwich(summit.at, summit.inverse)
    values, jacobian = surface.natural(summit.at)
    covariance, n_coef = jacobian @ inverse @ jacobian.T, len(values) - 2
    # On the scale of log T, so that a coefficient is named only if it moves there.
    moves = jacobian @ level * np.concatenate([[0], surface.standard.spread, [1]])[:, None]
    effects = Effects(
        values[1:-1],
        covariance[1:-1, 1:-1],
        taking_part(moves)[1 : n_coef + 1],
        summit.value * surface.unit,
        summit.gap if status != "not_attained" else np.inf,
        status,
        sample._windows is None,
    )
    return Accelerated(data, dist, effects, float(values[0]), float(np.exp(values[-1])), covariance)
