"""The hot passes, each called as a fit of `inspection` calls it."""

from collections.abc import Callable
from functools import partial

import numpy as np

import fastedf
from benchmarks.workloads import inspection
from fastedf.reduction import reduce
from fastedf.reduction.ordering import ordered_ends
from fastedf.solver.blocks import Blocks
from fastedf.solver.newton import Curvature, newton_step
from fastedf.solver.objective import Point
from fastedf.solver.problem import Problem
from fastedf.solver.starts import coarse_cells, rough

NAMES = ["sort", "reduce", "terms", "merge", "gradient", "em_step", "hessian", "gain"]
NAMES += ["newton_step", "certificate"]


def passes(n: int) -> dict[str, Callable[[], object]]:
    sample = fastedf.Sample(**inspection(n)._asdict())
    blocks = Blocks.whole(reduce(sample)[1])
    problem = Problem(blocks, hazard=True)
    chosen = coarse_cells(full := problem.objective)
    small, origin = full.restricted(chosen)
    point = rough(small, small.at(np.full(small.n_cells, 1 / small.n_cells)), 3)
    x = np.zeros(full.n_cells)
    x[chosen] = point.x
    lifted = partial(full.lifted, point, np.flatnonzero(chosen), origin)
    return {
        "sort": partial(ordered_ends, sample._sets, n),
        "reduce": partial(reduce, sample),
        "terms": partial(Problem, blocks, hazard=True),
        "merge": partial(full.restricted, chosen),
        "gradient": lifted,
        "em_step": partial(full.at, x),
        "hessian": partial(Curvature(small, point).times, point.x),
        "gain": partial(small.gain, point, 1.01 * point.x),
        "newton_step": lambda: newton_step(small, Point(*map(np.copy, point)), 0.01),
        "certificate": partial(problem.check, lifted()),
    }
