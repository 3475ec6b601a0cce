"""`Model`: whatever a caller means by a distribution, as a family and its known parameters."""

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastedf.arrays import Floats
from fastedf.parametric import adapter
from fastedf.parametric.adapter import ANY, POSITIVE, is_discrete, is_distribution, is_family
from fastedf.parametric.law import Law
from fastedf.parametric.names import family_named
from fastedf.sample import Sets

Params = dict[str, float]


class Model(NamedTuple):
    """``family(**params)`` is a distribution, or something that `law_of` makes one of.

    `domains` has the open range of every parameter, in order. Those not `known` are free, and some
    of them may be `guessed`.
    """

    name: str
    family: Any
    domains: dict[str, tuple[float, float]]
    known: Params
    guessed: Params
    law_of: Callable[[Any], Law] = Law.of

    @property
    def free(self) -> list[str]:
        return [name for name in self.domains if name not in self.known]

    def law(self, params: Params) -> Law:
        if is_family(self.family):
            return Law.of(self.family, **params)
        return self.law_of(self.family(**params))

    def example(self) -> Any:
        """The family if it is SciPy's, and otherwise one of its members."""
        return self.family if is_family(self.family) else self.family(**self.known, **self.guessed)

    @property
    def stock_name(self) -> str | None:
        """The family's name if it is SciPy's own, so that what is known of that one holds."""
        return self.name if adapter.is_stock(self.family) else None

    @property
    def discrete(self) -> bool:
        return self.law_of(self.example()).discrete

    @property
    def floor(self) -> float:
        """The lowest time, if it is the same for every member."""
        fixed = is_family(self.family) and "loc" in self.known and self.family.a == 0
        return self.known["loc"] if fixed else -np.inf

    def ends(self, sets: Sets) -> Floats:
        """Ends such that each piece has the probability of (left, right], unless it is a point."""
        if not self.discrete:
            return sets.ends
        if (atoms := adapter.listed_atoms(self.example())) is None:
            return np.where(sets.after, np.floor(sets.ends), np.ceil(sets.ends) - 1)
        atoms = atoms + self.known.get("loc", 0)
        passed = [np.searchsorted(atoms, sets.ends, side) for side in ("right", "left")]
        return np.append(-np.inf, atoms)[np.where(sets.after, *passed)]

    def floored(self, times: Floats) -> Floats:
        """The atom at or before each time, since SciPy's newer `cdf` interpolates between them."""
        return self.ends(Sets(times, np.ones(times.shape, bool)))

    def nudge(self) -> Floats:
        """Small steps in every free parameter, unequal so that their effects do not cancel."""
        return np.arange(1, len(self.free) + 1, dtype=np.float64) / 100

    def moved(self, params: Params, steps: Floats) -> Params:
        """`params` after a step in each free one, on a scale that has no bounds and no unit."""
        moved = dict(params)
        for name, step in zip(self.free, steps, strict=True):
            value, (low, high) = params[name], self.domains[name]
            if step and np.isfinite(high - low):
                odds = np.log(value - low) - np.log(high - value)
                moved[name] = float(low + (high - low) * special.expit(odds + step))
            elif np.isfinite(low) != np.isfinite(high):
                bound = low if np.isfinite(low) else high
                moved[name] = float(bound + (value - bound) * np.exp(step))
            else:
                unit = params.get("scale") if name == "loc" else None
                unit = unit or (1 if is_family(self.family) else abs(value) or 1)
                moved[name] = float(value + step * unit)
        return moved


def as_model(
    dist: Any,
    known_params: Mapping[str, float | None] | None,
    guessed_params: Mapping[str, float] | None,
) -> Model:
    given = dict(known_params or {})
    known = _numbers({k: v for k, v in given.items() if v is not None}, "known_params")
    guessed = _numbers(guessed_params or {}, "guessed_params")
    if both := sorted(known.keys() & guessed.keys()):
        raise ValueError(f"{both[0]!r} is in both known_params and guessed_params")
    dist = family_named(dist) if isinstance(dist, str) else dist
    if adapter.is_one_distribution(dist) and not (given or guessed):
        dist = dist()
    if is_family(dist):
        return _of_family(dist, known, guessed, freed=given.keys() - known.keys())
    if is_distribution(dist) and not isinstance(dist, type):
        if given or guessed:
            raise ValueError(
                "a frozen distribution has no parameters to hold or to guess; pass its family"
            )
        return _of_frozen(dist)
    if not callable(dist):
        raise TypeError(
            "dist must be a scipy.stats distribution, its name or a function that returns one, "
            f"not {type(dist).__name__}"
        )
    name = getattr(dist, "__name__", "model").strip("<>")
    if not known and not guessed:
        raise ValueError(f"guessed_params must give a starting value for each parameter of {name}")
    return Model(name, dist, dict.fromkeys([*guessed, *known], ANY), known, guessed)


def _numbers(params: Mapping[str, Any], option: str) -> Params:
    for name, value in params.items():
        if not isinstance(value, Real) or np.isnan(float(value)):
            raise ValueError(f"{name!r} in {option} must be one number, not {value!r}")
    return {name: float(value) for name, value in params.items()}


def _of_family(family: Any, known: Params, guessed: Params, freed: set[str]) -> Model:
    discrete = is_discrete(family)
    shapes = adapter.shapes(family, known | guessed)
    domains = {name: shape.domain for name, shape in shapes.items()}
    domains |= {"loc": ANY} if discrete else {"loc": ANY, "scale": POSITIVE}
    if unknown := sorted({*known, *guessed, *freed} - domains.keys()):
        raise ValueError(
            f"{family.name} has no parameter {unknown[0]!r}; it has {', '.join(domains)}"
        )
    if (discrete or np.isfinite(family.a)) and "loc" not in {*guessed, *freed}:
        known = {"loc": 0.0} | known
    for name in [name for name, shape in shapes.items() if shape.whole] + ["loc"] * discrete:
        if not known.get(name, 0.5).is_integer():
            raise ValueError(
                f"{name!r} of {family.name} is a whole number, and must be given in known_params"
            )
    for name, value in (known | guessed).items():
        low, high = domains[name]
        if not (low < value < high if name in guessed else low <= value <= high):
            raise ValueError(
                f"{name!r} of {family.name} must lie between {low:g} and {high:g}, not at {value:g}"
            )
    return Model(adapter.name_of(family), family, domains, known, guessed)


def _itself(distribution: Any) -> Any:
    return distribution


def _of_frozen(frozen: Any) -> Model:
    if np.ndim(frozen.support()[0]):
        raise ValueError("dist must be one distribution, but its parameters are arrays")
    if (thawed := adapter.thawed(frozen)) is None:
        return Model(adapter.name_of(frozen), partial(_itself, frozen), {}, {}, {})
    return _of_family(thawed[0], _numbers(thawed[1], "dist"), {}, set())
