"""The limits of a fitted model's quantities, also where a profile alone cannot give them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from fastedf.arrays import Floats
from fastedf.errors import DataError, check_choice
from fastedf.inference.levels import tails_of
from fastedf.parametric import verdicts
from fastedf.parametric.limits import METHODS, Quantity
from fastedf.parametric.surface import Surface, System

# The fractions failed between which a limit is sought by inverting those of the quantiles.
EXTREME = 1e-12
MAX_DOUBLINGS = 60


class Intervals:
    """Limits by one method and at one level."""

    def __init__(
        self, surface: Surface, confidence_level: float, method: str, alternative: str
    ) -> None:
        check_choice("method", method, METHODS)
        self._surface, self._options = surface, (confidence_level, method, alternative)
        self._chances = tails_of(confidence_level, alternative)
        self._bound: Floats | None = None
        check_has_limits(surface)
        if not is_weibayes(surface):
            return
        if method == "wald":
            raise DataError("Wald's limits need a failure", advice="Use the default method.")
        self._bound = zero_failure_bound(surface, max(self._chances))

    def of(self, quantity: Quantity, ceiling: float = np.inf) -> tuple[float, float]:
        if self._bound is None:
            return self._surface.peak.limits(quantity, *self._options, ceiling=ceiling)
        # On the side of long lives, where the likelihood is greatest, there is no limit.
        near, far = quantity(self._bound), quantity(self._surface.found.at)
        far = far if far == near else np.copysign(np.inf, far - near)
        low, high = sorted((near, far))
        return low if self._chances[0] else -np.inf, high if self._chances[1] else np.inf

    def parameter(self, name: str) -> tuple[float, float]:
        surface, ceiling = self._surface, np.inf
        quantity, back = surface.parameter(name)
        if name == "loc" and getattr(surface.model.family, "a", None) == 0:
            # A threshold lies below the first failure, and its scale is linear.
            ceiling = (surface.sample._counted().right.min() - back(0)) / (back(1) - back(0))
        low, high = self.of(quantity, ceiling)
        return float(back(low)), float(back(high))

    def each(self, limits: Callable[[float], tuple[float, float]], values: Floats) -> Floats:
        """The lower and the upper limit at every value, found once for each distinct one."""
        distinct, place = np.unique(values, return_inverse=True)
        pairs = [(value, value) if np.isnan(value) else limits(value) for value in distinct]
        return np.reshape(pairs, (-1, 2)).T[:, place.reshape(values.shape)]

    def deviate(self, t: float) -> tuple[float, float]:
        surface = self._surface
        low, high = self.of(partial(surface.deviate, t=t))
        estimate = surface.deviate(surface.found.at, t)
        if np.isfinite(estimate) or np.isinf(t) or not self._support_moves(estimate > 0):
            return low, high
        # The time is outside the fitted support, but perhaps not outside that of a likely member.
        side = int(estimate > 0)
        if not self._chances[1 - side]:
            return low, high

        def excess(z: float) -> float:
            return float(surface.time(self.life(float(surface.standard.cdf(z)))[side])) - t

        ends = surface.standard.ppf(np.array([EXTREME, 0.5] if side == 0 else [0.5, 1 - EXTREME]))
        if not excess(ends[0]) < 0 < excess(ends[1]):
            return low, high
        limit = brentq(excess, *ends, xtol=1e-3)
        return (limit, high) if side else (low, limit)

    def _support_moves(self, upper: bool) -> bool:
        surface, at = self._surface, self._surface.found.at
        if surface.model.discrete or self._bound is not None:
            return False
        nudged = at + surface.model.nudge()
        ends = [surface.time(surface.life(point, float(upper))) for point in (at, nudged)]
        return bool(ends[0] != ends[1])

    def life(self, p: float) -> tuple[float, float]:
        surface = self._surface
        if not surface.model.discrete or self._bound is not None:
            return self.of(partial(surface.life, p=p))
        # A discrete quantile moves in steps: take the first time at which a limit of F reaches p.
        start, level = float(surface.life(surface.found.at, p)), surface.standard.ppf(p)
        if not 0 < p < 1:
            return start, start
        low, high = -np.inf, np.inf
        if self._chances.low:
            low = _first_whole(lambda t: self.deviate(t)[1] >= level, start)
        if self._chances.high:
            high = _first_whole(lambda t: self.deviate(t)[0] >= level, start)
        return low, high


def has_limits(surface: System) -> bool:
    return surface.found.status in ("regular", "local") or is_weibayes(surface)


def check_has_limits(surface: System) -> None:
    if not has_limits(surface):
        raise DataError(
            "limits need a smooth maximum of the likelihood, and this fit has the status "
            f"{surface.found.status!r}",
            advice="Hold a parameter with known_params, or choose another model.",
        )


def is_weibayes(surface: System) -> bool:
    """Whether nothing has failed, and a single parameter sets how long lives are."""
    return len(surface.found.at) == 1 and verdicts.no_failures(surface.sample._counted())


def zero_failure_bound(surface: System, chance: float) -> Floats:
    """The parameter at which every unit would survive with this chance."""
    weights = surface.sample.weights
    if surface.sample.weight_type == "sampling":  # as if there were Kish's number of units
        chance **= np.square(weights).sum() / weights.sum()
    loglik, longer = surface.peak.loglik, np.copysign(1, surface.found.at)

    def excess(distance: float) -> float:
        return float(max(loglik(longer * distance).value, -1e300) - np.log(chance))

    for reach in 2.0 ** np.arange(MAX_DOUBLINGS):
        if excess(-reach) < 0 < excess(reach):
            return longer * brentq(excess, -reach, reach, xtol=1e-12)
    raise DataError("there are no limits, since no unit has been at risk")


def _first_whole(reached: Callable[[float], Any], start: float) -> float:
    """The least time, a whole number from `start`, at which a condition begins to hold."""
    for reach in 2.0 ** np.arange(MAX_DOUBLINGS):
        low, high = start - reach, start + reach
        if not reached(low) and reached(high):
            while high - low > 1:
                middle = low + (high - low) // 2
                low, high = (low, middle) if reached(middle) else (middle, high)
            return float(high)
    return np.inf
