"""The fit of any distribution, from the values of its functions alone."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric import adapter, prentice, starts, verdicts
from fastedf.parametric.likelihood import Likelihood
from fastedf.parametric.limits import Quantity, stand_in
from fastedf.parametric.model import Model, Params
from fastedf.parametric.newton import Maximum, Smooth, by_differences, no_covariance
from fastedf.parametric.search import maximise, verified
from fastedf.parametric.surface import Surface
from fastedf.sample import Sample

# A sample with many more distinct sets than this is first fitted on bins, or on this many rows.
PILOT_ROWS = 20_000
SHAPES_SEARCHED = 3
# The distances of a threshold below the first failure at which its profile is surveyed, as shares
# of the data's range.
THRESHOLD_GAPS = np.geomspace(10, 1e-7, 25)


class GeneralSurface(Surface):
    """The variables are steps from a start, as `Model.moved` takes them."""

    def __init__(self, sample: Sample, model: Model) -> None:
        self.sample, self.model = sample, prentice.searched_as(model)
        self._free = model.free
        counted = sample._counted()
        likelihood = self._likelihood = Likelihood(counted, self.model)
        self._start, *others = _starts(likelihood, sample)
        if verdicts.common_point(counted, self.model) is not None:
            at = np.zeros(len(self._free))
            self.found = Maximum(at, np.nan, no_covariance(at), "unbounded")
            return
        searches = [_search(likelihood, start) for start in (self._start, *others)]
        self._start, self.found = max(searches, key=lambda search: _merit(search[1]))
        side = verdicts.unbounded_edge(self.model, counted)
        if side and self.found.status not in ("regular", "edge"):
            unbounded = self.found._replace(status="unbounded")
            beside = _beside_threshold(likelihood) if self.model.family.a == 0 else None
            self._start, self.found = beside or (self._start, unbounded)
        beside_unbounded = side or any(found.status == "unbounded" for _, found in searches)
        if beside_unbounded and self.found.status == "regular":
            self.found = self.found._replace(status="local")

    def params(self, at: Floats) -> Params:
        params = self.model.moved(self._start, at)
        return {name: params[name] for name in self.model.domains}

    def reported(self, at: Floats) -> Params:
        params = self.params(at)
        return prentice.in_scipy_terms(params) if self.model.family is prentice.PRENTICE else params

    def jacobian(self) -> Floats:
        # A wide difference serves, except near the pole of SciPy's parameters at the lognormal.
        at, width = self.found.at, 1e-7 if self.model.family is prentice.PRENTICE else 1e-4

        def values(at: Floats) -> Floats:
            return np.array(list(map(self.reported(at).get, self._free)))

        rises = [values(at + step) - values(at - step) for step in width * np.eye(len(at))]
        return np.reshape(rises, (len(at), len(at))).T / (2 * width)

    def has_interval(self, name: str) -> bool:
        return name in self._free and (self.model.family is not prentice.PRENTICE or name == "loc")

    def parameter(self, name: str) -> tuple[Quantity, Callable[[Any], Any]]:
        if not self.has_interval(name):
            raise ValueError(
                f"{name!r} of gengamma is infinite at the lognormal, so it has no interval. "
                "Ask for limits of probabilities or quantiles, or hold a parameter."
            )
        place = self._free.index(name)
        axis, value = np.eye(len(self._free))[place], self.params(self.found.at)[name]
        sign = 1 if self.params(self.found.at + axis)[name] > value else -1

        def back(step: float) -> float:
            return self.params(np.where(axis, sign * step, 0))[name]

        return lambda at: sign * at[place], back

    def deviate(self, at: Floats, t: Any) -> Any:
        return np.log(-self.logsf(at, t))

    def logsf(self, at: Floats, t: Any) -> Any:
        law = self.model.law(self.params(at))
        times = self.model.floored(np.ravel(t))
        logs = law.log_between(times, np.full(len(times), np.inf))
        return np.where(times == np.inf, -np.inf, logs).reshape(np.shape(t))

    def log_hazard(self, at: Floats, t: Any) -> Any:
        law = self.model.law(self.params(at))
        before = np.nextafter(t, -np.inf) if law.discrete else t
        return law.log_density(t) - self.logsf(at, before)

    def life(self, at: Floats, p: Any) -> Any:
        params, family = self.params(at), self.model.family
        if adapter.is_family(family):
            times = family.ppf(p, **params)
        else:
            times = adapter.method(family(**params), "ppf")(p)
        return (
            times
            if np.isinf(self.model.floor) or self.model.discrete
            else np.log(times - self.model.floor)
        )

    def time(self, life: Any) -> Any:
        return (
            life
            if np.isinf(self.model.floor) or self.model.discrete
            else self.model.floor + np.exp(life)
        )

    def _value(self, at: Floats) -> float:
        return self._likelihood(self.params(at))

    def _loglik(self) -> Smooth:
        regular = np.isfinite(self.found.covariance).all()
        covariance = self.found.covariance if regular else np.eye(len(self._free))
        whole = by_differences(self._value, covariance)
        if not (regular and _is_large(self._likelihood)):
            return whole
        if (few := self._likelihood.sketch) is None:
            return whole
        sketch = by_differences(lambda at: few(self.params(at)), covariance)
        return stand_in(self._value, sketch, self.found) or whole

    def _sandwich(self) -> Floats:
        """The scores are taken along axes on which the information is the identity."""
        at, covariance = self.found.at, self.found.covariance.copy()
        smooth = np.flatnonzero(np.isfinite(np.diag(covariance)))
        block, by_row = np.ix_(smooth, smooth), self._likelihood.by_row
        root = np.linalg.cholesky(covariance[block])
        width = 1e-4 * np.sqrt(self._likelihood.size(self.params(at)))
        steps = width * root.T @ np.eye(len(at))[smooth]
        scores = [by_row(self.params(at + step)) - by_row(self.params(at - step)) for step in steps]
        influence = root @ (np.array(scores) / (2 * width) * self._likelihood.sample.weights)
        covariance[block] = influence @ influence.T
        return covariance


def climb(
    loglik: Callable[[Params], float],
    model: Model,
    start: Params,
    size: float,
    tol: float = 1e-12,
    hopeless: Callable[[Params], bool] = lambda params: False,
) -> tuple[Params, Maximum]:
    """Maximise over the free parameters. `size` is about the number of informative units."""
    moved = partial(model.moved, start)
    found = maximise(
        lambda at: loglik(moved(at)) / size, len(model.free), tol, lambda at: hopeless(moved(at))
    )
    return moved(found.at), found


def _approach(likelihood: Likelihood, start: Params, tol: float) -> tuple[Params, Maximum, float]:
    """A search of the log-likelihood over a size, and the start of its steps."""
    model, size = likelihood.model, likelihood.size(start)
    on_a_pole = partial(verdicts.on_a_pole, likelihood)
    params, found = climb(likelihood, model, start, size, tol, on_a_pole)
    # Under heavy censoring a poor start overstates the size, and a peak then passes for level.
    if found.status != "regular" and (smaller := likelihood.size(params)) < size / 10:
        return params, climb(likelihood, model, params, smaller, tol, on_a_pole)[1], smaller
    return start, found, size


def _search(likelihood: Likelihood, start: Params) -> tuple[Params, Maximum]:
    """A verified maximum, and the start from which its steps are measured."""
    model, on_a_pole = likelihood.model, partial(verdicts.on_a_pole, likelihood)
    # From the pilot's maximum the last step is far smaller than a standard error.
    start, found, size = _approach(likelihood, start, 1e-8 if _is_large(likelihood) else 1e-12)
    params = model.moved(start, found.at)
    if not on_a_pole(params):
        found = verified(lambda steps: likelihood(model.moved(start, steps)) / size, found)
        params = model.moved(start, found.at)
    if on_a_pole(params) or (found.status != "regular" and verdicts.has_spike(likelihood, params)):
        found = found._replace(status="unbounded", covariance=no_covariance(found.at))
    return start, found._replace(value=found.value * size, covariance=found.covariance / size)


def _merit(found: Maximum) -> float:
    """Any finite maximum beats an unbounded edge, and a peak beats a ridge as high as itself."""
    if found.status == "unbounded":
        return -np.inf
    return found.value + 1e-6 * (found.status == "regular")


def _beside_threshold(likelihood: Likelihood) -> tuple[Params, Maximum] | None:
    """Look along the threshold's profile for a peak that the search has stepped over."""
    model, sample = likelihood.model, likelihood.sample
    ends = sample.right[np.isfinite(sample.right)]
    pilot, profile = _some_rows(likelihood), []
    for gap in THRESHOLD_GAPS * np.ptp(ends):
        held = model._replace(known=model.known | {"loc": float(ends.min() - gap)}, guessed={})
        try:
            first = _starts(Likelihood(pilot.sample, held), pilot.sample)[0]
        except ValueError:
            continue
        params, found = climb(pilot, held, first, pilot.size(first), 1e-9, lambda _: True)
        if found.status == "regular":
            profile.append((pilot(params), params))
    peaks = [
        middle
        for before, middle, after in zip(profile, profile[1:], profile[2:], strict=False)
        if before[0] < middle[0] > after[0]
    ]
    for _, params in sorted(peaks, key=lambda peak: -peak[0]):
        if (beside := _search(likelihood, params))[1].status == "regular":
            return beside
    return None


