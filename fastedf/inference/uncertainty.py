"""Standard errors and limits in the shapes that callers use; `Estimate` documents them."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import DataError, check_choice
from fastedf.inference import quantiles, wald
from fastedf.inference.bootstrap import Bootstrap
from fastedf.inference.limits import HIGH, LOW, METHODS, Limits
from fastedf.sample.columns import as_numbers

# The most rows that a covariance matrix may have; so many take 800 MB.
MAX_MATRIX = 10_000


def se(limits: Limits, t: ArrayLike) -> Any:
    t = limits.fitted.as_times(t)
    return plain(np.sqrt(limits.variance(limits.known_places(t.ravel()))).reshape(t.shape))


def covariance(limits: Limits, t: ArrayLike) -> Floats:
    t = limits.fitted.as_times(t)
    if t.ndim > 1:
        raise ValueError(f"t must be a time or a list of times, not of shape {t.shape}")
    return _covariance(limits, limits.known_places(t.ravel()))


def mass_covariance(limits: Limits) -> Floats:
    return np.diff(
        np.diff(_covariance(limits, np.arange(len(limits.fitted.mass) + 1.0)), axis=0), axis=1
    )


def _covariance(limits: Limits, places: Floats) -> Floats:
    if len(places) > MAX_MATRIX + 1:
        raise ValueError(
            f"a covariance matrix may have {MAX_MATRIX:,} rows, and this one is larger. "
            "Use se(t), or covariance(t) at fewer times."
        )
    return limits.covariance(places)


def confidence_interval(
    limits: Limits,
    t: ArrayLike,
    confidence_level: float = 0.95,
    method: str = "auto",
    **options: Any,
) -> tuple[Any, Any]:
    bootstrap, t = _checked(confidence_level, method, options), limits.fitted.as_times(t)
    ends, known = np.full((2, *t.shape), np.nan), ~np.isnan(t)
    if bootstrap:
        ends[:, known] = limits.bootstrap(t[known], confidence_level, bootstrap)
    else:
        ends[:, known] = [
            limits.limit(t[known], side, confidence_level, method) for side in (LOW, HIGH)
        ]
    return plain(ends[0]), plain(ends[1])


def interval_method(limits: Limits, t: ArrayLike) -> Any:
    t = limits.fitted.as_times(t)
    by_ratio, known = np.zeros(t.shape, bool), ~np.isnan(t)
    by_ratio[known] = limits.needs_ratio(t[known])
    names = np.where(by_ratio, "likelihood_ratio", "binomial")
    return names if t.ndim else str(names)


def quantile_interval(
    limits: Limits,
    p: ArrayLike,
    confidence_level: float = 0.95,
    method: str = "auto",
    **options: Any,
) -> tuple[Any, Any]:
    bootstrap, p = _checked(confidence_level, method, options), as_numbers(p, "p")
    if ((p <= 0) | (p >= 1)).any():
        raise ValueError("p must be above 0 and below 1")
    ends, known = np.full((2, *p.shape), np.nan), ~np.isnan(p)
    if bootstrap:
        ends[:, known] = quantiles.by_bootstrap(limits, p[known], confidence_level, bootstrap)
    else:
        pairs = [quantiles.by_inversion(limits, one, confidence_level, method) for one in p[known]]
        ends[:, known] = np.reshape(pairs, (-1, 2)).T
    return plain(ends[0]), plain(ends[1])


def confidence_band(
    limits: Limits, t: ArrayLike, confidence_level: float = 0.95, method: str = "auto"
) -> tuple[Any, Any]:
    check_choice("method", method, ("auto", *wald.SCALES, "binomial"))
    _checked(confidence_level, method, {})
    t = limits.fitted.as_times(t)
    if not limits.has_band:
        raise DataError(
            "Nair's band needs a unique product-limit estimate: exact or grouped values, "
            "censored and truncated on one side only, with counts for weights",
            advice="Use confidence_interval, which is pointwise.",
        )
    ends, known = np.full((2, *t.shape), np.nan), ~np.isnan(t)
    if known.any():
        scale = "binomial" if method == "auto" else method
        ends[:, known] = limits.band(t[known], confidence_level, scale)
    return plain(ends[0]), plain(ends[1])


def _checked(confidence_level: float, method: str, options: dict[str, Any]) -> Bootstrap | None:
    """Refuse a bad level, method or option, and gather those of the bootstrap."""
    if not (isinstance(confidence_level, Real) and 0 < float(confidence_level) < 1):
        raise ValueError(f"confidence_level must be between 0 and 1, not {confidence_level!r}")
    check_choice("method", method, METHODS)
    for name in options:
        if name not in Bootstrap._fields:
            raise TypeError(f"unexpected keyword argument {name!r}")
        if method != "bootstrap":
            raise TypeError(f'{name} is an option of method="bootstrap" alone')
    return Bootstrap(**options) if method == "bootstrap" else None
