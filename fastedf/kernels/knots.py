"""Kernels for the Laplacian on a coarse space, and for its skyline factor.

Some nodes are knots, and the cells between two knots move together in fixed proportions. A node's
`place` is the number of the knot before it, plus its share of the way to the next. Row i of the
symmetric matrix is stored from its diagonal on, at ``values[start[i]:start[i + 1]]``, and no row
ends in an earlier column than the row above it.
"""

from typing import NamedTuple, TypeVar

from fastedf.arrays import Bools, Floats, Indices, Longs
from fastedf.kernels.compile import helper, kernel, signed, unsigned
from fastedf.kernels.intrinsics import add_in_any_order, larger, smaller

# Edges that weigh less than this against a stretch's chain hardly change how its cells move.
CHAIN_SLACK = 0.1

_Item = TypeVar("_Item")
Four = tuple[_Item, _Item, _Item, _Item]


class Laplacian(NamedTuple):
    """Σ edge_weight · (sum over a term's cells)² + Σ diagonal · cell² + Σ penalty · (block's sum)².

    The ranges from ``union_start[0]`` on are pieces of unions, each with its union's weight.
    `penalty` may be absent.
    """

    ranges: Indices
    edge_weight: Floats
    union_start: Indices
    diagonal: Floats
    block_start: Indices
    penalty: Floats


class Factor(NamedTuple):
    """The L D Lᵀ factor of the knots' matrix. A row has its inverse pivot, then D Lᵀ.

    It is `complete` if it is the whole Laplacian's. `work` has an item for each knot.
    """

    place: Floats
    start: Longs
    values: Floats
    work: Floats
    complete: bool


class Stretches(NamedTuple):
    """Each node's `place`; and for each stretch its last node and, if its cells are as good as
    independent, the variance of their total, or else zero."""

    place: Floats
    last_node: Indices
    bridge: Floats


class Spacing(NamedTuple):
    """A stretch has at least so many `cells`, or that `share` of those to the nearer end if that is
    fewer. It then goes on until its nodes' degrees outweigh its chain by over `slack`."""

    cells: int
    share: float
    slack: float


@kernel
def find_reach(ranges: Indices, union_start: Indices, fixed: Bools, reach: Indices) -> None:
    """The farthest node that a term ties to each node or an earlier one, fixed nodes aside."""
    for item in range(unsigned(union_start[0])):
        lo, hi = unsigned(ranges[item, 0]), ranges[item, 1]
        if not (fixed[lo] | fixed[unsigned(hi)]):
            reach[lo] = larger(reach[lo], hi)
    for union in range(len(union_start) - 1):
        lowest, highest = len(reach) - 1, 0
        for end in range(2 * union_start[union], 2 * union_start[union + 1]):
            node = ranges[end >> 1, end & 1]
            if not fixed[node]:
                lowest, highest = smaller(lowest, node), larger(highest, node)
        reach[lowest] = larger(reach[lowest], highest)
    farthest = 0
    for at in range(len(reach)):
        farthest = larger(larger(farthest, at), reach[at])
        reach[at] = farthest


@kernel
def place_knots(
    x: Floats,
    held: Bools,
    fixed: Bools,
    diagonal: Floats,
    degree: Floats,
    spacing: Spacing,
    out: Stretches,
) -> int:
    """Cut the free cells into stretches, and count them. Every fixed node is a knot.

    The cells of a stretch move in proportion to `x`, since a change of scale leaves the shares
    within a short term as they are. If `degree` is present and shows that the chain alone
    matters, they move as the chain would have them.
    """
    place, last_node, bridge = out
    n_cells, count, first, size = len(x), 0, 0, 0
    load = variance = 0.0
    for cell in range(n_cells + 1):
        ends = cell == n_cells or fixed[cell]
        free = cell < n_cells and not held[cell]
        if free and not ends:
            ends = size >= smaller(spacing.cells, spacing.share * smaller(cell, n_cells - cell))
            if len(degree):
                slack = (load + degree[cell]) * (variance + 1 / diagonal[cell])
                ends &= not slack <= spacing.slack
        if ends and size:
            by_chain, total = len(degree) > 0 and load * variance < CHAIN_SLACK, 0.0
            for node in range(first, cell):
                place[node] = total
                if not held[node]:
                    total += 1 / diagonal[node] if by_chain else larger(x[node], 1e-300)
            for node in range(first, cell):
                place[node] = count + place[node] / total
            last_node[count], bridge[count] = cell, total * by_chain
            count, first, size, load, variance = count + 1, cell, 0, 0.0, 0.0
        if free and len(degree):
            load, variance = load + degree[cell] * (size > 0), variance + 1 / diagonal[cell]
        size += free
    for node in range(first, n_cells + 1):
        place[node] = count
    return count