def _is_large(likelihood: Likelihood) -> bool:
    return len(likelihood.observed.weights) > 3 * PILOT_ROWS


def _pilot(likelihood: Likelihood) -> Likelihood:
    """Bins serve better than some of the rows, which may miss every failure."""
    if not (likelihood.model.free and _is_large(likelihood)):
        return likelihood
    return likelihood.sketch or _some_rows(likelihood)


def _some_rows(likelihood: Likelihood) -> Likelihood:
    if not _is_large(likelihood):
        return likelihood
    rows = np.random.default_rng(0).integers(len(likelihood.sample), size=PILOT_ROWS)
    return Likelihood(likelihood.sample.take(rows), likelihood.model)


def _starts(likelihood: Likelihood, sample: Sample) -> list[Params]:
    """The best starting values under which every row is possible.

    A family without a formula for them may have several maxima, so it gets several shapes.
    """
    model, pilot, tried = likelihood.model, _pilot(likelihood), []
    shapes = [name for name in model.free if name not in ("loc", "scale")]
    for propose in (starts.by_formula, starts.by_search):
        candidates = list(propose(model, likelihood.sample))
        if len(candidates) > 1:
            candidates.sort(key=pilot, reverse=True)
        chosen: dict[tuple[float, ...], Params] = {}
        for start in candidates:
            if pilot is not likelihood and np.isfinite(pilot(start)):
                origin, found, _ = _approach(pilot, start, 1e-10)
                closer = model.moved(origin, found.at)
                if found.status == "regular" and np.isfinite(likelihood(closer)):
                    return [closer]
            shape = tuple(start[name] for name in shapes)
            if shape not in chosen and np.isfinite(likelihood(start)):
                chosen[shape] = start
            if len(chosen) == (SHAPES_SEARCHED if pilot is likelihood else 1):
                break
        if chosen:
            return list(chosen.values())
        tried += candidates
        if not model.free:
            break
    raise verdicts.impossible(likelihood, tried, sample)
