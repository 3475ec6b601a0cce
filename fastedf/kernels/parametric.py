"""The log-likelihood of a location-scale family, with its exact first and second derivatives.

A *piece* is ``(anchor, width)`` on the family's axis, which is time or its logarithm. A width of 0
is an exact value, inf runs upward from the anchor and -inf downward. The width is kept in place of
a second end because the logarithms of two close times lose their difference.
"""

import math

from fastedf.arrays import Floats, Indices
from fastedf.kernels.compile import Lane, helper, kernel, share, signed, threaded_kernel
from fastedf.kernels.intrinsics import smaller
from fastedf.kernels.standard import EXTREME_VALUE, Six, piece_terms, survival_terms

# The kinds of piece that `bin_pieces` bins by one coordinate.
DOWNWARD, POINT, UPWARD, SHORT = range(4)
# A short piece is narrower than this share of the bins' `spread`.
SHORT_WIDTH = 1 / 16


@helper
def _plus(one: Six, other: Six, sign: float) -> Six:
    return (
        one[0] + sign * other[0],
        one[1] + sign * other[1],
        one[2] + sign * other[2],
        one[3] + sign * other[3],
        one[4] + sign * other[4],
        one[5] + sign * other[5],
    )


@helper
def _either(one: Six, other: Six) -> Six:
    """The terms of the union of two disjoint sets."""
    if one[0] < other[0]:
        one, other = other, one
    odds = math.exp(other[0] - one[0])
    if not odds > 0:
        return one
    p, q = 1 / (1 + odds), odds / (1 + odds)
    by_a, by_s = one[1] - other[1], one[2] - other[2]
    return (
        one[0] + math.log1p(odds),
        p * one[1] + q * other[1],
        p * one[2] + q * other[2],
        p * one[3] + q * other[3] + p * q * by_a * by_a,
        p * one[4] + q * other[4] + p * q * by_a * by_s,
        p * one[5] + q * other[5] + p * q * by_s * by_s,
    )


@helper
def _set(
    pieces: Floats,
    first: int,
    stop: int,
    location: float,
    slope: float,
    family: int,
    entry: float,
    jacobian: tuple[float, float],
) -> Six:
    """The terms of a set. Its points count, by their density, only if it has nothing else.

    The extreme value's is given survival to `entry`, which a row shares with its window.
    """
    has_length = False
    for piece in range(first, stop):
        has_length |= pieces[piece, 1] != 0
    total = -math.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    for piece in range(first, stop):
        anchor, width = pieces[piece, 0], pieces[piece, 1]
        if width != 0 or not has_length:
            part = piece_terms(anchor, width, location, slope, family)
            if anchor > -math.inf and width == 0:
                part = _plus(
                    part, (jacobian[0] - jacobian[1] * anchor, 0.0, 0.0, 0.0, 0.0, 0.0), 1.0
                )
            if anchor > -math.inf and width >= 0 and family == EXTREME_VALUE:
                part = _plus(part, survival_terms(entry, anchor, location, slope), 1.0)
            total = part if total[0] == -math.inf else _either(total, part)
    return total


