"""The mean life (Kaplan and Meier 1958, §2.3)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.curve.curve import plain
from fastedf.errors import ImpreciseWarning, warn
from fastedf.inference.beta import probability
from fastedf.inference.levels import HIGH, LOW, tails_of
from fastedf.inference.limits import Limits

# Where the area between the curve and one of its limits is this many times that on the other side,
# the mean give or take two errors misses too often. Ten failures among many units come to this.
LOPSIDED = 1.6
# The areas are sums over so many even steps.
N_STEPS = 64


def restricted_mean(curve: FittedCurve, limit: ArrayLike) -> Any:
    limit, (left, right) = curve.as_times(limit), curve.intervals.T
    cell = curve.locate(limit)[0]
    passed = np.append(0.0, np.cumsum(curve.mass * _limited(left, right, np.inf)))[cell]
    within = curve.mass[cell] * _limited(left[cell], right[cell], limit)
    later = np.where(cell + 1 < len(left), limit, 0.0) * curve.above[cell + 1]
    return plain(passed + within + later)


def mean_bounds(curve: FittedCurve, limit: ArrayLike = np.inf) -> tuple[Any, Any]:
    limit, ends, lefts = curve.as_times(limit), curve.intervals.copy(), curve.intervals[:, 0].copy()
    for first, last in curve.leading.open_stretches:
        cells = slice(lefts.searchsorted(first), curve.rights.searchsorted(last, "right"))
        ends[cells, 0] = np.minimum(ends[cells, 0], first)
        ends[cells, 1] = np.maximum(ends[cells, 1], last)
    low, high = (_mean_at(curve, places, limit) for places in ends.T)
    return low, high


def _mean_at(curve: FittedCurve, places: Floats, limit: Floats) -> Any:
    """The restricted mean if the masses lay at these increasing places."""
    cell = np.searchsorted(places, limit)
    # A mass may have underflowed, but an infinite place still counts.
    terms = np.where(np.isinf(places), 1.0, curve.mass) * places
    with np.errstate(invalid="ignore"):
        passed = np.append(0.0, np.cumsum(terms))[cell]
        later = np.where(np.isinf(limit), 1.0, curve.above[cell]) * limit
        return plain(passed + np.where((cell < len(places)) | np.isnan(limit), later, 0.0))


def mean_se(limits: Limits, limit: ArrayLike = np.inf, *, corrected: bool = False) -> Any:
    limit = limits.fitted.as_times(limit)
    variance = np.reshape([_mean_variance(limits, one) for one in limit.flat], limit.shape)
    for one in limit[~np.isnan(variance)].tolist():
        if _is_lopsided(limits, one):
            what = "mean" if np.isinf(one) else f"mean up to {one:g}"
            warn(
                f"The standard error of the {what} understates the doubt on one side, since few "
                "units fail or few are at risk for part of the time. Rely on confidence_interval "
                "or quantile_interval, which allow for that.",
                ImpreciseWarning,
            )
            break
    if corrected:
        deaths = _deaths(limits.fitted, limit)
        variance = variance * deaths / np.where(deaths > 1, deaths - 1, np.nan)
    return plain(np.sqrt(variance))


def _mean_variance(limits: Limits, limit: float) -> float:
    curve = limits.fitted
    values = _limited(curve.intervals[:, 0], curve.rights, limit)
    # Summed by parts, the mean is a weighted sum of the curve between the cells.
    steps = np.diff(values)
    places = np.flatnonzero(steps).astype(float) + 1
    free = (curve.leading.open_stretches[:, 0] < limit).any()
    if free or np.isnan(values).any() or not limits.errors.determined(places).all():
        return np.nan
    if not len(places):
        return 0.0
    return limits.information.variance_of_sum(places, steps[steps != 0])


def _is_lopsided(limits: Limits, limit: float) -> bool:
    curve = limits.fitted
    first, last = max(curve.given[0], curve.sample.trunc_left.min()), curve.rights[-1]
    if first == -np.inf:
        first = min(0.0, curve.intervals[0, 0])
    last = min(limit, last)
    if not -np.inf < first < last:
        return False
    t = first + (last - first) * (np.arange(N_STEPS) + 0.5) / N_STEPS
    low, high = (
        probability(limits.beta.odds(t, side, tails_of(0.95).of(side))) for side in (LOW, HIGH)
    )
    least, most = curve.cdf_bounds(t)
    areas = (least - low).sum(), (high - most).sum()
    return bool(max(areas) > LOPSIDED * min(areas))


def _deaths(curve: FittedCurve, limit: Floats) -> Floats:
    """How many units, or sampled rows, are known to have died before each limit."""
    sample, (after, until) = curve.sample, curve.given
    censored = (sample.right == sample.trunc_right) & (sample.left < sample.right)
    dead = ~censored & (after <= sample.left) & (after < sample.right) & (sample.right <= until)
    # A death exactly at the limit is, for min(X, limit), the same as a survivor.
    ends = sample.right + 1j * (sample.left == sample.right)
    ends, end = np.unique(ends[dead], return_inverse=True)
    units = np.bincount(end, sample.weights[dead] if sample.weight_type == "count" else None)
    return np.append(0.0, np.cumsum(units))[ends.searchsorted(limit, "right")]


def _limited(left: Floats, right: Floats, limit: Floats | float) -> Floats:
    """The mean of min(X, limit) if X is spread evenly over a cell; NaN if that has no meaning."""
    with np.errstate(invalid="ignore", divide="ignore"):
        top = np.minimum(right, limit)
        share = np.where(limit < right, (limit - left) / (right - left), 1.0)
        within = np.where(np.isinf(right), np.nan, top - share * (top - left) / 2)
        return np.where(limit <= left, limit, np.where(np.isinf(left), np.nan, within))
