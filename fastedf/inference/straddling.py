"""How much mass could lie on the other side of a time that no cell holds.

A cell is only as wide as the rows that end nearest to it. Where hundreds of intervals straddle a
time, two or three may be all that keep their mass to one side, so the cell's variance says little
of what lies before that time. Moving a mass m across costs the log-likelihood about
``slope * m + curvature * m**2 / 2``, and as much could cross as a critical cost allows.
"""

import numpy as np

from fastedf.arrays import Floats, Longs
from fastedf.inference.exposure import Exposure

# The mass may come from this many of the nearest cells.
NEAREST_CELLS = 3


def mass_crossing(exposure: Exposure, cuts: Longs, cost: float) -> Floats:
    """For each cut, the mass of later cells that the piece before it could take at that cost."""
    rows, starts, above = exposure.timeline.rows, exposure.cells[:, 0], exposure.above
    piece = np.maximum(cuts - 1, 0)
    following = starts.searchsorted(piece, "right")
    empty = (cuts > 0) & ((following == 0) | (exposure.cells[following - 1, 1] <= piece))
    empty &= rows.observed.depth(rows.n_cells)[piece] > 0

    # The rows that end between the piece and a cell hold one and not the other.
    stiffness = exposure.pulls**2 / rows.observed.by_piece(rows.row_weights)
    ending = np.bincount(rows.observed.bounds.ravel(), stiffness.repeat(2), len(above))
    slope, crossing = np.maximum(exposure.net[piece], 0), np.zeros(len(cuts))
    for item in np.flatnonzero(empty & (following < len(starts))):
        cells = exposure.cells[following[item] :][:NEAREST_CELLS]
        curvature = ending[cuts[item] : cells[-1, 0] + 1].cumsum()[cells[:, 0] - cuts[item]]
        with np.errstate(divide="ignore", over="ignore"):
            affordable = 2 * cost / (slope[item] + np.sqrt(slope[item] ** 2 + 2 * cost * curvature))
        crossing[item] = np.minimum(affordable, above[piece[item]] - above[cells[:, 1]]).max()
    return crossing
