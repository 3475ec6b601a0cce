"""Kernels for the Newton–Raphson step.

Take the running sums of the variables as the nodes of a graph. A range is then an edge, its
curvature a spring, and the Hessian that graph's Laplacian. The preconditioner is the Laplacian's
tridiagonal part: a chain whose links are the one-cell terms, with each node tied to the ground by
the longer edges that end there. The chain is far too stiff against a slow wave that carries whole
edges along. EM's step is right for just those waves, so it is added, as each cell's sway.
"""

import math

from fastedf.arrays import Bools, Floats, Indices
from fastedf.kernels.compile import helper, kernel, signed, unsigned
from fastedf.kernels.intrinsics import ahead, larger, prefetch

# A cell with events can never be empty, so one step takes at most this share of it.
MOST_SHRINKAGE = 0.8


@kernel
def springs(
    ranges: Indices,
    weight: Floats,
    events: Floats,
    hazard: bool,
    x: Floats,
    slopes: Floats,
    rise: Floats,
    fall: Floats,
    curvature: Floats,
    force: Floats,
    sway: Floats,
    ground: Floats,
) -> None:
    """The curvature of each cell and then each range, each cell's gradient and sway, and the sum of
    the positive springs at each node. The first three may overwrite the last three inputs."""
    for cell in range(unsigned(len(x))):
        slope, up = slopes[cell], rise[cell]
        curvature[cell], force[cell] = events[cell] * slope * (slope + hazard), up - fall[cell]
        from_edges, size = up - events[cell] * slope, x[cell]
        sway[cell] = size / up * from_edges / (up + hazard * size * up) if from_edges > 0 else 0.0
    for item in range(len(ranges)):
        term = unsigned(len(x) + item)
        spring = curvature[term] = weight[item] * slopes[term] * (slopes[term] + hazard)
        if spring > 0:
            ground[unsigned(ranges[item, 0])] += spring
            ground[unsigned(ranges[item, 1])] += spring


@helper
def pull_of_unions(
    ranges: Indices, spring: Floats, start: Indices, shift: Floats, force: Floats
) -> None:
    """Add the forces of the unions, whose pieces all stretch as one spring."""
    for union in range(len(start) - 1):
        stretch = 0.0
        for piece in range(start[union], start[union + 1]):
            stretch += shift[ranges[piece, 1]] - shift[ranges[piece, 0]]
        for piece in range(start[union], start[union + 1]):
            force[ranges[piece, 1]] += spring[piece] * stretch
            force[ranges[piece, 0]] -= spring[piece] * stretch


@kernel
def curvature_product(
    ranges: Indices,
    spring: Floats,
    start: Indices | None,
    link: Floats,
    block_start: Indices,
    anchor: Floats,
    nodes: Floats,
    vector: Floats,
    out: Floats,
) -> float:
    """Minus the Hessian times `vector`; returns the product of the two.

    `start` is None without unions, which leaves their code uncompiled. `anchor` is a spring across
    each block, if any. The rows of `nodes` are work space: each lane's forces, then the shifts.
    """
    n_plain, shift, total = len(ranges), nodes[-1], 0.0
    if start is not None:
        n_plain = signed(start[0])
    for node in range(unsigned(len(shift))):
        shift[node] = total
        total += vector[node] if node < len(vector) else 0.0
    own = nodes[0]
    for node in range(unsigned(len(own))):
        own[node] = 0.0
    for item in range(unsigned(n_plain)):
        soon = ranges[ahead(item, len(ranges)), 1]
        prefetch(shift, soon)
        prefetch(own, soon)
        lo, hi = unsigned(ranges[item, 0]), unsigned(ranges[item, 1])
        pull = spring[item] * (shift[hi] - shift[lo])
        own[hi] += pull
        own[lo] -= pull
    if start is not None:
        pull_of_unions(ranges, spring, start, shift, own)
    forces = nodes[0]
    for block in range(unsigned(len(anchor))):
        lo, hi = unsigned(block_start[block]), unsigned(block_start[signed(block) + 1])
        pull = anchor[block] * (shift[hi] - shift[lo])
        forces[hi] += pull
        forces[lo] -= pull
    force = product = 0.0
    for back in range(len(vector)):
        at = unsigned(len(vector) - 1 - back)
        force += forces[unsigned(len(vector) - back)]
        out[at] = force + link[at] * vector[at]
        product += out[at] * vector[at]
    return product


