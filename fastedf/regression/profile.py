"""The profile likelihood of the coefficients: the full likelihood at its best baseline.

With K the baseline's information and B the mixed derivatives, the best steps move with the
coefficients by K⁻¹B', and the profile's Hessian is the Schur complement of K.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, offsets
from fastedf.inference.inverse import Inverse
from fastedf.kernels.knots import Laplacian
from fastedf.parametric.newton import Expansion
from fastedf.reduction import Ranges
from fastedf.reduction.incidence import add_cover, stab_all
from fastedf.regression.layout import Layout, running_by_block
from fastedf.regression.objective import Objective, maximised
from fastedf.regression.search import TOL
from fastedf.regression.standard import OUTSIDE, rates, weighted_products
from fastedf.regression.terms import terms_of
from fastedf.solver.hessian import Hessian, plain_laplacian

# A first baseline has steps in about this many cells times the cube root of the number of rows.
GRID, EM_STEPS = 6, 3
# The relative residual of the solves for the sensitivity.
PRECISION = 1e-7
# After so many baselines that miss their maximum, the coefficients are taken no further.
MAX_MISSES = 4
# At a maximum the next step is of the order of the gap, and on the way to a limit it is long.
DRIFT = 1e-3


class ProfileLikelihood:
    """A function of the coefficients of standard `columns`, in the order of the layout's rows.

    After a call, `cells` are those with a positive step, and `gap` is the baseline's certificate.
    """

    def __init__(self, layout: Layout, columns: Floats, odds: bool, scale: float = 1.0) -> None:
        self._columns, self._odds, self._weights = columns, odds, layout.row_weights
        self._terms, self._survived = terms_of(layout, odds), layout.survived()
        self._scale, self.is_product_limit = scale, not len(self._terms.ranges)
        self._from: Floats | None = None
        self._misses, self._farthest = 0, 0.0
        self.cells, self.gap = np.empty(0, np.intp), np.inf

    def objective(self, rate: Floats) -> Objective:
        risk = self._weights if self._odds else self._weights * rate
        cost = add_cover(np.zeros(self._terms.n_cells), self._survived, risk)
        return Objective(self._terms, np.maximum(cost, 0), self._weights, rate, self._odds)

    def __call__(self, coef: Floats) -> Expansion:
        rate = rates(coef @ self._columns)
        if rate is None or (self._misses >= MAX_MISSES and np.abs(coef).max() > self._farthest):
            return OUTSIDE
        full = self.objective(rate)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            x, value, self.gap = maximised(full, self._start(full, coef), TOL)
            used = x > 0
            self._rank, self.cells, self.steps = offsets(used), np.flatnonzero(used), x[used]
            self._objective = full.restricted(used)[0]
            del full, x
            expansion = Expansion(value, *self._derivatives())
        self._from = coef if expansion.finite else None
        self._misses += self.gap > TOL
        if self._misses < MAX_MISSES:
            self._farthest = max(self._farthest, np.abs(coef).max())
        return expansion

    def _start(self, full: Objective, coef: Floats) -> Floats:
        terms = full.terms
        if not len(terms.ranges):
            return _product_limit(full)
        if self._from is None:
            return self._scale * _rough(full)
        x, change = np.zeros(terms.n_cells), (coef - self._from) @ self.sensitivity / self.steps
        # To first order, as the sensitivity says, but no step vanishes.
        x[self.cells] = self.steps * (1 + np.abs(change)) ** np.sign(change)
        return x

    def _derivatives(self) -> tuple[Floats, Floats]:
        objective, columns, x = self._objective, self._columns, self.steps
        spans, n_cells, ranges = objective.spans(x), len(x), objective.terms.ranges
        border = np.zeros((len(columns), n_cells))
        slope = np.zeros(len(self._weights))
        if not self._odds:
            survived, risk = (
                Ranges(self._rank.take(self._survived)),
                -self._weights * objective.rate,
            )
            np.multiply(risk, survived.sums(x), out=slope)
            for column, out in zip(columns, border, strict=True):
                add_cover(out, survived.bounds, risk * column)
            del survived, risk
        bend = slope.copy()
        for group in objective.terms.groups:
            own, rows = objective.partials(group, spans), group.rows
            slope[rows] += own.by_predictor
            if group.of_odds or not self._odds:
                bend[rows] += own.by_predictor_twice
                for column, out in zip(columns, border, strict=True):
                    sums = np.bincount(group.origin, own.by_both * column.take(rows), len(spans))
                    out += add_cover(sums[:n_cells], ranges, sums[n_cells:])
            del own
        information, residual, _ = objective.quadratic(objective.at(x))
        information.hold(np.zeros(n_cells, bool))
        self._matrix, self._slope, self.sensitivity = (
            information.matrix,
            slope,
            np.zeros_like(border),
        )
        for force, shift in zip(border, self.sensitivity, strict=True):
            information.solve(force, shift, PRECISION)
        hessian = weighted_products(columns, bend) + border @ self.sensitivity.T
        # The second part makes up for the baseline's distance from its maximum.
        gradient = columns @ slope + self.sensitivity @ residual
        return gradient, (hessian + hessian.T) / 2

    def drifting(self, layout: Layout) -> Longs:
        """The cells at which the baseline breaks, which under truncation only the numbers can show:
        a step that grows without bound before later ones, or the last of a vanishing beginning."""
        information, residual, _ = self._objective.quadratic(self._objective.at(self.steps))
        information.hold(np.zeros(len(residual), bool))
        step, start = np.zeros(len(residual)), self._rank[layout.block_start]
        if not information.solve(residual, step, PRECISION):
            step = information.negative_curvature / np.abs(information.negative_curvature).max()
        hazard, last = running_by_block(self.steps, start), np.zeros(len(step), bool)
        last[start[1:] - 1] = True
        vanishing = running_by_block(step, start) < -DRIFT * hazard
        growing = (step > DRIFT * hazard) & ~last
        return self.cells[growing | (vanishing & (last | ~np.roll(vanishing, -1)))]

    def variances(self, layout: Layout) -> Callable[[], Floats]:
        """A function for the variance of the hazard through each cell, at known coefficients."""
        return partial(_variances, self._matrix, self.steps, self._rank[layout.block_start])

    def scores(self) -> Floats:
        """Each row's weighted share of the gradient, with the baseline's part taken out."""
        objective, scores = self._objective, self._columns * self._slope
        spans, survived = objective.spans(self.steps), Ranges(self._rank[self._survived])
        slopes = [objective.partials(group, spans).by_span for group in objective.terms.groups]
        risk = self._weights if self._odds else self._weights * objective.rate
        for score, shift in zip(scores, self.sensitivity, strict=True):
            score -= risk * survived.sums(shift)
            stretch = objective.spans(shift)
            for group, slope in zip(objective.terms.groups, slopes, strict=True):
                score[group.rows] += slope * stretch[group.origin]
        return scores


def _variances(matrix: Laplacian, steps: Floats, block_start: Indices) -> Floats:
    """The variance of the sum of the steps through each cell, block by block."""
    order = np.argsort(matrix.ranges[:, 0], kind="stable")
    order = order[np.diff(matrix.ranges)[order, 0] > 0]
    parts = np.split(order, matrix.ranges[order, 0].searchsorted(block_start[1:-1]))
    variances = np.empty(len(steps))
    for (first, stop), edges in zip(pairwise(block_start), parts, strict=True):
        diagonal, nodes = matrix.diagonal[first:stop], np.arange(1, stop - first + 1)
        if len(edges):
            own = plain_laplacian(diagonal, matrix.ranges[edges] - first, matrix.edge_weight[edges])
            inverse = Inverse(Hessian(own, steps[first:stop]), np.zeros(len(nodes), bool))
            variances[first:stop] = inverse(nodes, nodes)
        else:
            variances[first:stop] = np.cumsum(1 / diagonal)
    return variances


def _product_limit(objective: Objective) -> Floats:
    """The best steps where no term is longer than a cell, unless tied rows differ in rate."""
    x = np.zeros(objective.terms.n_cells)
    for _, _, rows, cell in objective.terms.groups:
        weight = objective.weights.take(rows)
        count = np.bincount(cell, weight, len(x))
        risk = np.bincount(cell, weight * objective.rate.take(rows), len(x))
        np.copyto(x, np.log1p(risk / objective.survivors) * count / risk, where=count > 0)
    return x


def _rough(objective: Objective) -> Floats:
    """Steps on a coarse grid that meets every row, brought to scale by a few steps of EM."""
    terms = objective.terms
    size = int(GRID * len(objective.rate) ** (1 / 3))
    chosen: Bools = np.zeros(terms.n_cells, bool)
    if np.count_nonzero(terms.has_events) < size:
        chosen[:: max(terms.n_cells // size, 1)] = True
    chosen = chosen & (objective.survivors > 0) | terms.has_events
    stab_all(terms.ranges[terms.observed], chosen)
    small, x = objective.restricted(chosen)[0], np.zeros(terms.n_cells)
    steps = np.full(np.count_nonzero(chosen), 1 / max(np.count_nonzero(chosen), 1))
    for _ in range(EM_STEPS):
        point = small.at(steps)
        steps = steps * np.clip(np.nan_to_num(point.score / point.exposure, nan=1), 0.1, 4) ** 0.7
    x[chosen] = steps
    return x
