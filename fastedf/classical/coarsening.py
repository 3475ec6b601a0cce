"""Peto's coarsening of a sample to a grid (1973, §6)."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.classical.common import as_edges
from fastedf.errors import DataError
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import as_numbers
from fastedf.sample.grid import multiples, steps_around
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
        ends = _to_multiples(observed, float(numbers))
    else:
        ends = _to_edges(observed, as_edges(numbers, "grid", None, at_least=1))
    sets = disjoint(Sets(ends, np.ones(ends.shape, bool), observed.start))
    if (windows := sample._windows) is not None:
        sets = clipped(sets, windows).followed_by(windows)
    return sample._with(sets, len(sample), sample._weights)


def _to_multiples(observed: Sets, step: float) -> Floats:
    if not 0 < step < np.inf:
        raise DataError(f"the grid's step must be positive and finite, not {step!r}")
    below, above = steps_around(observed.ends, step)
    # A left end that belongs to its row, and is on the grid, lies in the class below.
    low = below[:, 0] - ((below[:, 0] == above[:, 0]) & ~observed.after[:, 0])
    return multiples(np.column_stack([np.minimum(low, above[:, 1] - 1), above[:, 1]]), step)


def _to_edges(observed: Sets, edges: Floats) -> Floats:
    times = np.concatenate([[-np.inf], edges, [np.inf]])
    left, right = observed.ends.T
    below = np.searchsorted(times, left, "right") - 1
    below -= (times[below] == left) & ~observed.after[:, 0]
    return np.column_stack([times[below], times[np.searchsorted(times, right)]])
