"""The models of independent modes at their joint maximum, and the life of a unit under them all."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq

from fastedf.arrays import Floats
from fastedf.modes.likelihood import Part, SetProbabilities, parts_of
from fastedf.modes.quadrature import FAR
from fastedf.parametric.limits import Peak, Quantity
from fastedf.parametric.model import Params
from fastedf.parametric.newton import Expansion, Maximum, Smooth, Status
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample, Sets

# From the best end of a search to the worst.
STATUSES: tuple[Status, ...] = ("regular", "local", "edge", "not_attained", "unbounded", "failed")


class System:
    """Modes in series: a unit lives until the first of them strikes. `at` is as in `found`."""

    def __init__(
        self,
        sample: Sample,
        parts: list[Part],
        found: Maximum,
        covariance: Floats,
        loglik: Callable[[], Smooth],
    ) -> None:
        """`loglik` makes the log-likelihood, or a likeness of it, when limits are first wanted."""
        self.sample, self.parts, self.found, self.covariance = sample, parts, found, covariance
        self._loglik = loglik

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "peak"}

    @cached_property
    def peak(self) -> Peak:
        return Peak(self._loglik(), self.found, self.covariance)

    def keeping(self, codes: list[int]) -> System:
        """With the other modes removed. Their variables stay, as the estimates depend on them."""
        parts = [self.parts[code] for code in codes]
        return System(self.sample, parts, self.found, self.covariance, lambda: self.peak.loglik)

    def logsf(self, at: Floats, t: Any) -> Any:
        return sum((part.logsf(at, t) for part in self.parts), 0.0 * np.isnan(t))

    def deviate(self, at: Floats, t: Any) -> Any:
        """The logarithm of the cumulative hazard."""
        return np.log(-self.logsf(at, t))

    def quantile(self, at: Floats, p: float) -> float:
        """It is no later than the first mode's, and no sooner than if all were like that one."""
        if np.isnan(p) or not self.parts:
            return p * np.inf
        shared = -np.expm1(np.log1p(-p) / len(self.parts))
        low, high = (min(part.quantile(at, level) for part in self.parts) for level in (shared, p))

        def excess(t: float) -> float:
            return float(np.log1p(-p) - self.logsf(at, np.float64(t)))

        if not excess(low) < 0 < excess(high):
            return low if excess(low) >= 0 else high
        return float(brentq(excess, low, high, xtol=1e-300, maxiter=2000))

    def life(self, p: float) -> tuple[Quantity, Callable[[Any], Any]]:
        """A quantile on a scale without bounds, and the way back from it."""
        if self.quantile(self.found.at, 0.0) >= 0:
            return lambda at: np.log(self.quantile(at, p)), np.exp
        return lambda at: self.quantile(at, p), np.asarray

    def mode_chances(self, ages: Floats, horizons: Floats) -> Floats:
        """For each mode, the chance that a unit of each age fails by it within its horizon."""
        return self.chances_between(ages, ages + horizons)

    @np.errstate(all="ignore")
    def chances_between(self, ages: Floats, ends: Floats) -> Floats:
        at, logs = self.found.at, np.full((len(self.parts), len(ages)), -np.inf)
        total = -np.expm1(self.logsf(at, ends) - self.logsf(at, ages))
        if len(rows := np.flatnonzero(total > 0)):
            pieces = np.column_stack([ages[rows], np.minimum(ends[rows], FAR)])
            sets = Sets(pieces, np.ones(pieces.shape, bool))
            for code in range(len(self.parts)):
                codes = np.full(len(rows), code)
                logs[code, rows] = SetProbabilities(sets, codes, self.parts, at)(at).logs
        shares = np.nan_to_num(np.exp(logs - np.logaddexp.reduce(logs)))
        return shares * total


class SeparateSystem(System):
    """Modes whose likelihoods multiply, so that each is fitted by itself."""

    def __init__(self, sample: Sample, surfaces: list[Surface]) -> None:
        maxima = [surface.found for surface in surfaces]
        found = Maximum(
            np.concatenate([[], *(one.at for one in maxima)]),
            sum(one.value for one in maxima),
            block_diag(np.empty((0, 0)), *(one.covariance for one in maxima)),
            max((one.status for one in maxima), key=STATUSES.index, default="regular"),
        )
        super().__init__(sample, parts_of(surfaces), found, found.covariance, self._summed)

    def keeping(self, codes: list[int]) -> System:
        return SeparateSystem(self.sample, [self.parts[code].surface for code in codes])

    def _summed(self) -> Smooth:
        def loglik(at: Floats) -> Expansion:
            terms = (part.surface.peak.loglik(at[part.place]) for part in self.parts)
            values, gradients, hessians = zip(*terms, strict=True)
            return Expansion(sum(values), np.concatenate(gradients), block_diag(*hessians))

        return loglik


class ModeSurface(Surface):
    """One mode's model in the variables of all, so that its limits allow for the others."""

    def __init__(self, system: System, code: int) -> None:
        surface, self._place = system.parts[code]
        self.sample, self.found, self._system = system.sample, system.found, system
        self.model, self.standard, self._own = surface.model, surface.standard, copy.copy(surface)
        self._own.found = surface.found._replace(at=system.found.at[self._place])

    def params(self, at: Floats) -> Params:
        return self._own.params(at[self._place])

    def reported(self, at: Floats) -> Params:
        return self._own.reported(at[self._place])

    def jacobian(self) -> Floats:
        return self._own.jacobian() @ np.eye(len(self.found.at))[self._place]

    def parameter(self, name: str) -> tuple[Quantity, Callable[[Any], Any]]:
        quantity, back = self._own.parameter(name)
        return lambda at: quantity(at[self._place]), back

    def deviate(self, at: Floats, t: Any) -> Any:
        return self._own.deviate(at[self._place], t)

    def log_hazard(self, at: Floats, t: Any) -> Any:
        return self._own.log_hazard(at[self._place], t)

    def life(self, at: Floats, p: Any) -> Any:
        return self._own.life(at[self._place], p)

    def time(self, life: Any) -> Any:
        return self._own.time(life)

    def _loglik(self) -> Smooth:
        return self._system.peak.loglik

    def _sandwich(self) -> Floats:
        return self._system.covariance
