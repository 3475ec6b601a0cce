"""Kernels that multiply by minus the Hessian, and solve with it.

Take the running sums of the variables as the nodes of a graph. A range is then an edge, weighted
by its term's curvature, and minus the Hessian is that graph's Laplacian. The preconditioner is the
Laplacian's tridiagonal part: the chain of one-cell terms, plus each node's degree. That takes far
too short a step along a smooth direction, which moves both ends of an edge together. EM's step is
right for just those directions, so it is added, and so is a solve at the knots if there are any.
"""

import math
from typing import NamedTuple

from fastedf.arrays import Bools, Floats, Indices
from fastedf.kernels.compile import helper, kernel, signed, unsigned
from fastedf.kernels.intrinsics import add_in_any_order, larger
from fastedf.kernels.knots import Factor, Laplacian, add_response
from fastedf.kernels.ranges import STREAMS

# What `conjugate_gradients` returns in place of a count.
NEGATIVE_CURVATURE, UNFINISHED = -1, -2


class Chain(NamedTuple):
    """The preconditioner without knots.

    For each cell, `factors` has the inverse pivot (zero if the cell is `held`) and the Schur
    complement of the cells after it, and `scaling` EM's step for a unit gradient. The scaling may
    be absent, and so may both if the chain is its `diagonal` alone.
    """

    diagonal: Floats
    held: Bools
    factors: Floats
    scaling: Floats


class Work(NamedTuple):
    direction: Floats
    residual: Floats
    nodes: Floats  # two rows


@kernel
def add_degrees(ranges: Indices, edge_weight: Floats, degree: Floats) -> None:
    """Add each positive weight to the nodes at both its ends."""
    part = (len(ranges) + STREAMS - 1) // STREAMS
    for turn in range(part):
        for stream in range(STREAMS):
            item = turn + stream * part
            if item < len(ranges) and edge_weight[item] > 0:
                degree[unsigned(ranges[item, 0])] += edge_weight[item]
                degree[unsigned(ranges[item, 1])] += edge_weight[item]


@kernel
def product(matrix: Laplacian, vector: Floats, nodes: Floats, out: Floats) -> float:
    """The matrix times `vector`; returns the inner product of the two.

    The rows of `nodes` are work space, and `out` may be the first from its second item on.
    """
    ranges, edge_weight, union_start, diagonal, block_start, penalty = matrix
    at_nodes, sums, total = nodes[0], nodes[1], 0.0
    for node in range(unsigned(len(sums))):
        sums[node], at_nodes[node] = total, 0.0
        total += vector[node] if node < len(vector) else 0.0
    n_plain = signed(union_start[0])
    part = (n_plain + STREAMS - 1) // STREAMS
    for turn in range(part):
        for stream in range(STREAMS):
            if turn + stream * part < n_plain:
                item = unsigned(turn + stream * part)
                lo, hi = unsigned(ranges[item, 0]), unsigned(ranges[item, 1])
                flow = edge_weight[item] * (sums[hi] - sums[lo])
                at_nodes[hi] += flow
                at_nodes[lo] -= flow
    for union in range(len(union_start) - 1):
        first, stop, span = unsigned(union_start[union]), unsigned(union_start[union + 1]), 0.0
        for piece in range(first, stop):
            span += sums[unsigned(ranges[piece, 1])] - sums[unsigned(ranges[piece, 0])]
        for piece in range(first, stop):
            at_nodes[unsigned(ranges[piece, 1])] += edge_weight[piece] * span
            at_nodes[unsigned(ranges[piece, 0])] -= edge_weight[piece] * span
    for block in range(unsigned(len(penalty))):
        lo, hi = unsigned(block_start[block]), unsigned(block_start[signed(block) + 1])
        flow = penalty[block] * (sums[hi] - sums[lo])
        at_nodes[hi] += flow
        at_nodes[lo] -= flow
    total = inner = 0.0
    for back in range(len(vector)):
        cell = unsigned(len(vector) - 1 - back)
        total += at_nodes[unsigned(len(vector) - back)]
        out[cell] = total + diagonal[cell] * vector[cell]
        inner += out[cell] * vector[cell]
    return inner


@kernel
def factor_chain(chain: Chain, degree: Floats) -> None:
    """Eliminate the chain from the right, a held cell being rigid. Nothing is subtracted.

    A node without an edge keeps a trace of its neighbour's, so a gradient sends it to a bound.
    """
    (diagonal, held, factors, _), rest = chain, 1e-100
    for back in range(len(factors)):
        cell = unsigned(len(diagonal) - 1 - back)
        rest += degree[unsigned(len(diagonal) - back)]
        inverse = 0.0 if held[cell] else 1 / (diagonal[cell] + rest)
        factors[cell, 0], factors[cell, 1] = inverse, rest
        if inverse:  # the brackets keep a tiny tail's two huge curvatures from overflowing
            rest = larger(rest * (diagonal[cell] * inverse), 1e-8 * rest + 1e-100)


