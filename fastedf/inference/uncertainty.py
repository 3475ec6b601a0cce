"""Standard errors and limits in the shapes that callers use; `Estimate` documents them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve.curve import plain
from fastedf.errors import DataError, check_choice
from fastedf.inference import quantiles, wald
from fastedf.inference.beta import probability
from fastedf.inference.bootstrap import Bootstrap
from fastedf.inference.levels import HIGH, LOW, Tails, tails_of
from fastedf.inference.limits import METHODS, Limits, resolved
from fastedf.sample.columns import as_numbers

# The most rows that a covariance matrix may have; so many take 800 MB.
MAX_MATRIX = 10_000


class Request(NamedTuple):
    """The limits that a caller asks for. `level` is the two-sided one with the same tail."""

    method: str
    tails: Tails
    level: float
    bootstrap: Bootstrap | None

    @classmethod
    def checked(
        cls,
        confidence_level: float = 0.95,
        method: str = "auto",
        alternative: str = "two-sided",
        **options: Any,
    ) -> "Request":
        """Refuse a bad level, method or option, and gather those of the bootstrap."""
        tails = tails_of(confidence_level, alternative)
        check_choice("method", method, METHODS)
        method, level = resolved(method), confidence_level if all(tails) else 1 - 2 * max(tails)
        if level <= 0 and method != "beta":
            raise ValueError(f"a one-sided {method} limit needs a confidence_level above 0.5")
        for name in options:
            if name not in Bootstrap._fields:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if method != "bootstrap":
                raise TypeError(f'{name} is an option of method="bootstrap" alone')
        return cls(method, tails, level, Bootstrap(**options) if method == "bootstrap" else None)


def se(limits: Limits, t: ArrayLike) -> Any:
    t = limits.fitted.as_times(t)
    return plain(
        np.sqrt(limits.errors.variance(limits.errors.known_places(t.ravel()))).reshape(t.shape)
    )


def covariance(limits: Limits, t: ArrayLike) -> Floats:
    t = limits.fitted.as_times(t)
    if t.ndim > 1:
        raise ValueError(f"t must be a time or a list of times, not of shape {t.shape}")
    return _covariance(limits, limits.errors.known_places(t.ravel()))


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
    return limits.errors.covariance(places)


def confidence_interval(
    limits: Limits, t: ArrayLike, request: Request, *, surviving: bool = False
) -> tuple[Any, Any]:
    """Limits for the fraction failed, or for that `surviving`."""
    t, tails = limits.fitted.as_times(t), request.tails.swapped() if surviving else request.tails
    known = ~np.isnan(t)
    found = np.repeat([[0.0], [1.0]], np.count_nonzero(known), axis=1)
    if request.bootstrap:
        both = limits.bootstrap(t[known], request.level, request.bootstrap)
        found = np.where(np.array(tails)[:, None] > 0, both, found)
    rest = 1 - found
    for row, side in enumerate((LOW, HIGH)):
        if tails.of(side) and request.method == "beta":
            odds = limits.beta.odds(t[known], side, tails.of(side))
            found[row], rest[row] = probability(odds), 1 / (1 + odds)
        elif tails.of(side) and not request.bootstrap:
            found[row] = limits.limit(t[known], side, request.level, request.method)
            rest[row] = 1 - found[row]
    return _shaped(rest[::-1] if surviving else found, known)


def interval_method(limits: Limits, t: ArrayLike) -> Any:
    shape = limits.fitted.as_times(t).shape
    return np.full(shape, resolved("auto")) if shape else resolved("auto")


def quantile_interval(limits: Limits, p: ArrayLike, request: Request) -> tuple[Any, Any]:
    p = as_numbers(p, "p")
    if ((p <= 0) | (p >= 1)).any():
        raise ValueError("p must be above 0 and below 1")
    known, (method, tails, level, bootstrap) = ~np.isnan(p), request
    found = np.empty((2, np.count_nonzero(known)))
    if bootstrap:
        found = quantiles.by_bootstrap(limits, p[known], level, bootstrap)
    elif method != "beta":
        pairs = [quantiles.by_inversion(limits, one, level, method) for one in p[known]]
        found = np.reshape(pairs, (-1, 2)).T
    for row, side in enumerate((LOW, HIGH)):
        if not tails.of(side):
            found[row] = side * np.inf
        elif method == "beta":
            found[row] = limits.beta.quantile(p[known], side, tails.of(side))
    return _shaped(found, known)


def confidence_band(
    limits: Limits, t: ArrayLike, confidence_level: float = 0.95, method: str = "auto"
) -> tuple[Any, Any]:
    check_choice("method", method, ("auto", "beta", *wald.SCALES, "binomial"))
    tails_of(confidence_level)
    t = limits.fitted.as_times(t)
    if not limits.has_band:
        raise DataError(
            "Nair's band needs a unique product-limit estimate: exact or grouped values, "
            "censored and truncated on one side only, with counts for weights",
            advice="Use confidence_interval, which is pointwise.",
        )
    known = ~np.isnan(t)
    if not known.any():
        return _shaped(np.empty((2, 0)), known)
    return _shaped(limits.band(t[known], confidence_level, resolved(method)), known)


def _shaped(found: Floats, known: Any) -> tuple[Any, Any]:
    """The two rows of limits in the shape that was asked for, with NaN where it had NaN."""
    ends = np.full((2, *known.shape), np.nan)
    ends[:, known] = found
    return plain(ends[0]), plain(ends[1])
