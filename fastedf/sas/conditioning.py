"""What a truncated sample is conditional on, and the probability of being observed."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.curve.curve import plain
from fastedf.errors import DataError
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import as_column, as_numbers, refuse
from fastedf.sample.sample import check_sample


def conditioning_range(sample: Sample) -> tuple[float, float]:
    """The least left and the greatest right truncation point: an estimate is conditional on them.

    Examples
    --------
    >>> import fastedf
    >>> fastedf.sas.conditioning_range(fastedf.Sample([3, 5], [3, 5], trunc_left=[1, 2]))
    (1.0, inf)
    """
    low, high = _outer_cuts(sample)
    return float(low.real), float(high.real)


def _outer_cuts(sample: Sample) -> tuple[complex, complex]:
    check_sample(sample)
    if (windows := sample._counted()._windows) is None:
        return complex(-np.inf, 1), complex(np.inf, 1)
    return windows.cuts.min(), windows.cuts.max()


def conditional_cdf(dist: Any, sample: Sample, y: ArrayLike) -> Any:
    """A model's distribution function within `conditioning_range`, comparable with the estimate.

    Parameters
    ----------
    dist
        A `ParametricFit`, one distribution of `scipy.stats`, or anything else with `cdf` and `sf`.

    Examples
    --------
    >>> import fastedf, scipy.stats
    >>> sample = fastedf.Sample([3, 5], [3, 5], trunc_left=[2, 4])
    >>> round(fastedf.sas.conditional_cdf(scipy.stats.uniform(0, 10), sample, 4), 6)
    0.25
    """
    from fastedf.parametric.conditioning import log_shares  # which loads scipy.stats

    cuts = np.array([_outer_cuts(sample)])
    below, _ = log_shares(dist, Sets(cuts.real, cuts.imag == 1), as_numbers(y, "y", sample.unit))
    return plain(np.exp(below))


def with_observability(sample: Sample, probability: ArrayLike) -> Sample:
    """Replace left truncation by the units it hid, given the probability p of being observed.

    Each left-truncated row adds an exact row at its truncation point, with ``(1 - p) / p`` times
    its weight. An estimate from the result is not conditional on left truncation.

    Parameters
    ----------
    probability : float or array_like
        Above 0 and at most 1; one for all rows, or one for each.

    Examples
    --------
    >>> import fastedf
    >>> losses = fastedf.Sample([300, 500], [300, 500], trunc_left=100)
    >>> fastedf.fit(fastedf.sas.with_observability(losses, 0.8)).cdf([100, 300]).round(6)
    array([0.2, 0.6])
    """
    check_sample(sample)
    n, windows, entry = len(sample), sample._windows, sample.trunc_left
    truncated, chance = np.isfinite(entry), as_column(probability, "probability", n)
    if windows is None or not truncated.any():
        raise DataError("the probability of observability needs left truncation, and there is none")
    refuse(truncated & ~((chance > 0) & (chance <= 1)), "the probability is not in (0, 1]")
    chance = np.where(truncated, chance, 1.0)
    hidden = sample.weights * (1 - chance) / chance
    adding = hidden > 0

    ends, after = windows.ends.copy(), windows.after.copy()
    ends[windows.offsets[:-1], 0], after[windows.offsets[:-1], 0] = -np.inf, True
    shape = int(adding.sum()), 1
    added = Sets(np.tile(entry[adding, None], 2), np.tile([False, True], shape))
    anywhere = Sets(np.tile([-np.inf, np.inf], shape), np.tile([True, True], shape))
    sets = sample._observed.followed_by(added)
    if np.isfinite(ends).any():
        sets = sets.followed_by(Sets(ends, after, windows.start)).followed_by(anywhere)
    weights = np.append(sample.weights, hidden[adding])
    return Sample._of(sets, len(weights), weights, sample.weight_type, sample.unit)