@threaded_kernel
def location_scale_sums(
    lane: Lane,
    pieces: Floats,
    start: Indices,
    weights: Floats,
    design: Floats,
    point: Floats,
    family: int,
    log_unit: float,
    sums: Floats,
    by_row: Floats,
) -> None:
    """Add each lane's share of the log-likelihood and its derivatives to ``sums[lane]``.

    Set i has the pieces ``start[i]:start[i + 1]``, or piece i if `start` is empty. There is a set
    for each weight, and then perhaps as many windows. `point` is the intercept, a coefficient for
    each column of `design`, and the log-slope. The axis is log(time) - `log_unit`, or time if that
    is NaN.

    A lane's square has the Hessian's lower triangle, and in its last row the gradient and the
    value. Its top right corner has the size of the terms that windows cancel. Unless it is empty,
    `by_row` receives each row's six unweighted terms.
    """
    n_rows, last, own = len(weights), len(point) - 1, lane[0]
    unions, logged = len(start) > 0, log_unit == log_unit
    truncated = (len(start) - 1 if unions else len(pieces)) > n_rows
    slope, offset = math.exp(point[last]), point[last] - (log_unit if logged else 0.0)
    jacobian = offset, 1.0 * logged
    total = cancelled = by_a = by_s = by_aa = by_as = by_ss = 0.0
    for row in range(n_rows * own // lane[1], n_rows * (own + 1) // lane[1]):
        location = point[0]
        for j in range(1, last):
            location += point[j] * design[row, j - 1]
        terms = part = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
        entry = -math.inf
        for window in range(signed(truncated), -1, -1):
            item = row + window * n_rows
            first = signed(start[item]) if unions else item
            stop = signed(start[item + 1]) if unions else item + 1
            if window and pieces[first, 1] > 0:
                entry = pieces[first, 0]
            part = _set(pieces, first, stop, location, slope, family, entry, jacobian)
            terms = _plus(terms, part, 1.0 - 2 * window)
        value, a, s, aa, cross, ss = terms
        if len(by_row):
            by_row[row, 0], by_row[row, 1], by_row[row, 2] = value, a, s
            by_row[row, 3], by_row[row, 4], by_row[row, 5] = aa, cross, ss
        weight = weights[row]
        if weight == 0:
            continue
        total, by_a, by_s = total + weight * value, by_a + weight * a, by_s + weight * s
        by_aa, by_as, by_ss = by_aa + weight * aa, by_as + weight * cross, by_ss + weight * ss
        cancelled += abs(weight * part[0]) if truncated or weight < 0 else 0.0
        for j in range(1, last):
            x = weight * design[row, j - 1]
            sums[own, last + 1, j] += x * a
            sums[own, last, j] += x * cross
            sums[own, j, 0] += x * aa
            for k in range(j):
                sums[own, j, k + 1] += x * aa * design[row, k]
    sums[own, 0, 0], sums[own, last, 0], sums[own, last, last] = by_aa, by_as, by_ss
    sums[own, last + 1, 0], sums[own, last + 1, last] = by_a, by_s
    sums[own, last + 1, last + 1], sums[own, 0, last + 1] = total, cancelled


@threaded_kernel
def to_pieces(lane: Lane, ends: Floats, origin: float, unit: float, pieces: Floats) -> None:
    """Put intervals on the axis log((time - origin) / unit), or time - origin if `unit` is NaN.

    An anchor of -inf marks the whole axis if the width is positive, and otherwise nothing.
    """
    logged = unit == unit
    floor = 0.0 if logged else -math.inf
    for piece in range(*share(len(ends), lane)):
        anchor, high = ends[piece, 0] - origin, ends[piece, 1] - origin
        width = ends[piece, 1] - ends[piece, 0]
        if anchor <= floor and high < math.inf:
            anchor, width = high, -math.inf if width else 0.0
        elif anchor <= floor:
            width = math.inf
        elif logged and 0 < width < math.inf:
            width = math.log1p(width / anchor)
        if logged:
            anchor = math.log(anchor / unit) if anchor > 0 else -math.inf
        pieces[piece, 0], pieces[piece, 1] = anchor, width


@helper
def _bin(y: float, spread: float, n_bins: int) -> int:
    """Bins that are narrowest within `spread` of zero, and cover the whole axis."""
    return smaller(signed(n_bins * (0.5 + 0.5 * y / (spread + abs(y)))), n_bins - 1)


@kernel
def bin_pieces(pieces: Floats, weights: Floats, spread: float, lines: Floats, grid: Floats) -> None:
    """Add each piece's weight, and its weighted anchor and width, to the bin that holds it.

    Each kind of piece has a row of `lines`, but long bounded ones go in `grid`, by both their
    ends. A short piece adds its middle and its squared width, in which its term is all but linear.
    """
    for piece in range(len(pieces)):
        anchor, width, weight = pieces[piece, 0], pieces[piece, 1], weights[piece]
        if anchor == -math.inf:
            continue
        kind = POINT + (width > 0) - (width < 0)
        if 0 < width < math.inf:
            if width > SHORT_WIDTH * spread:
                low, high = _bin(anchor, spread, len(grid)), _bin(anchor + width, spread, len(grid))
                grid[low, high, 0] += weight
                grid[low, high, 1] += weight * anchor
                grid[low, high, 2] += weight * width
                continue
            kind, anchor, width = SHORT, anchor + width / 2, width * width
        place = _bin(anchor, spread, lines.shape[1])
        lines[kind, place, 0] += weight
        lines[kind, place, 1] += weight * anchor
        lines[kind, place, 2] += weight * width
