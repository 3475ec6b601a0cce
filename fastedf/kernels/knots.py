"""Kernels for the information at the knots, a symmetric matrix with ``band[i, k]`` at i, i + k."""

from fastedf.arrays import Floats, Indices
from fastedf.kernels.compile import kernel
from fastedf.kernels.intrinsics import larger, smaller


@kernel
def gather_springs(
    ranges: Indices, spring: Floats, union_start: Indices, place: Floats, band: Floats
) -> None:
    """Add each term's Laplacian to the band, an end being shared by the two knots beside it.

    ``place[node]`` is the number of the knot before a node, plus its share of the way to the next.
    The first and the last knot are fixed, and are left out.
    """
    n_plain, last = union_start[0], len(band) - 1
    for term in range(n_plain + len(union_start) - 1):
        first, stop = term, term + 1
        if term >= n_plain:
            first, stop = union_start[term - n_plain], union_start[term - n_plain + 1]
        for one in range(2 * first, 2 * stop):
            u = place[ranges[one >> 1, one & 1]]
            for other in range(2 * first, 2 * stop):
                v = place[ranges[other >> 1, other & 1]]
                if u == 0 or v == last:
                    continue
                pull = -spring[first] if (one ^ other) & 1 else spring[first]
                for i in range(larger(int(u), 1), int(u) + 2):
                    for j in range(larger(int(v), i), smaller(int(v) + 2, last)):
                        band[i, j - i] += pull * (1 - abs(u - i)) * (1 - abs(v - j))


@kernel
def invert_in_band(factor: Floats, inverse: Floats) -> None:
    """The band of a matrix's inverse, from its upper Cholesky factor (Takahashi's recurrence)."""
    size, width = factor.shape
    for i in range(size - 1, -1, -1):
        reach = smaller(width, size - i)
        for k in range(reach - 1, -1, -1):
            total = 0.0 if k else 1 / factor[i, 0]
            for m in range(1, reach):
                total -= factor[i, m] * inverse[i + smaller(m, k), abs(m - k)]
            inverse[i, k] = total / factor[i, 0]