@helper
def at_knots(low: float, high: float, fixed: Bools) -> tuple[Four[int], Four[float]]:
    """The knots on both sides of two places, and their shares in the span between the places.

    A knot that is fixed, or listed before, has no share. So nothing cancels in a short span, and a
    product of shares that lies beyond the skyline is zero.
    """
    a, b = signed(low), signed(high)
    after_a, after_b = smaller(a + 1, len(fixed) - 1), smaller(b + 1, len(fixed) - 1)
    first, second, third, fourth = low - a - 1, a - low, b + 1 - high, high - b
    if b == a:
        first, second, third, fourth = low - high, high - low, 0.0, 0.0
    elif b == a + 1:
        second, third = second + third, 0.0
    return (a, after_a, larger(b, after_a), after_b), (
        first * (not fixed[unsigned(a)]),
        second * (not fixed[unsigned(after_a)]),
        third * (not fixed[unsigned(b)]),
        fourth * (not fixed[unsigned(after_b)]),
    )


@kernel
def assemble(matrix: Laplacian, factor: Factor, fixed: Bools) -> None:
    """Add the Laplacian to the factor's zeroed values, and its absolute diagonal to the work space.

    `fixed` marks the knots that are left out. Each piece of a union counts as a term of its own.
    """
    ranges, edge_weight, _, diagonal, _, _ = matrix
    place, start, values, size, _ = factor
    for cell in range(len(diagonal)):
        part = place[cell + 1] - place[cell]
        if part > 0:
            size[signed(place[cell])] += diagonal[cell] * part * part
    for knot in range(len(size) - 2, -1, -1):
        values[start[knot]] += size[knot]
        values[start[knot] + 1] -= size[knot]
        values[start[knot + 1]] += size[knot]
        size[knot + 1] += size[knot]
    for item in range(unsigned(len(ranges))):
        low, high = place[unsigned(ranges[item, 0])], place[unsigned(ranges[item, 1])]
        knots, shares = at_knots(low, high, fixed)
        for one in range(4):
            row, weight = knots[one], edge_weight[item] * shares[one]
            origin = start[unsigned(row)] - row
            size[unsigned(row)] += abs(weight * shares[one])
            for other in range(one, 4):
                values[unsigned(origin + knots[other])] += weight * shares[other]


@kernel
def assemble_unions(matrix: Laplacian, factor: Factor, fixed: Bools) -> None:
    """Add what `assemble` leaves out: the products of each two pieces of a union."""
    ranges, edge_weight, union_start, _, _, _ = matrix
    place, start, values, _, _ = factor
    for union in range(len(union_start) - 1):
        for piece in range(union_start[union], union_start[union + 1] - 1):
            knots, shares = at_knots(place[ranges[piece, 0]], place[ranges[piece, 1]], fixed)
            for later in range(piece + 1, union_start[union + 1]):
                others, theirs = at_knots(place[ranges[later, 0]], place[ranges[later, 1]], fixed)
                for one in range(4):
                    weight = edge_weight[piece] * shares[one]
                    for other in range(4):
                        row = smaller(knots[one], others[other])
                        offset = larger(knots[one], others[other]) - row
                        entry = unsigned(start[unsigned(row)] + offset)
                        values[entry] += weight * theirs[other] * (1 if offset else 2)


