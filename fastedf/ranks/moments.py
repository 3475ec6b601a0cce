"""The groups' sums of scores in one stratum, and the covariance of their contrasts.

A `design` has a row for each group and a column for each contrast.
"""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_FLOATS, Bools, Floats
from fastedf.errors import DataError
from fastedf.kernels import ranks as kernels
from fastedf.reduction import Incidence
from fastedf.sample.columns import refuse
from fastedf.sample.numbering import Codes

# A share of the variance this small is what rounding leaves of none.
NO_VARIANCE = 1e-10


class Scored(NamedTuple):
    """The rows of a stratum. The scores' weighted sum is zero."""

    score: Floats
    group: Codes
    weights: Floats | None

    def by_group(self, by_row: Floats | None, n_groups: int) -> Floats:
        """Each group's weighted sum of a value, 1 by default."""
        if self.weights is not None:
            by_row = self.weights if by_row is None else by_row * self.weights
        return np.bincount(self.group, by_row, n_groups).astype(np.float64)

    def centred(self, design: Floats) -> Floats:
        """The design less its mean over the units."""
        sizes = self.by_group(None, len(design))
        return design - sizes @ design / sizes.sum()


class Moments(NamedTuple):
    """Each field adds over strata. The covariance is ``gross - explained``."""

    sums: Floats
    gross: Floats
    explained: Floats
    events: Floats | float = 0.0

    def whitening(self) -> Floats:
        return whitening(self.gross - self.explained, self.gross.diagonal())


def whitening(covariance: Floats, gross: Floats, least: float = NO_VARIANCE) -> Floats:
    """The matrix that turns some variables into as many standard, uncorrelated ones as vary.

    A combination varies if it keeps more than the `least` share of their `gross` variances.
    """
    scale = np.sqrt(np.where(gross > 0, gross, 1))
    variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
    axes, varies = np.abs(axes) if len(axes) == 1 else axes, variances > least  # keep a sign
    return axes[:, varies] / np.sqrt(variances[varies]) / scale[:, None]


def permutation_moments(rows: Scored, design: Floats) -> Moments:
    """Over all reallocations of the units to groups of the same sizes."""
    sizes = rows.by_group(None, len(design))
    n, total = sizes.sum(), sizes @ design
    if n <= 1:
        raise DataError(
            f"the weights of rows that are compared add up to {n:g}, so they are not counts",
            advice='Pass weight_type="sampling" if their scale means nothing.',
        )
    weighted = rows.score if rows.weights is None else rows.score * rows.weights
    variance = np.einsum("i,i", weighted, rows.score) / (n - 1)
    return Moments(
        np.bincount(rows.group, weighted, len(design)).astype(np.float64),
        variance * (design.T * sizes) @ design,
        variance * np.outer(total, total) / n,
    )


def sandwich_moments(rows: Scored, design: Floats) -> Moments:
    """For sampling weights: each row is one independent unit, whatever its weight."""
    sizes, weights = rows.by_group(None, len(design)), 1 if rows.weights is None else rows.weights
    n = len(rows.score)
    squares = rows.by_group(weights * rows.score**2, len(design)) * n / (n - 1)
    centre = sizes @ design / sizes.sum()
    gross = (design.T * squares) @ design + squares.sum() * np.outer(centre, centre)
    crossed = np.outer(squares @ design, centre)
    return Moments(rows.by_group(rows.score, len(design)), gross, crossed + crossed.T)


def risk_set_moments(
    incidence: Incidence, failed: Bools, group: Codes, design: Floats, *, wilcoxon: bool
) -> Moments:
    """The classical test: a hypergeometric table at each cell, given its risk set and failures."""
    first, stop = incidence.observed.bounds.T
    refuse(
        failed & (stop - first > 1),
        'method="classical" needs to know the order of failures, but an interval overlaps others',
        'Use method="auto".',
    )
    at_risk = np.zeros((len(first), 2), np.int32)
    np.add(first, failed, out=at_risk[:, 1])
    if incidence.windows is not None:
        at_risk[:, 0] = incidence.windows.bounds[:, 0]
    weights = NO_FLOATS if incidence.weights is None else incidence.weights
    rows, n_contrasts = (
        (at_risk, failed, weights, group.astype(np.int64, copy=False)),
        design.shape[1],
    )

    table = np.zeros((incidence.n_cells + 1, kernels.CONTRASTS + n_contrasts))
    explained, sums = np.zeros((n_contrasts, n_contrasts)), np.zeros((len(design), 3))
    kernels.tally_risk_sets(*rows, design, table)
    kernels.sweep_risk_sets(table, wilcoxon, explained)
    kernels.sum_over_groups(*rows, table, sums)
    observed, expected, gross = sums.T
    return Moments(observed - expected, (design.T * gross) @ design, explained, observed)
