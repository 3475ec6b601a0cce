"""Whether the groups are censored and truncated alike, whatever their lifetimes.

If they are, then given a unit's lifetime X its group says nothing of its set or its window. So the
chance of each group, given all that a row shows, is the mean over the row's set of some function of
X. The test regresses the labels on such means, the scores of a few smooth waves in the hazard, and
asks whether the extent of the sets and of the windows explains any more.
"""

from collections.abc import Iterable, Iterator
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from fastedf.arrays import NO_FLOATS, NO_INDICES, Floats
from fastedf.kernels import ranks as kernels
from fastedf.kernels.ranks import N_FEATURES, N_WAVES
from fastedf.ranks.moments import Scored, whitening
from fastedf.ranks.scores import RowScores
from fastedf.ranks.strata import Stratum

# Small strata are regressed together until they have this many units.
LEAST_UNITS = 200


class Products(NamedTuple):
    """Sums of centred products, which add over strata, and the units that they are worth."""

    features: Floats
    crossed: Floats
    labels: Floats
    units: float


def pvalue_of_equal_observation(strata: list[Stratum], design: Floats, *, sampling: bool) -> float:
    statistic, df = 0.0, 0
    each = (_products(*stratum, design, sampling) for stratum in strata if _varies(stratum.scores))
    for products in _batches(each):
        own_statistic, own_df = _partial_association(products)
        statistic, df = statistic + own_statistic, df + own_df
    return float(chdtrc(df, statistic)) if df else 1.0


def _varies(scores: RowScores) -> bool:
    """Whether the rows show any more than the cell of each lifetime."""
    n_cells, observed, windows, _ = scores.incidence
    if observed.start is not None or (observed.bounds[:, 1] - observed.bounds[:, 0]).max() > 1:
        return True
    return windows is not None and bool((windows.bounds != (0, n_cells)).any())


def _products(scores: RowScores, rows: Scored, design: Floats, sampling: bool) -> Products:
    n_cells, observed, windows, weights = scores.incidence
    if sampling and weights is not None:  # Kish's effective number of units
        weights = weights * (weights.sum() / (weights @ weights))
    running = np.empty((n_cells + 1, N_WAVES))
    kernels.accumulate_waves(scores.hazard, running)
    squares, by_group = np.zeros((N_FEATURES, N_FEATURES)), np.zeros((len(design), N_FEATURES + 1))
    kernels.sum_features(
        (observed.bounds, observed.offsets, scores.observed.odds, scores.observed.share),
        (observed.bounds[:0], NO_INDICES) if windows is None else (windows.bounds, windows.offsets),
        NO_FLOATS if weights is None else weights,
        rows.group.astype(np.int64, copy=False),
        running,
        np.zeros((2, N_FEATURES)),
        squares,
        by_group,
    )
    sums, sizes = by_group[:, :-1], by_group[:, -1]
    total, design = sums.sum(axis=0), design - sizes @ design / sizes.sum()
    features = squares + np.tril(squares, -1).T - np.outer(total, total) / sizes.sum()
    return Products(features, sums.T @ design, (design.T * sizes) @ design, sizes.sum() - 1)


def _batches(each: Iterable[Products]) -> Iterator[Products]:
    total = None
    for products in each:
        total = products if total is None else Products(*map(add, total, products))
        if total.units >= LEAST_UNITS:
            yield total
            total = None
    if total is not None:
        yield total


def _partial_association(products: Products) -> tuple[float, int]:
    """Pillai's χ² for the labels and the extents, given the functions of X, and its df."""
    features, crossed, labels, units = products
    given, whole = (
        whitening(features[:n, :n], features.diagonal()[:n]).T @ crossed[:n]
        for n in (N_WAVES, len(features))
    )
    unexplained = whitening(labels - given.T @ given, labels.diagonal())
    gain = np.square(whole @ unexplained).sum() - np.square(given @ unexplained).sum()
    df = (len(whole) - len(given)) * unexplained.shape[1]
    return (max(units - len(given), 0) * gain, df) if df > 0 else (0.0, 0)
