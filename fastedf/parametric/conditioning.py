"""A model given that the lifetime lies in a range, as the estimate of a truncated sample is."""

from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.parametric.adapter import is_distribution
from fastedf.parametric.intervals import Intervals
from fastedf.parametric.law import Law, log_difference
from fastedf.parametric.model import as_model
from fastedf.parametric.result import ParametricFit
from fastedf.sample import Sets


def log_shares(dist: Any, within: Sets, times: Floats) -> tuple[Floats, Floats]:
    """log P(T <= t | T in `within`) and log P(T > t | T in `within`), for one interval.

    `dist` is a fit, one distribution of either of SciPy's generations, or has `cdf` and `sf`.
    """
    dist, flat = getattr(dist, "distribution", dist), np.ravel(times)
    with np.errstate(all="ignore"):
        if is_distribution(dist):
            if (model := as_model(dist, None, None)).free:
                raise TypeError(f"{model.name} is a family; freeze it by giving its parameters")
            law, flat, (low, high) = (
                model.law(model.known),
                model.floored(flat),
                model.ends(within)[0],
            )
        elif hasattr(dist, "cdf") and hasattr(dist, "sf"):
            law = Law.of_curve(dist.cdf, dist.sf)
            # Its mass at an end counts only if the end is closed.
            low, high = np.where(within.after, within.ends, np.nextafter(within.ends, -np.inf))[0]
        else:
            raise TypeError(
                f"a model must be a ParametricFit or a frozen distribution, not {dist!r}"
            )
        flat = np.append(np.clip(flat, low, high), high)
        below = law.log_between(np.full(len(flat), low), flat)
        above = law.log_between(flat, np.full(len(flat), high))
        if not np.isfinite(whole := below[-1]):
            raise DataError(f"the model has no probability between {low:g} and {high:g}")
        below, above = (np.minimum(part[:-1] - whole, 0) for part in (below, above))
    return below.reshape(np.shape(times)), above.reshape(np.shape(times))


def conditional_limits(
    fit: ParametricFit, after: float, until: float, times: Floats, level: float, method: str
) -> tuple[Floats, Floats]:
    """Limits for P(T <= t | after < T <= until), at times within that range."""
    if fit.cdf(after) == 0 and until == np.inf:
        return fit.confidence_interval(times, level, method)
    surface = fit._surface
    intervals = Intervals(surface, level, method, "two-sided")

    def log_odds(at: Floats, t: float) -> float:
        first, middle, last = surface.logsf(at, np.array([after, t, until]))
        return float(log_difference(first, middle) - log_difference(middle, last))

    with np.errstate(all="ignore"):
        low, high = expit(intervals.each(lambda t: intervals.of(partial(log_odds, t=t)), times))
    return low, high
