"""The families of alternatives, as the rate at which each moves the hazard of every cell."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats

Family = Callable[[Floats, float], ArrayLike]

# How near 0 and 1 a caller's family is evaluated, and the spacing of its numerical derivatives.
MARGIN, SPACING = 1e-8, 1e-3


class Jacobian(NamedTuple):
    """The derivative of each cell's step in its `own` hazard, and in every `earlier` one."""

    own: Floats | float
    earlier: Floats | float = 0.0

    def times(self, change: Floats) -> Floats:
        return self.own * change + self.earlier * before(change)[:-1]

    def transposed_times(self, slope: Floats) -> Floats:
        return self.own * slope + before((self.earlier * slope)[::-1])[-2::-1]


def steps(family: str | Family, hazard: Floats) -> Floats:
    """The derivative of each cell's hazard in the family's parameter."""
    if isinstance(family, str):
        return NAMED[family](hazard)
    return np.diff(_cumulative_steps(family, before(hazard), whole=True))


def jacobian(family: str | Family, hazard: Floats) -> Jacobian:
    if family == "logrank":
        return Jacobian(1.0)
    if family == "sun":
        return Jacobian(np.exp(-hazard))
    cumulative = hazard.cumsum()
    if isinstance(family, str):
        return Jacobian(np.exp(-cumulative), -_masses(hazard))
    low, high = (_cumulative_steps(family, cumulative * (1 + k * SPACING)) for k in (-1, 1))
    slope = (high - low) / (2 * SPACING * cumulative)
    return Jacobian(slope, np.diff(slope, prepend=slope[0]))


def before(by_cell: Floats) -> Floats:
    """The sum before each cell, and then the whole."""
    sums = np.zeros(len(by_cell) + 1)
    np.cumsum(by_cell, out=sums[1:])
    return sums


def _chances(hazard: Floats) -> Floats:
    chance = -hazard
    return np.negative(np.expm1(chance, out=chance), out=chance)


def _masses(hazard: Floats) -> Floats:
    mass = _chances(hazard)
    mass[1:] *= np.cumprod(1 - mass[:-1])
    return mass


NAMED: dict[str, Callable[[Floats], Floats]] = {
    "logrank": lambda hazard: hazard,
    "sun": _chances,
    "wilcoxon": _masses,
}


def _cumulative_steps(family: Family, cumulative: Floats, *, whole: bool = False) -> Floats:
    """∂G(F, θ)/∂θ over S at some cumulative hazards, which may span the `whole` distribution.

    Past the margins the scores are level.
    """
    cdf = _chances(cumulative)
    u = cdf.clip(MARGIN, 1 - MARGIN)

    def at(theta: float) -> Floats:
        values = np.asarray(family(u.copy(), theta), np.float64)
        if values.shape != u.shape or not np.isfinite(values).all():
            raise ValueError("scores(u, theta) must return a finite number for each u in (0, 1)")
        return values

    if whole and not np.allclose(at(0.0), u, rtol=0, atol=1e-9):
        raise ValueError("scores(u, theta) must return u at theta = 0, the null hypothesis")
    near, far = (at(theta) - at(-theta) for theta in (SPACING, 2 * SPACING))
    slope = (8 * near - far) / (12 * SPACING)
    if whole and np.abs(slope[[0, -1]]).max() > np.sqrt(MARGIN):
        raise ValueError("scores(u, theta) must run from 0 to 1 as u does, for every theta")
    return slope / (1 - u) * np.minimum(cdf / MARGIN, 1)
