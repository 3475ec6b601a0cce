"""The hot passes, each called as a fit of `inspection` calls it."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastedf
from benchmarks.workloads import inspection
from fastedf.reduction import reduce
from fastedf.reduction.ordering import ordered_ends
from fastedf.solver.blocks import Blocks
from fastedf.solver.newton import newton_step
from fastedf.solver.objective import Point
from fastedf.solver.problem import Problem
from fastedf.solver.starts import coarse_cells

NAMES = ["sort", "reduce", "terms", "merge", "gradient", "em_step", "hessian", "gain"]
NAMES += ["newton_step", "certificate"]


def passes(n: int) -> dict[str, Callable[[], object]]:
    sample = fastedf.Sample(**inspection(n)._asdict())
    blocks = Blocks.whole(reduce(sample)[1])
    problem = Problem(blocks, hazard=True)
    chosen = coarse_cells(full := problem.objective)
    small, origin = full.restricted(chosen)
    point = small.em_steps(small.at(np.full(small.n_cells, 1 / small.n_cells)), 3)
    x = np.zeros(full.n_cells)
    x[chosen] = point.x
    embedded = partial(full.embedded, point, np.flatnonzero(chosen), origin)
    return {
        "sort": partial(ordered_ends, sample._sets, n),
        "reduce": partial(reduce, sample),
        "terms": partial(Problem, blocks, hazard=True),
        "merge": partial(full.restricted, chosen),
        "gradient": embedded,
        "em_step": partial(full.at, x),
        "hessian": partial(small.quadratic(point).hessian.times, point.x),
        "gain": partial(small.gain, point, 1.01 * point.x),
        "newton_step": lambda: newton_step(small, Point(*map(np.copy, point)), 0.01),
        "certificate": partial(problem.check, embedded()),
    }