@kernel
def factor_chain(link: Floats, ground: Floats, held: Bools, factors: Floats) -> None:
    """Eliminate the chain from the right, a held cell being rigid. Nothing is subtracted.

    A node with no spring keeps a trace of its neighbour's, so a force sends it to a bound.
    """
    stiffness = 1e-100
    for back in range(len(link)):
        cell = unsigned(len(link) - 1 - back)
        stiffness += ground[unsigned(len(link) - back)]
        give = 0.0 if held[cell] else 1 / (link[cell] + stiffness)
        factors[cell, 0], factors[cell, 1] = give, stiffness
        if give:
            stiffness = larger(stiffness * link[cell] * give, 1e-8 * stiffness + 1e-100)


@kernel
def solve_chain(
    factors: Floats, sway: Floats, imposed: Floats, force: Floats, out: Floats
) -> float:
    """The chain's response to a force on each cell; returns their inner product.

    A free cell also moves by `sway` times its force, and a held one by `imposed`; either may be
    absent. Each recurrence is arranged to wait on one product and one sum a cell.
    """
    carried = shift = product = 0.0
    for back in range(len(force)):
        cell = unsigned(len(force) - 1 - back)
        give, stiffness = factors[cell, 0], factors[cell, 1]
        own = imposed[cell] if len(imposed) and not give else give * force[cell]
        out[cell] = own + give * carried
        carried = carried * (1 - give * stiffness) - stiffness * own
    for cell in range(unsigned(len(force))):
        give, move = factors[cell, 0], out[cell]
        yielding = give * factors[cell, 1]
        extra = sway[cell] * force[cell] * (give > 0) if len(sway) else 0.0
        response = out[cell] = move - yielding * shift + extra
        shift = shift * (1 - yielding) + move
        product += response * force[cell]
    return product


@kernel
def conjugate_gradients(
    ranges: Indices,
    spring: Floats,
    start: Indices | None,
    link: Floats,
    block_start: Indices,
    anchor: Floats,
    nodes: Floats,
    factors: Floats,
    sway: Floats,
    force: Floats,
    precision: float,
    max_products: int,
    step: Floats,
    direction: Floats,
    residual: Floats,
    spare: Floats,
) -> bool:
    """Improve `step` until the residual is `precision` times the force, in the preconditioner's
    norm. Returns False on meeting a `direction` without positive curvature."""
    free = force[:0]
    target = precision * precision * solve_chain(factors, sway, free, force, direction)
    # The given step serves as the first direction, taken whole.
    for cell in range(unsigned(len(step))):
        direction[cell], residual[cell], step[cell] = step[cell], force[cell], 0.0
    energy = math.inf
    for n_products in range(max_products + 1):
        curvature = curvature_product(
            ranges, spring, start, link, block_start, anchor, nodes, direction, spare
        )
        if n_products and not curvature > 1e-14 * energy:
            return False
        length, previous = energy / curvature if n_products else 1.0, energy
        for cell in range(unsigned(len(step))):
            step[cell] += length * direction[cell]
            residual[cell] -= length * spare[cell]
        energy = solve_chain(factors, sway, free, residual, spare)
        if energy <= target:
            break
        for cell in range(unsigned(len(step))):
            direction[cell] = spare[cell] + energy / previous * direction[cell]
    return True


@kernel
def hold_at_bounds(x: Floats, events: Floats, step: Floats, held: Bools) -> int:
    """Hold each free cell whose step is below the least allowed at that bound, and count them."""
    count = 0
    for cell in range(unsigned(len(step))):
        least = -x[cell] * (MOST_SHRINKAGE if events[cell] else 1.0)
        if step[cell] < least and not held[cell]:
            held[cell], step[cell] = True, least
            count += 1
    return count
