"""The fit of a location-scale family, in SciPy's parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric import verdicts
from fastedf.parametric.families import FAMILIES
from fastedf.parametric.likelihood import Likelihood
from fastedf.parametric.limits import Quantity, stand_in
from fastedf.parametric.location_scale import LocationScale
from fastedf.parametric.model import Model, Params
from fastedf.parametric.newton import Maximum, Smooth, holding, no_covariance
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample

# A distribution e^20 times narrower than the data is on its way to a point.
COLLAPSED = 20.0
# The spread, as a share of its location, of the member that stands for such a point.
NEARLY_A_POINT = 0.01


def is_compiled(model: Model) -> bool:
    if (family := FAMILIES.get(model.stock_name or "")) is None or not model.free:
        return False
    proper = all(
        model.domains[name][0] < value < model.domains[name][1]
        for name, value in model.known.items()
    )
    return proper and not (family.logged and "loc" in model.free)


class CompiledSurface(Surface):
    """The variables are those of `LocationScale` that are not known."""

    def __init__(self, sample: Sample, model: Model) -> None:
        self.sample, self.model = sample, model
        family = self._family = FAMILIES[model.name]
        self.standard, known = family.standard, model.known
        shape, centre = known.get(family.shape or ""), known.get(family.position)
        self._known: dict[str, Any] = {
            "scale": None if shape is None else shape**family.power,
            "centred": centre is not None,
        }
        counted, threshold = sample._counted(), known["loc"] if family.logged else 0.0
        self._likelihood = LocationScale(counted, family, threshold=threshold, centre=centre)
        self._free = self._likelihood.free(**self._known)
        self._origin = self._likelihood.filled(np.zeros(len(self._free)), **self._known)
        self.found = self._maximum(counted)

    def _maximum(self, counted: Sample) -> Maximum:
        likelihood, start = self._likelihood, self._likelihood.start(**self._known)
        if likelihood.has_impossible_rows():
            tried = [self.params(start[self._free])]
            raise verdicts.impossible(Likelihood(counted, self.model), tried, self.sample)
        if (time := verdicts.common_point(counted, self.model)) is not None:
            y = likelihood.axis(time)
            slope = 1 / NEARLY_A_POINT / (1 if self._family.logged else abs(time) or 1)
            at = np.array([slope * y, np.log(slope)])
            return Maximum(at, np.nan, no_covariance(at), "unbounded")
        if self._free.tolist() == [0] and verdicts.no_failures(counted):
            at = np.array([np.inf])
            return Maximum(at, 0.0, no_covariance(at), "not_attained")
        found = likelihood.maximise(**self._known, guess=self._guess(start))
        narrowing = self._point(found.at)[1] - start[1]
        if found.status != "regular" and narrowing > COLLAPSED and verdicts.has_exact(counted):
            return found._replace(at=start[self._free], status="unbounded")
        return found

    def _guess(self, start: Floats) -> Floats | None:
        guessed, family, guess = self.model.guessed, self._family, start.copy()
        if family.shape in guessed:
            guess[1] = -family.power * np.log(guessed[family.shape])
        if family.position in guessed:
            time = guessed[family.position] + self._likelihood.threshold
            guess[0] = np.exp(guess[1]) * self._likelihood.axis(time)
        return guess if guessed else None

    def _point(self, at: Floats) -> Floats:
        point = self._origin.copy()
        point[self._free] = at
        return point

    def params(self, at: Floats) -> Params:
        (location, log_slope), family = self._point(at), self._family
        y, centre = location * np.exp(-log_slope), self._likelihood.centre
        params = {family.position: float(centre * np.exp(y) if family.logged else centre + y)}
        if family.shape:
            params[family.shape] = float(np.exp(-family.power * log_slope))
        params |= self.model.known
        return {name: params[name] for name in self.model.domains}

    def jacobian(self) -> Floats:
        family, params = self._family, self.params(self.found.at)
        by_position, by_log_scale = self._likelihood.natural(self._point(self.found.at))[1]
        rows = {family.position: by_position * (params["scale"] if family.logged else 1)}
        if family.shape:
            rows[family.shape] = by_log_scale * family.power * params[family.shape]
        return np.array([rows[name][self._free] for name in self.model.free])

    def parameter(self, name: str) -> tuple[Quantity, Callable[[Any], Any]]:
        if name == self._family.shape:
            return lambda at: -self._family.power * at[-1], np.exp
        centre = self._likelihood.centre
        back = (lambda y: centre * np.exp(y)) if self._family.logged else self.time
        return lambda at: self._axis(at, 0.0), back

    def _axis(self, at: Floats, z: Any) -> Any:
        location, log_slope = self._point(at)
        return (z + location) * np.exp(-log_slope)

    def deviate(self, at: Floats, t: Any) -> Any:
        (location, log_slope), y = self._point(at), self._likelihood.axis(t)
        if np.isinf(location):
            return np.where(np.isinf(y), y, y - location)
        return np.exp(log_slope) * y - location

    def log_hazard(self, at: Floats, t: Any) -> Any:
        logs = self.standard.log_hazard(self.deviate(at, t)) + self._point(at)[1]
        if not self._family.logged:
            return logs
        age = t - self._likelihood.threshold
        if (age <= 0).any():  # where the hazard is the density, a limit that SciPy knows
            return np.where(
                age > 0, logs - np.log(age), self.model.law(self.params(at)).log_density(t)
            )
        return logs - np.log(age)

    def life(self, at: Floats, p: Any) -> Any:
        return self._axis(at, self.standard.ppf(p))

    def time(self, life: Any) -> Any:
        return self._likelihood.time(life)

    def _loglik(self) -> Smooth:
        likelihood = self._likelihood
        whole = holding(likelihood, self._origin, self._free)
        if likelihood.sketch is likelihood:
            return whole
        if self.found.status != "regular":  # no unit has failed, so fine bins lose nothing
            binned = holding(likelihood.fine_sketch, self._origin, self._free)
            return binned if likelihood.rows.can_be_binned else whole

        def likeness(sketch: Smooth) -> Smooth | None:
            held = holding(sketch, self._origin, self._free)
            return stand_in(lambda at: whole(at).value, held, self.found)

        return likeness(likelihood.sketch) or likeness(likelihood.fine_sketch) or whole

    def _rivals(self) -> list[Floats]:
        return self._likelihood.rivals() if len(self._free) > 1 else []

    def _sandwich(self) -> Floats:
        scores = self._likelihood.scores(self._point(self.found.at))[:, self._free]
        return self.found.covariance @ np.einsum("ij,ik", scores, scores) @ self.found.covariance
