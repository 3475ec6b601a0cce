"""Whether the groups are censored and truncated alike, whatever their lifetimes.

If they are, then given a unit's lifetime X its group says nothing of its set or its window. So the
chance of each group, given all that a row shows, is the mean over the row's set of some function of
X. The test regresses the labels on such means, and asks whether the extent of the sets and of the
windows explains any more.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from fastedf.arrays import Floats
from fastedf.ranks.moments import Scored, whitening
from fastedf.ranks.scores import RowScores
from fastedf.ranks.strata import Stratum
from fastedf.reduction import Ranges

# The functions of X are the scores of this many smooth changes of the hazard.
N_WAVES = 4
N_EXTENTS = 4  # the measures of a set that `_describe` gives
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
    n_cells, observed, windows, _ = scores.incidence
    features = np.zeros((N_WAVES + 2 * N_EXTENTS, len(rows.group)))
    phase = np.pi * (np.arange(n_cells) + 0.5) / max(n_cells - 1, 1)
    for wave in range(N_WAVES):
        features[wave] = scores.observed.mean(scores.hazard * np.cos(wave * phase))
    _describe(observed, n_cells, features[N_WAVES:][:N_EXTENTS])
    if windows is not None:
        _describe(windows, n_cells, features[-N_EXTENTS:])

    weights = scores.incidence.row_weights
    if sampling:  # Kish's effective number of units
        weights = weights * (weights.sum() / (weights @ weights))
    sizes = np.bincount(rows.group, weights, len(design))
    design = design - sizes @ design / sizes.sum()
    features -= features[:, :1].copy()  # so that a constant becomes exactly zero
    features -= (features @ weights / sizes.sum())[:, None]
    weighted = features if rows.weights is None else features * weights
    by_group = np.array([np.bincount(rows.group, feature, len(design)) for feature in weighted])
    labels = (design.T * sizes) @ design
    return Products(weighted @ features.T, by_group @ design, labels, sizes.sum() - 1)


def _describe(sets: Ranges, n_cells: int, out: Floats) -> None:
    """Measures of each set's extent, which all vanish if it is one cell."""
    size = sets.bounds[:, 1] - sets.bounds[:, 0]
    size = size if sets.start is None else np.add.reduceat(size, sets.start[:-1])
    extent = np.divide(size - 1, n_cells, out=out[0])
    out[1], out[2], out[3] = size > 1, extent**2, extent * sets.hull[:, 0] / n_cells


def _batches(each: Iterable[Products]) -> Iterator[Products]:
    total = None
    for products in each:
        total = products if total is None else Products(*map(np.add, total, products))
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
