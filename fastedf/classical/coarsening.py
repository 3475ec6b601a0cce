"""Peto's coarsening of a sample to a grid (1973, §6)."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.classical.common import as_edges
from fastedf.errors import DataError
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import LARGEST_EXACT_INTEGER, as_numbers
from fastedf.sample.sample import check_sample
from fastedf.sample.sets import clipped, disjoint


def coarsen(sample: Sample, grid: ArrayLike) -> Sample:
    """Round each row outward to the classes ``(a, b]`` of a grid, which makes the fit smaller.

    Rows that did not overlap come to do so only by sharing a class, never by sharing an end. Their
    order and weights are kept, and so are the truncation windows, since to widen one would count a
    row at risk when it could not have been seen.

    Parameters
    ----------
    grid : float or array_like
        A step, whose multiples are the grid; or increasing times, beyond which classes are open.

    Examples
    --------
    >>> import fastedf
    >>> weeks = fastedf.classical.coarsen(fastedf.Sample([3, 7, 9], [3, 8, None]), 7)
    >>> weeks.left, weeks.right
    (array([0., 7., 7.]), array([ 7., 14., inf]))
    """
    check_sample(sample)
    observed, numbers = sample._observed, as_numbers(grid, "grid", sample.unit)
    if numbers.ndim == 0:
        times = _multiples_near(observed.ends, float(numbers))
    else:
        times = as_edges(numbers, "grid", None, at_least=1)
    times = np.concatenate([[-np.inf], times, [np.inf]])
    left, right = observed.ends.T
    below = np.searchsorted(times, left, "right") - 1
    below -= (times[below] == left) & ~observed.after[:, 0]
    ends = np.column_stack([times[below], times[np.searchsorted(times, right)]])
    sets = disjoint(Sets(ends, np.ones(ends.shape, bool), observed.start))
    if (windows := sample._windows) is not None:
        sets = clipped(sets, windows).followed_by(windows)
    return Sample._of(sets, len(sample), sample._weights, sample.weight_type, sample.unit)


def _multiples_near(ends: Floats, step: float) -> Floats:
    if not 0 < step < np.inf:
        raise DataError(f"the grid's step must be positive and finite, not {step!r}")
    finite = ends[np.isfinite(ends)]
    if np.abs(finite).max(initial=0) >= step * LARGEST_EXACT_INTEGER / 4:
        raise DataError(f"the grid's step, {step!r}, is finer than these times can be told apart")
    counts = np.unique(np.unique(np.floor(finite / step))[:, None] + np.arange(-2, 3))
    # Three steps of 0.1 must be 0.3, as it is typed, and not 3 * 0.1.
    ratio = Fraction(step).limit_denominator(10**9)
    if float(ratio) != step:
        return counts * step
    return counts * float(ratio.numerator) / ratio.denominator
