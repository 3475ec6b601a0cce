"""What a model or an estimate says of the failures in a period, and how sure it is.

The doubt is a confidence distribution of the expected count: its value at each of `DEVIATES`.
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.errors import ConvergenceWarning, DataError, warn
from fastedf.inference.variance import Errors
from fastedf.parametric.fleet import Period
from fastedf.parametric.intervals import check_has_limits, is_weibayes, zero_failure_bound
from fastedf.parametric.limits import Profile
from fastedf.parametric.surface import System
from fastedf.sample import Sample

# Standard normal deviates, a fortieth of a standard error apart.
DEVIATES = np.linspace(-5, 5, 401)
# The profile is found near these signed roots on each side, and interpolated between them.
ROOTS, ROOT_SLACK = (1.0, 2.0, 3.2), 0.3
# Log odds beyond these are certainty.
SURE = 600.0


class Outlook(NamedTuple):
    """Each cohort's chance of failing, and the likely values of the whole expected count."""

    chances: Floats
    likely: Floats


def of_model(system: System, period: Period, pooled: Period) -> Outlook:
    """By the profile likelihood of the expected count, which is followed on the `pooled` units."""
    at, total = system.found.at, period.units.sum()
    chances = _chances(system, at, period)
    if np.isnan(chances).any():
        age = period.age[np.isnan(chances)].min()
        raise DataError(f"the model says that no unit lives to age {age:g}, yet one is running")
    expected = float(period.units @ chances)

    def log_odds(at: Floats) -> float:
        return float(
            special.logit(pooled.units @ _chances(system, at, pooled) / pooled.units.sum())
        )

    if len(at):
        check_has_limits(system)
    if is_weibayes(system):
        roots = np.array([-2, 0, *ROOTS])
        values = np.array([log_odds(zero_failure_bound(system, p)) for p in special.ndtr(-roots)])
    elif len(at) and np.isfinite(log_odds(at)):
        roots, values = _profile(Profile(system.peak, log_odds))
        values += special.logit(expected / total) - log_odds(at)
    else:
        return Outlook(chances, np.full(len(DEVIATES), expected))
    return Outlook(chances, total * special.expit(_interpolated(roots, values)))


def _chances(system: System, at: Floats, period: Period) -> Floats:
    _, age, first, last = period
    now, end = system.logsf(at, age), system.logsf(at, last)
    start = now if np.array_equal(age, first) else system.logsf(at, first)
    reached = np.exp(start - now)
    return np.where(reached == 0, 0.0, reached * (0.0 - np.expm1(end - start)))


def _profile(profile: Profile) -> tuple[Floats, Floats]:
    """The signed roots and the values of some points of a profile, in order."""
    points = [profile.top]
    for side in (-1, 1) if profile.se > 0 else ():
        last = profile.top
        for root in ROOTS:
            start = last
            for last in profile.towards(side * root, start) if abs(start.root) < root else ():
                points.append(last)
                if abs(abs(last.root) - root) < ROOT_SLACK:
                    break
            else:
                break
        if last is profile.top:
            warn("The forecast has no limits: its profile likelihood fails.", ConvergenceWarning)
            return np.zeros(1), np.full(1, np.nan)
    roots, first = np.unique([point.root for point in points], return_index=True)
    return roots, np.array([point.value for point in points])[first]


def _interpolated(roots: Floats, values: Floats) -> Floats:
    """A monotone curve through the points, which runs on straight beyond them."""
    values = np.clip(values, -SURE, SURE)
    if len(roots) == 1:
        return np.full(len(DEVIATES), values[0])
    within = np.clip(DEVIATES, roots[0], roots[-1])
    slopes = np.diff(values) / np.diff(roots)
    beyond = (DEVIATES - within) * np.where(within > DEVIATES, slopes[0], slopes[-1])
    return PchipInterpolator(roots, values)(within) + beyond


def of_estimate(errors: Errors, period: Period) -> Outlook:
    """By a gamma distribution with the count's variance and, as in Jeffreys's limits for a Poisson
    rate, half a failure more."""
    curve, (units, *ages) = errors.fitted, period
    _check_reach(curve, period)
    places: Floats = np.concatenate([errors.known_places(age) for age in ages])
    now, start, end = errors.curve(places)[1].reshape(3, -1)
    if not (now > 0).all():
        raise DataError(
            f"the estimate says that no unit lives to age {period.age[~(now > 0)].min():g}, or "
            "does not say how many do, yet one is running",
            advice="Forecast from a parametric model.",
        )
    if not errors.determined(places).all():
        raise DataError(
            "the data do not determine the estimate at every age that the units will pass",
            advice="Forecast from a parametric model.",
        )
    chances = (start - end) / now
    expected = float(units @ chances)
    by_cdf = np.concatenate([chances, -np.ones(len(now)), np.ones(len(now))])
    places, place = np.unique(places, return_inverse=True)
    factors = np.bincount(place, np.tile(units / now, 3) * by_cdf).astype(np.float64)
    varies = places % len(curve.mass) > 0
    variance = 0.0
    if expected > 0 and varies.any():
        variance = errors.information.variance_of_sum(places[varies].astype(float), factors[varies])
    failure = variance / expected if expected > 0 else _exposure_ratio(curve.sample, period)
    if not failure > 0:
        return Outlook(chances, np.full(len(DEVIATES), expected + failure))
    likely = failure * special.gammaincinv(expected / failure + 0.5, special.ndtr(DEVIATES))
    return Outlook(chances, np.minimum(likely, units.sum()))


def _check_reach(curve: FittedCurve, period: Period) -> None:
    left, right = curve.intervals[-1]
    sample = curve.sample._counted()
    after, until = max(curve.given[0], sample.trunc_left.min()), curve.given[1]
    if (until := min(until, sample.trunc_right.max())) < np.inf:
        raise DataError(
            f"the estimate describes only the units that fail by age {until:g}",
            advice="Forecast from a parametric model.",
        )
    if period.age.min() < after:
        raise DataError(
            f"the estimate begins at age {after:g}, but some units are of age {period.age.min():g}",
            advice="Forecast from a parametric model.",
        )
    if right == np.inf and period.last.max() > left:
        raise DataError(
            f"the estimate reaches age {left:g}, but the forecast needs it to age "
            f"{period.last.max():g}",
            advice=f"Forecast from a parametric model, or stop counting with age_limit={left:g}.",
        )


def _exposure_ratio(sample: Sample, period: Period) -> float:
    """What one failure would add to the forecast: future exposure over past, at the same ages."""
    low, high = period.first.min(), period.last.max()
    watched = np.clip(sample.left, low, high) - np.clip(sample.trunc_left, low, high)
    future, past = period.units @ (period.last - period.first), sample.weights @ watched
    return float(future / past) if past > 0 else float(period.units.sum())
