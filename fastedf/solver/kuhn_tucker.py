"""Check the Kuhn–Tucker conditions of any masses, so that any program's answer can be audited."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.errors import DataError
from fastedf.reduction import Incidence, incidence_on, reduce
from fastedf.sample import Sample, Sets
from fastedf.sample.columns import as_column, as_numbers, refuse
from fastedf.table import Table


@dataclass(frozen=True, eq=False)
class KuhnTuckerResult:
    """The conditions at each cell: Turnbull's (4.6), in Gentleman and Geyer's terms.

    Attributes
    ----------
    intervals, mass
        Every cell of the sample, and any other place that was given mass.
    gradient
        The derivative of the log-likelihood as mass moves into the cell, g - c.
    multipliers
        The Lagrange multiplier of ``mass >= 0``: minus the gradient of an empty cell, if positive.
    reduced_gradient
        ``gradient + multipliers``, which is zero everywhere at a maximum.
    loglik, kkt_gap, satisfied
        As `loglik`, `kkt_gap` and `converged` of an `Estimate`. If a row has no probability, the
        gap is infinite.
    """

    intervals: Floats
    mass: Floats
    gradient: Floats
    multipliers: Floats
    reduced_gradient: Floats
    loglik: float
    kkt_gap: float
    satisfied: bool

    def _verdict(self) -> str:
        verdict = "satisfied" if self.satisfied else "not satisfied"
        return f"Kuhn–Tucker conditions {verdict}: loglik={self.loglik:.6f}"

    def __repr__(self) -> str:
        return f"<{self._verdict()}>"

    def _repr_html_(self) -> str:
        left, right = self.intervals.T
        cells = Table({"left": left, "right": right, "mass": self.mass, "gradient": self.gradient})
        return f"<p>{self._verdict()}, kkt_gap={self.kkt_gap:.3g}</p>{cells._repr_html_()}"


def innermost_intervals(sample: Sample) -> Floats:
    """The ends of every cell in which the estimate could have mass, of shape (m, 2)."""
    return reduce(sample._counted())[0].sets().ends


def check_kkt(
    sample: Sample,
    intervals: ArrayLike,
    mass: ArrayLike,
    *,
    closed: str | ArrayLike = "right",
    tol: float = 1e-8,
    zero: float = 0.0,
) -> KuhnTuckerResult:
    """Audit a distribution against a sample.

    Parameters
    ----------
    intervals : array_like of shape (k, 2) or (k,)
        Where the masses lie: intervals, `closed` as in `Sample`, or points. An interval stands for
        the one cell of the sample that it meets or, if it meets none, for a point inside itself.
    mass : array_like of shape (k,)
        Probabilities, which are scaled to sum to exactly one.
    zero : float
        A mass up to this counts as zero in the multipliers.

    Examples
    --------
    >>> import fastedf
    >>> sample = fastedf.Sample([0, 0, 2, 4], [1, 3, 5, 5])
    >>> fastedf.check_kkt(sample, [(0, 1), (4, 5)], [0.5, 0.5]).satisfied
    True
    >>> round(fastedf.check_kkt(sample, [1, 3, 5], [0.4, 0.2, 0.4]).kkt_gap, 4)
    0.0417
    """
    ends = as_numbers(intervals, "intervals", sample.unit)
    if ends.ndim not in (1, 2) or ends.shape[1:] not in ((), (2,)):
        raise DataError(f"intervals must have the shape (k, 2) or (k,), not {ends.shape}")
    ends = np.column_stack([ends, ends]) if ends.ndim == 1 else ends
    places = Sample(ends[:, 0], ends[:, 1], closed=closed)._observed
    mass = np.broadcast_to(as_column(mass, "mass", len(ends)), len(ends))
    refuse(~(mass >= 0), "the mass is negative or missing")
    if abs(mass.sum() - 1) > 1e-2:
        advice = "Give any mass beyond the last observation an interval of its own."
        raise DataError(f"the masses sum to {mass.sum():.6g}, not to 1", advice=advice)
    return audit(sample._counted(), places, mass / mass.sum(), tol, zero)


def audit(
    sample: Sample, places: Sets, mass: Floats, tol: float, zero: float = 0.0
) -> KuhnTuckerResult:
    cells, mass = placed(reduce(sample)[0].sets(), places, mass)
    loglik, score, exposure = _likelihood(incidence_on(sample, cells), mass)
    gradient = score - exposure
    seen = exposure > 0
    gap = (
        max(float((score[seen] / exposure[seen]).max()) - 1, 0.0) if np.isfinite(loglik) else np.inf
    )
    multipliers = np.where(mass <= zero, np.maximum(-gradient, 0), 0.0)
    arrays = cells.ends, mass, gradient, multipliers, gradient + multipliers
    return KuhnTuckerResult(*arrays, loglik, gap, bool(gap <= tol))


def placed(cells: Sets, places: Sets, mass: Floats) -> tuple[Sets, Floats]:
    """The cells and a point for each place that meets none of them, with their masses."""
    cuts, wanted = cells.cuts, places.cuts
    first = np.searchsorted(cuts[:, 1], wanted[:, 0], "right")
    n_met = np.searchsorted(cuts[:, 0], wanted[:, 1]) - first
    advice = "Give points instead, or pass the convention of the intervals as closed."
    refuse((n_met > 1) & (mass > 0), "an interval with mass meets several cells", advice)
    in_cells = np.bincount(first[n_met == 1], mass[n_met == 1], len(cuts)).astype(float)
    astray = (n_met < 1) & (mass > 0)
    if not astray.any():
        return cells, in_cells
    left, right = places.ends[astray].T
    inner = np.where(np.isinf(left), np.nextafter(right, left), np.nextafter(left, right))
    points, point = np.unique(
        np.where(places.after[astray, 1] & (right < np.inf), right, inner), return_inverse=True
    )
    extra = Sets(np.column_stack([points, points]), np.tile([False, True], (len(points), 1)))
    joined = cells.followed_by(extra)
    order = np.argsort(joined.cuts[:, 0])
    return joined.take(order), np.append(in_cells, np.bincount(point, mass[astray]))[order]


def _likelihood(incidence: Incidence, mass: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, and Turnbull's g and c, straight from the rows."""
    used = mass[mass > 0]
    if used[0] > used[-1]:  # sums are most precise with the tiny tail on the left
        loglik, score, exposure = _likelihood(incidence.reflected(), mass[::-1])
        return loglik, score[::-1], exposure[::-1]
    weight, n_cells = incidence.row_weights, incidence.n_cells
    observed, windows = incidence.observed, incidence.row_windows
    chance, seen = observed.sums(mass), windows.sums(mass)
    if not chance.all():
        return -np.inf, np.full(n_cells, np.nan), np.full(n_cells, np.nan)
    loglik = float((weight * np.log(chance / seen)).sum())
    return loglik, observed.cover(weight / chance, n_cells), windows.cover(weight / seen, n_cells)
