"""Two errors of the score test that come from fitting the curve, and fade slowly or never."""

import numpy as np

from fastedf.arrays import Floats, offsets
from fastedf.ranks.strata import Stratum
from fastedf.reduction import Ranges

# In smaller risk sets the observed information is too low by over a tenth.
SMALL_RISK_SET = 10


def small_stratum_factor(stratum: Stratum, *, sampling: bool) -> float:
    """n / (n − 1) if the risk sets are small, with n their harmonic mean size at the failures.

    It is the ratio of the hypergeometric variance to the binomial. More strata do not reduce it.
    """
    incidence = stratum.scores.incidence
    first, stop = incidence.observed.hull.T
    units = np.ones(len(first)) if sampling else incidence.row_weights
    failed = stop < incidence.n_cells
    watched = np.column_stack([incidence.row_windows.hull[:, 0], np.where(failed, stop, first)])
    at_risk = Ranges(watched).cover(units, incidence.n_cells)[first]
    shared = failed & (at_risk >= 2)
    if not shared.any():
        return 1.0
    size = 1 / np.average(1 / at_risk[shared], weights=units[shared])
    return float(size / (size - 1)) if size < SMALL_RISK_SET else 1.0


def current_status_bias(stratum: Stratum, design: Floats) -> Floats:
    """What the contrasts owe to the steps of the pooled curve, if each unit is inspected once.

    Along each level stretch of that curve the earlier rows score higher, so a group that is
    inspected later seems to fail less. This is the part of the scores that follows the contrasts'
    mean, as it drifts from the middle of one stretch to the next.
    """
    (scores, rows), bias = stratum, np.zeros(design.shape[1])
    n_cells, observed, windows, _ = scores.curve.reduction.incidence
    cells, (low, high) = scores.curve.cell_numbers, observed.bounds.T
    if len(cells) == n_cells or observed.start is not None or ((low > 0) & (high < n_cells)).any():
        return bias
    if windows is not None and (windows.bounds != (0, n_cells)).any():
        return bias
    node, weights = np.where(low > 0, low, high), scores.incidence.row_weights
    stretch = offsets(np.bincount(cells, minlength=n_cells))[node]
    sizes = np.bincount(stretch, weights)
    used = sizes > 0
    middle = np.bincount(stretch, weights * node)[used] / sizes[used]
    for contrast, doses in enumerate(rows.centred(design).T):
        mean = np.bincount(stretch, weights * doses[rows.group])[used] / sizes[used]
        bias[contrast] = np.interp(node, middle, mean) @ (weights * rows.score)
    return bias