@kernel
def factorise(factor: Factor, fixed: Bools, flat: float) -> tuple[int, int, float]:
    """Factor in place, and count the pivots that are flat and that are negative, and give the least
    share of its absolute diagonal that any other has.

    A flat pivot is within that share of zero. Either kind fixes its knot.
    """
    _, start, values, size, _ = factor
    n_flat, n_negative, least = 0, 0, 1.0
    for knot in range(len(size)):
        row = values[start[knot] : start[knot + 1]]
        if fixed[knot] or not row[0] > flat * size[knot]:
            negative = not row[0] >= -flat * size[knot]
            n_negative += negative and not fixed[knot]
            n_flat += not (negative or fixed[knot])
            row[0] = 0.0
            continue
        row[0], least = 1 / row[0], smaller(least, row[0] / size[knot])
        for offset in range(1, len(row)):
            multiplier = row[offset] * row[0]
            if multiplier:
                later, tail = values[start[knot + offset] :], row[offset:]
                for column in range(unsigned(len(tail))):
                    later[column] -= multiplier * tail[column]
    return n_flat, n_negative, least


@kernel
def substitute(start: Longs, values: Floats, vector: Floats) -> None:
    """Multiply a vector on the knots by the inverse, in place."""
    for knot in range(len(vector)):
        row, tail = values[start[knot] + 1 : start[knot + 1]], vector[knot + 1 :]
        multiplier = vector[knot] * values[start[knot]]
        if multiplier:
            for column in range(unsigned(len(row))):
                tail[column] -= multiplier * row[column]
    for knot in range(len(vector) - 1, -1, -1):
        row, tail = values[start[knot] + 1 : start[knot + 1]], vector[knot + 1 :]
        total = vector[knot]
        for column in range(unsigned(len(row))):
            total = add_in_any_order(total, -row[column] * tail[column])
        vector[knot] = total * values[start[knot]]


@helper
def add_response(factor: Factor, vector: Floats, out: Floats) -> float:
    """Add the coarse solve of a vector on the cells; return its inner product with the vector."""
    place, start, values, work, _ = factor
    last, inner = len(work) - 2, 0.0
    for knot in range(len(work)):
        work[knot] = 0.0
    stretch, total = 0, 0.0
    for cell in range(len(vector)):
        total += (place[cell + 1] - place[cell]) * vector[cell]
        if place[cell + 1] >= stretch + 1:
            work[stretch] -= total
            work[stretch + 1] = total
            stretch, total = stretch + 1, 0.0
    substitute(start, values, work)
    for cell in range(len(vector)):
        stretch = smaller(signed(place[cell]), last)
        response = (place[cell + 1] - place[cell]) * (work[stretch + 1] - work[stretch])
        out[cell] += response
        inner += response * vector[cell]
    return inner


@kernel
def invert(start: Longs, values: Floats, inverse: Floats) -> None:
    """The inverse's entries within the skyline, by Takahashi's recurrence. `inverse` is zeroed."""
    for knot in range(len(start) - 2, -1, -1):
        row, own = values[start[knot] : start[knot + 1]], inverse[start[knot] : start[knot + 1]]
        for offset in range(1, len(row)):
            later, tail, onward = (
                inverse[start[knot + offset] + 1 :],
                row[offset + 1 :],
                own[offset + 1 :],
            )
            multiplier = row[offset] * row[0]
            total = row[offset] * inverse[start[knot + offset]]
            for column in range(unsigned(len(tail))):
                total = add_in_any_order(total, later[column] * tail[column])
                onward[column] -= multiplier * later[column]
            own[offset] -= total * row[0]
        total = 1.0
        for offset in range(1, len(row)):
            total -= row[offset] * own[offset]
        own[0] = total * row[0]


@kernel
def chain_variances(diagonal: Floats, degree: Floats, is_knot: Bools, out: Floats) -> None:
    """An inner node's variance if the knots beside it and the far ends of its edges were fixed."""
    for backwards in range(2):
        tie = 0.0  # the Schur complement of the nodes already passed
        for step in range(1, len(diagonal)):
            node = len(diagonal) - step if backwards else step
            link, passed = diagonal[node - 1 + backwards], node - 1 + 2 * backwards
            tie += degree[passed]
            tie = link if is_knot[passed] or not link else link * tie / (link + tie)
            out[node] = 1 / (out[node] + tie) if backwards else degree[node] + tie
