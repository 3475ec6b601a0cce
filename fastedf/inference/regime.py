"""How far the estimate is from root-n behaviour at each place, and the critical values that follow.

Where inspection times are dense, the data choose where the curve steps, and it converges at the
cube root of the sample size. The likelihood-ratio and Wald statistics then have other limit laws,
which do not depend on the distribution. Exact values or a coarse grid restore the usual ones.
"""

from statistics import NormalDist

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.inference.information import Information
from fastedf.inference.wald import normal_critical

# Quantiles of the two statistics in the cube-root regime, from benchmarks.studies.critical_values.
# The likelihood ratio's at 0.9, 0.95 and 0.99 are those of Banerjee and Wellner (2001).
LEVELS = (0.25, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999)
RATIO = (0.064, 0.278, 0.982, 1.60246, 2.26916, 3.83630, 6.239)
WALD = (0.266, 0.587, 1.230, 1.683, 2.108, 3.026, 4.211)

# The steps on either side of a place that are looked at.
REACH = 3
# With this many inspection times inside an average level stretch, they count as dense.
DENSE = 3.0


def times_skipped(fitted: FittedCurve) -> Floats:
    """How many of the sample's times lie inside each level stretch; NaN beside an exact value."""
    cells, (left, right) = fitted.reduction.cells, fitted.leading.ends.T
    sample, exact = fitted.sample, left == right
    points = sample.left == sample.right
    if exact.any() and not points.all():  # two closed intervals that touch make a point too
        exact &= np.isin(left, sample.left[points])
    free = np.flatnonzero(~(exact[:-1] | exact[1:]))
    skipped = np.full(len(left) - 1, np.nan)
    if len(free):
        times = cells.times
        inside = times.searchsorted(left[free + 1]) - times.searchsorted(right[free], "right")
        skipped[free] = np.maximum(inside, 0)
    return skipped


def density(skipped: Floats) -> Floats:
    """From 0 for exact values or a coarse grid to 1 for dense times, over the last axis."""
    n_free = np.count_nonzero(~np.isnan(skipped), axis=-1)
    return np.minimum(np.nansum(skipped, axis=-1) / DENSE, n_free) / max(skipped.shape[-1], 1)


def irregularity(
    information: Information, skipped: Floats, places: Floats, variance: Floats | None = None
) -> Floats:
    """From 0 where the usual limit laws hold to 1 for current-status data with dense times.

    It is the density of the times near each place, times the share of the variance that arises at
    the step itself. The rest is passed on from distant steps, and is normal. `variance` is that of
    every step, if it is at hand.
    """
    width = min(2 * REACH + 1, len(skipped))
    first = np.clip(places.astype(np.int64) - 1 - REACH, 0, len(skipped) - width)
    near = first[:, None] + np.arange(width)
    degree = density(skipped[near])
    if (dense := degree > 0).any():
        near, share = near[dense], np.zeros(len(skipped))
        share[near] = 1.0
        nodes = np.flatnonzero(share) + 1
        local = information.local_variance(nodes.astype(float))
        if variance is None:
            whole = information.variance(nodes.astype(float), rough=True, as_counts=True)
        else:
            whole = variance[nodes]
        share[nodes - 1] = np.divide(local, whole, out=np.ones(len(nodes)), where=whole > local)
        degree[dense] *= share[near].mean(axis=1)
    return degree


def widening(tail: float, degree: Floats, *, ratio: bool) -> Floats:
    """The critical value over the normal one, for the Wald statistic or the root of the `ratio`."""
    usual, known = -NormalDist().inv_cdf(tail), np.array([*map(normal_critical, LEVELS)])
    factor = np.interp(usual, known, (np.sqrt(RATIO) if ratio else np.array(WALD)) / known)
    return 1 + degree * (factor - 1)


def critical_value(confidence_level: float, degree: Floats, *, ratio: bool) -> Floats:
    """For the Wald statistic or the root of the likelihood `ratio`, at each irregularity."""
    tail = (1 - confidence_level) / 2
    return normal_critical(confidence_level) * widening(tail, degree, ratio=ratio)
