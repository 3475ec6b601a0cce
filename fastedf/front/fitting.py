"""`fit`: from a sample to an `Estimate`."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.front.estimate import Estimate
from fastedf.front.methods import METHODS, Request, name_of
from fastedf.kernels.compile import threads
from fastedf.reduction import Cells, reduce
from fastedf.reduction.risk_sets import rows_numbered_as_in
from fastedf.sample import Sample
from fastedf.sample.columns import as_column, refuse
from fastedf.sas import ModifiedKM
from fastedf.solver import EM
from fastedf.table import Column


def fit(
    sample: Sample | Column | None = None,
    right: Column | None = None,
    *,
    method: str | EM | ModifiedKM = "auto",
    tol: float = 1e-8,
    max_iter: int | None = None,
    parallel: bool | None = None,
    start: Estimate | ArrayLike | None = None,
    n_starts: int | None = None,
    left: Column | None = None,
    trunc_left: Column | None = None,
    trunc_right: Column | None = None,
    weights: ArrayLike | None = None,
    closed: str | ArrayLike = "right",
    trunc_closed: str | ArrayLike = "right",
    weight_type: str = "count",
    unit: str | None = None,
    merge_ties: bool = False,
) -> Estimate:
    """The nonparametric maximum-likelihood estimate of a distribution function.

    Parameters
    ----------
    sample : Sample or array_like
        A sample, or the left ends, as in ``fit(left, right)``.
    right : array_like, optional
        The right ends. Without them the values are exact.
    method : str, EM or sas.ModifiedKM
        "auto" is a closed form or the fast working-set solver, "em" is Turnbull's self-consistency
        iteration, and "newton" is Peto's constrained Newton–Raphson search. All three seek the same
        maximum. SAS's "standard", "kaplan_meier" and "modified_km" each ignore part of the data;
        `converged` says whether their result is the maximum all the same.
    tol : float
        The fit has converged when its Kuhn–Tucker gap is at most this.
    max_iter : int, optional
        By default 200 rounds of "auto", 20,000 steps of "newton" or 500,000 of "em".
    parallel : bool, optional
        Whether to use threads; by default, for large samples. The result is the same to the bit.
    start : Estimate or array_like, optional
        An estimate from similar data, or a mass for each of ``innermost_intervals(sample)``.
        "em" starts from equal masses by default, and never fills a cell that starts empty.
    n_starts : int, optional
        How many starts "auto" tries where the likelihood may have several local maxima. By default
        it tries several for a small sample, and one for a large.
    left, trunc_left, trunc_right, weights, closed, trunc_closed, weight_type, unit, merge_ties
        As for `Sample`, when the data are given as columns.

    Warns
    -----
    ConvergenceWarning
        If the gap is still above `tol`.
    NotAttainedWarning, NotUniqueWarning
        If the likelihood has no maximum, or several.
    NearTieWarning
        If two times differ only as rounding errors do.

    Examples
    --------
    >>> import fastedf
    >>> estimate = fastedf.fit([0, 0, 2, 4], [1, 3, 5, 5])
    >>> estimate.table()
    left  right  mass  cdf   sf  hazard
       0      1   0.5  0.5  0.5     0.5
       4      5   0.5    1    0       1
    """
    columns: dict[str, Any] = {
        "left": left,
        "right": right,
        "trunc_left": trunc_left,
        "trunc_right": trunc_right,
        "weights": weights,
        "closed": closed,
        "trunc_closed": trunc_closed,
        "weight_type": weight_type,
        "unit": unit,
        "merge_ties": merge_ties,
    }
    given, name = _as_sample(sample, columns), name_of(method)
    check_options(name, tol, max_iter, start, n_starts)
    sample = given._counted()
    with threads(parallel, len(sample)):
        reduction = reduce(sample)
        reduction.cells.warn_of_near_ties()
        masses = None if start is None else _starting_masses(reduction.cells, start)
        request = Request(method, name, tol, max_iter, masses, n_starts)
        with rows_numbered_as_in(given):
            curve = METHODS[name].solve(sample, reduction, request)
    return Estimate(curve)


def check_options(
    name: str, tol: float, max_iter: int | None, start: object, n_starts: int | None
) -> None:
    if not 0 <= tol < np.inf:
        raise ValueError(f"tol must be finite and at least 0, not {tol!r}")
    for option, count in (("max_iter", max_iter), ("n_starts", n_starts)):
        if count is not None and not (isinstance(count, Integral) and count > 0):
            raise ValueError(f"{option} must be a positive integer, not {count!r}")
    if not METHODS[name].iterates and any(x is not None for x in (max_iter, start, n_starts)):
        raise ValueError(f"method={name!r} is a closed form: it has no starts or iterations")


_DEFAULTS = dict(fit.__kwdefaults__ or {})


def _as_sample(first: Any, columns: dict[str, Any]) -> Sample:
    if isinstance(first, Sample):
        for name, value in columns.items():
            default = _DEFAULTS.get(name)
            if not (isinstance(value, type(default)) and value == default):
                raise TypeError(f"fit takes no {name!r} beside a Sample")
        return first
    left, right = columns.pop("left"), columns.pop("right")
    if first is None and left is None:
        raise TypeError("fit needs a Sample, or the left and right ends")
    if first is not None and left is not None:
        raise TypeError("fit got the left ends twice")
    left = first if left is None else left
    return Sample(left, left if right is None else right, **columns)


def _starting_masses(cells: Cells, start: Estimate | ArrayLike) -> Floats:
    n_cells = len(cells.cuts)
    if isinstance(start, Estimate):
        nearest = np.searchsorted(cells.sets().ends[:, 1], start.intervals[:, 1])
        return np.bincount(np.minimum(nearest, n_cells - 1), start.mass, n_cells).astype(float)
    mass = as_column(start, "start", None)
    if len(mass) != n_cells:
        raise DataError(f"start has {len(mass)} masses for the sample's {n_cells} cells")
    refuse(~(np.isfinite(mass) & (mass >= 0)), "start has a negative or non-finite mass")
    return mass