@helper
def solve_chain(chain: Chain, imposed: Floats, vector: Floats, out: Floats) -> float:
    """The chain's inverse times `vector`; returns the inner product of the two.

    A held cell moves by `imposed`, if that is present. Each recurrence is arranged to wait on one
    product and one sum a cell.
    """
    diagonal, held, factors, scaling = chain
    carried = shift = inner = 0.0
    if not len(factors):
        for cell in range(unsigned(len(vector))):
            still = imposed[cell] if len(imposed) else 0.0
            out[cell] = still if held[cell] else vector[cell] / diagonal[cell]
            inner = add_in_any_order(inner, out[cell] * vector[cell])
    for back in range(len(factors)):
        cell = unsigned(len(factors) - 1 - back)
        inverse, rest = factors[cell, 0], factors[cell, 1]
        own = imposed[cell] if len(imposed) and not inverse else inverse * vector[cell]
        out[cell] = own + inverse * carried
        carried = carried * (1 - inverse * rest) - rest * own
    for cell in range(unsigned(len(factors))):
        inverse, move = factors[cell, 0], out[cell]
        coupling = inverse * factors[cell, 1]
        extra = scaling[cell] * vector[cell] * (inverse > 0) if len(scaling) else 0.0
        response = out[cell] = move - coupling * shift + extra
        shift = shift * (1 - coupling) + move
        inner += response * vector[cell]
    return inner


@helper
def precondition(chain: Chain, knots: Factor | None, vector: Floats, out: Floats) -> float:
    if knots is None:
        return solve_chain(chain, vector[:0], vector, out)
    inner = 0.0
    if knots.complete:
        for cell in range(len(out)):
            out[cell] = 0.0
    else:
        inner = solve_chain(chain, vector[:0], vector, out)
    return inner + add_response(knots, vector, out)


@kernel
def conjugate_gradients(
    matrix: Laplacian,
    chain: Chain,
    knots: Factor | None,
    vector: Floats,
    precision: float,
    grace: int,
    pace: float,
    step: Floats,
    work: Work,
) -> int:
    """Improve `step` until the residual is `precision` times `vector`, in the preconditioner's
    norm, and count the products. At NEGATIVE_CURVATURE, `work` has the direction.

    After `grace` products, it stops UNFINISHED unless each has cut the residual by the factor
    `pace`, on average.
    """
    direction, residual, nodes = work
    spare = nodes[0, 1:]
    target = precision * precision * precondition(chain, knots, vector, direction)
    # The given step serves as the first direction, taken whole.
    for cell in range(unsigned(len(step))):
        direction[cell], residual[cell], step[cell] = step[cell], vector[cell], 0.0
    norm, allowed, n_products = math.inf, math.inf, 0
    while True:
        curvature = product(matrix, direction, nodes, spare)
        if n_products and not curvature > 1e-14 * norm:
            return NEGATIVE_CURVATURE
        length, previous = norm / curvature if n_products else 1.0, norm
        for cell in range(unsigned(len(step))):
            step[cell] += length * direction[cell]
            residual[cell] -= length * spare[cell]
        norm = precondition(chain, knots, residual, spare)
        if norm <= target:
            return n_products
        allowed = allowed * pace * pace if n_products else norm
        if n_products >= grace and not norm < allowed:
            return UNFINISHED
        n_products += 1
        for cell in range(unsigned(len(step))):
            direction[cell] = spare[cell] + norm / previous * direction[cell]


@kernel
def hold_at_bounds(least: Floats, step: Floats, held: Bools) -> int:
    """Hold each free cell whose step is below the least allowed at that bound, and count them."""
    count = 0
    for cell in range(unsigned(len(step))):
        if step[cell] < least[cell] and not held[cell]:
            held[cell], step[cell] = True, least[cell]
            count += 1
    return count


@kernel
def pool_violators(
    chain: Chain, degree: Floats, gradient: Floats, least: Floats, step: Floats
) -> None:
    """Solve with the chain and hold each cell that goes too far, until none does."""
    found = 1
    while found:
        factor_chain(chain, degree)
        solve_chain(chain, step, gradient, step)
        found = hold_at_bounds(least, step, chain.held)


@kernel
def pair_ends(matrix: Laplacian, pairs: Floats, ranges: Indices, edge_weight: Floats) -> int:
    """A union's curvature is that of a signed edge between each two of its ends. List the sum of
    those between each two nodes, and count the list. `pairs` is a zeroed square, for the sums."""
    pieces, weights, union_start, _, _, _ = matrix
    for union in range(len(union_start) - 1):
        first, stop = unsigned(union_start[union]), unsigned(union_start[union + 1])
        for piece in range(first, stop):
            lo, hi, weight = unsigned(pieces[piece, 0]), unsigned(pieces[piece, 1]), weights[piece]
            pairs[lo, hi] += weight
            for earlier in range(first, piece):
                low, high = unsigned(pieces[earlier, 0]), unsigned(pieces[earlier, 1])
                pairs[low, hi] += weight
                pairs[high, lo] += weight
                pairs[low, lo] -= weight
                pairs[high, hi] -= weight
    count = 0
    for node in range(len(pairs)):
        for later in range(node + 1, len(pairs)):
            row, weight = unsigned(count), pairs[unsigned(node), unsigned(later)]
            ranges[row, 0], ranges[row, 1], edge_weight[row] = node, later, weight
            count += weight != 0
    return count
