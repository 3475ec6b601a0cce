"""Where the search for the baseline begins."""

import numpy as np

from fastedf import tuning
from fastedf.arrays import Floats
from fastedf.reduction.incidence import stab_all
from fastedf.regression.objective import Objective

# A step of EM is the ratio of the gradient's two parts, within these limits and to this power,
# since under truncation nothing says that a whole one ascends.
LEAST_FACTOR, MOST_FACTOR, DAMPING = 0.1, 4.0, 0.7
# Where no row survives a cell, so small a share of its failures stands in, to keep its step finite.
NONE_LEFT = 1e-30
# A first-order change by a greater factor says nothing.
MOST_CARRIED = 20.0
# A step above the first leaves next to no survivors, and one below the second next to no failures
# among all the rows.
HUGE_STEP, FEW_FAILURES = 8.0, 1e-4


def product_limit(objective: Objective) -> Floats:
    """The best steps where no term is longer than a cell, unless tied rows differ in rate."""
    ((_, _, rows, cell),) = objective.terms.groups
    count, risk = np.zeros((2, objective.n_cells))
    weight = objective.weights.take(rows)
    np.add.at(count, cell, weight)
    weight *= objective.rate.take(rows)
    np.add.at(risk, cell, weight)
    count /= risk
    risk /= np.maximum(objective.survivors, NONE_LEFT * risk)
    return np.multiply(np.log1p(risk, out=risk), count)


def rough(objective: Objective) -> Floats:
    """Steps on a coarse grid that meets every row, brought to scale by a few steps of EM."""
    terms, size = objective.terms, int(tuning.GRID_FACTOR * len(objective.rate) ** (1 / 3))
    chosen = np.zeros(terms.n_cells, bool)
    if np.count_nonzero(terms.has_events) < size:
        chosen[:: max(terms.n_cells // size, 1)] = True
    chosen = chosen & (objective.survivors > 0) | terms.has_events
    stab_all(terms.ranges[terms.observed], chosen)
    small, x = objective.restricted(chosen)[0], np.zeros(terms.n_cells)
    # The product-limit estimate, if every row that ends had failed in one of the chosen cells.
    weights = objective.weights[terms.groups[0].rows] if terms.groups else np.zeros(1)
    share = weights.sum() / max(small.n_cells, 1)
    steps = share / (small.survivors + share)
    for _ in range(tuning.FIRST_EM_STEPS):
        point = small.at(steps)
        ratio = np.nan_to_num(point.score / point.exposure, nan=1)
        steps = steps * np.clip(ratio, LEAST_FACTOR, MOST_FACTOR) ** DAMPING
    x[chosen] = steps
    return x


def near_a_limit(objective: Objective, x: Floats) -> bool:
    """Whether a step is so large or small that the likelihood may be level there, and higher
    elsewhere. That needs windows, whose terms make it other than concave."""
    if not objective.has_windows:
        return False
    smallest = x.min(where=x > 0, initial=np.inf)
    return bool(x.max() > HUGE_STEP or smallest * objective.weights.sum() < FEW_FAILURES)


def carried_over(steps: Floats, change: Floats) -> Floats:
    """The steps after a change, to first order, but so that none vanishes."""
    factor = np.fmin(1 + np.abs(change) / steps, MOST_CARRIED)
    return np.where(change > 0, steps * factor, steps / factor)
