"""Kernels that put a sample's intervals into canonical form.

An end is a cut of the time axis, just before or just `after` its value. So ``(a, b]`` runs from
after a to after b, and the point a from before a to after a.
"""

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.kernels.compile import kernel, unsigned
from fastedf.kernels.intrinsics import larger, smaller


@kernel
def normalise(ends: Floats, after: Bools) -> int:
    """Make open ends infinite and equal ends points; count the impossible intervals.

    The arrays are flat, since the loop vectorises only if it knows the step from row to row.
    """
    faults = 0
    for piece in range(len(ends) // 2):
        low, high = unsigned(2 * piece), unsigned(2 * piece + 1)
        left, right = ends[low] + 0.0, ends[high] + 0.0  # -0.0 becomes 0.0
        left, right = larger(-np.inf, left), smaller(np.inf, right)  # NaN wins no comparison
        ends[low], ends[high] = left, right
        after[low] = (after[low] | (left == -np.inf)) & (left != right)
        after[high] = after[high] | (right == np.inf) | (left == right)
        faults += (left > right) | (left == np.inf) | (right == -np.inf)
    return faults


@kernel
def clip(ends: Floats, after: Bools, limits: Floats, limits_after: Bools, empty: Bools) -> None:
    """Intersect each interval with its limits; where nothing is left, flag it and let it be."""
    for piece in range(len(ends)):
        left, low = ends[piece, 0], limits[piece, 0]
        right, high = ends[piece, 1], limits[piece, 1]
        left_after = (after[piece, 0] & (left >= low)) | (limits_after[piece, 0] & (low >= left))
        right_after = (after[piece, 1] | (right > high)) & (limits_after[piece, 1] | (high > right))
        left, right = larger(left, low), smaller(right, high)
        if left < right or (left == right and right_after and not left_after):
            ends[piece, 0], ends[piece, 1] = left, right
            after[piece, 0], after[piece, 1] = left_after, right_after
        else:
            empty[piece] = True
