"""All that the package knows of how SciPy's distributions are made, in both their generations.

The older has families, such as ``stats.gamma``, and frozen members. The newer has objects such as
``stats.Normal()`` and ``stats.Mixture``, whose upper tail is `ccdf`.
"""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from fastedf.arrays import Floats

ANY, POSITIVE = (-np.inf, np.inf), (0.0, np.inf)
# The private method that describes a family's shapes. Without it they are found by trial.
SHAPE_INFO = "_shape_info"


class Shape(NamedTuple):
    """A shape parameter's open range, and whether it must be a whole number."""

    domain: tuple[float, float]
    whole: bool


def is_family(dist: Any) -> bool:
    return isinstance(dist, stats.rv_continuous | stats.rv_discrete)


def is_stock(dist: Any) -> bool:
    """Whether a family is one that `scipy.stats` names. Freezing one makes a copy of it."""
    return is_family(dist) and type(dist) is type(getattr(stats, dist.name, None))


def is_one_distribution(dist: Any) -> bool:
    """A histogram is a family to SciPy, with a location and a scale, but not to its user."""
    return isinstance(dist, stats.rv_histogram)


def is_distribution(candidate: Any) -> bool:
    return hasattr(candidate, "logcdf") and hasattr(candidate, "support")


def is_discrete(distribution: Any) -> bool:
    """SciPy's newer distributions all have a `pmf`, and their base classes are not public."""
    kinds = {kind.__name__ for kind in type(distribution).__mro__}
    return bool(kinds & {"rv_discrete", "rv_discrete_frozen", "DiscreteDistribution"})


def name_of(dist: Any) -> str:
    family = getattr(dist, "dist", dist)
    named = is_family(family) and family.name != "Distribution"
    return str(family.name if named else type(family).__name__)


def listed_atoms(dist: Any) -> Floats | None:
    """The values of ``rv_discrete(values=...)``, which need not be whole numbers."""
    return getattr(getattr(dist, "dist", dist), "xk", None)


def thawed(frozen: Any) -> tuple[Any, dict[str, Any]] | None:
    """A frozen distribution's family and parameters; None for one of the newer generation."""
    if not is_family(family := getattr(frozen, "dist", None)):
        return None
    values: dict[str, Any] = {"loc": 0} if is_discrete(family) else {"loc": 0, "scale": 1}
    values |= dict(zip([*_shape_names(family), *values], frozen.args, strict=False)) | frozen.kwds
    return family, {name: np.asarray(value)[()] for name, value in values.items()}


def method(distribution: Any, name: str) -> Callable[..., Any]:
    """A method by its name in the older generation."""
    newer = {"sf": "ccdf", "logsf": "logccdf", "ppf": "icdf"}.get(name, name)
    found: Callable[..., Any] = getattr(
        distribution, name if hasattr(distribution, name) else newer
    )
    return found


def functions(distribution: Any, params: Mapping[str, float]) -> list[Callable[..., Any]]:
    """sf, logcdf, logsf, the logarithm of the density or of the atoms, and the support."""
    density = "logpmf" if is_discrete(distribution) else "logpdf"
    names = "sf", "logcdf", "logsf", density, "support"
    found: list[Any] = [partial(method(distribution, name), **params) for name in names]
    # SciPy loses this tail. Its integral would serve, but the family is too usual to be slow.
    if params and distribution.name == "fisk" and is_stock(distribution):
        found[2] = partial(_loglogistic_logsf, params["c"], params["loc"], params["scale"])
    return found


def _loglogistic_logsf(c: float, loc: float, scale: float, t: Floats) -> Floats:
    return -np.logaddexp(0, c * np.log(np.maximum(t - loc, 0) / scale))


def _shape_names(family: Any) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def shapes(family: Any, given: Mapping[str, float]) -> dict[str, Shape]:
    """A family's shape parameters, in order. A subclass may inherit a description that is false."""
    described = _described(family) if is_stock(family) else {}
    return {
        name: described.get(name) or _by_trial(family, name, given) for name in _shape_names(family)
    }


def _described(family: Any) -> dict[str, Shape]:
    def end(value: float) -> float:
        # An open end is recorded as the number next to it.
        return float(np.sign(value) * np.inf if abs(value) > 1e300 else round(value, 12))

    try:
        # SciPy lists the negative binomial's n as whole, but computes with any.
        return {
            shape.name: Shape(
                (end(shape.domain[0]), end(shape.domain[1])),
                bool(shape.integrality) and family.name != "nbinom",
            )
            for shape in getattr(family, SHAPE_INFO)()
        }
    except (AttributeError, TypeError):
        return {}


def _by_trial(family: Any, name: str, given: Mapping[str, float]) -> Shape:
    """The public road: a family's support is NaN at shapes that it does not allow."""
    names = _shape_names(family)

    def allows(*values: float) -> bool:
        others = [[given[other]] if other in given else [0.5, 2, 7, -0.5] for other in names]
        others[names.index(name)] = list(values)
        with np.errstate(all="ignore"):
            low = family.support(*np.array(list(product(*others)), np.float64).T)[0]
        return not np.isnan(low).all()

    whole = allows(2, 3, 7) and not allows(0.5, 2.5, 7.5, 1e3 + 0.5)
    if allows(-1e-3, -0.5, -3, -1e3, min(given.get(name, -1), -1e-9)):
        return Shape(ANY, whole)
    at_most_one = allows(0.5) and not allows(1 + 1e-6, 2)
    return Shape((0.0, 1.0) if at_most_one else POSITIVE, whole)
