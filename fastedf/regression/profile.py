"""The profile likelihood of the coefficients: the full likelihood at its best baseline.

With K the baseline's information and B the mixed derivatives, the best steps move with the
coefficients by K⁻¹B', and the profile's Hessian is the Schur complement of K.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from fastedf.arrays import NO_FLOATS, Bools, Floats, Indices, Longs, inner, offsets
from fastedf.inference.inverse import Inverse
from fastedf.kernels.knots import Laplacian
from fastedf.kernels.likelihood import Point
from fastedf.parametric.newton import Expansion
from fastedf.reduction import Ranges
from fastedf.reduction.incidence import add_cover
from fastedf.regression import starts
from fastedf.regression.layout import Layout, running_by_block
from fastedf.regression.moments import Moments
from fastedf.regression.objective import Objective, maximised
from fastedf.regression.search import SAME, TOL
from fastedf.regression.standard import OUTSIDE, rates, weighted_products
from fastedf.regression.terms import terms_of
from fastedf.solver.hessian import Hessian, plain_laplacian

# Relative residuals of the solves for the sensitivity, of which the Hessian feels the square. The
# fine one is for few terms, and for a Hessian that has cancelled to this share of its parts.
ROUGH, FINE, FEW_TERMS, CANCELLED = 1e-3, 1e-9, 100_000, 1e-2
# After so many baselines that miss their maximum, the coefficients are taken no further.
MAX_MISSES = 4
# At a maximum the next step is of the order of the gap, and on the way to a limit it is long.
DRIFT = 1e-3


class ProfileLikelihood:
    """A function of the coefficients of standard `columns`, in the order of the layout's rows.

    A call leaves the baseline's positive `steps`, their `sensitivity` to the coefficients, and the
    `gap` of their certificate. The first baseline is `scale` times a rough one.
    """

    def __init__(self, layout: Layout, columns: Floats, odds: bool, scale: float = 1.0) -> None:
        self._columns, self._odds, self._scale = columns, odds, scale
        self._weights, terms = layout.row_weights, terms_of(layout, odds)
        self.is_product_limit = not len(terms.ranges) and len(terms.groups) == 1
        self._kept = terms.has_events if self.is_product_limit else ~layout.is_last
        self._terms = terms.restricted(self._kept)
        self._survived = offsets(self._kept).take(layout.survived())
        self._from: Floats | None = None
        self._misses, self._farthest, self.gap = 0, 0.0, np.inf
        self.steps: Floats = NO_FLOATS
        self.sensitivity: Floats = np.empty((0, 0))
        self._used: Bools = np.empty(0, bool)

    def __call__(self, coef: Floats) -> Expansion:
        rate = rates(coef @ self._columns)
        if rate is None or (self._misses >= MAX_MISSES and np.abs(coef).max() > self._farthest):
            return OUTSIDE
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            expansion = self._expansion(coef, self._best_baseline(coef, rate))
        self._from = coef if expansion.finite else None
        self._misses += self.gap > TOL
        if self._misses < MAX_MISSES:
            self._farthest = max(self._farthest, np.abs(coef).max())
        return expansion

    def _best_baseline(self, coef: Floats, rate: Floats) -> Point:
        """The point of the objective on its support."""
        self.__dict__.pop("_objective", None)  # its memory is wanted
        self._slope = NO_FLOATS
        survivors = np.zeros(self._terms.n_cells)
        add_cover(survivors, self._survived, self._weights if self._odds else self._weights * rate)
        full = Objective(
            self._terms, survivors.clip(0, out=survivors), self._weights, rate, self._odds
        )
        if self.is_product_limit:
            x = starts.product_limit(full)
        elif self._from is None:
            x = self._scale * starts.rough(full)
        else:
            x = np.zeros(full.n_cells)
            x[self._used] = starts.carried_over(self.steps, (coef - self._from) @ self.sensitivity)
        point = full.at(x) if x.all() else None
        self.gap = np.inf if point is None else full.kkt_residual(point)
        if self.gap > TOL:
            del point
            (x, self.gap), point = maximised(full, x, TOL), None
        if self._from is not None and starts.near_a_limit(full, x):
            rival, gap = maximised(full, self._scale * starts.rough(full), TOL)
            if full.loglik(rival) > full.loglik(x) + SAME:
                x, self.gap, point = rival, gap, None
        used = x > 0
        self._warm = self._from is not None and np.array_equal(used, self._used)
        self._used, self._objective = used, full if used.all() else full.restricted(used)[0]
        self.steps = x if used.all() else x[used]
        return point or self._objective.at(self.steps)

    def _on_support(self) -> Ranges:
        """The cells with a step that each row survives."""
        whole = self._used.all()
        return Ranges(self._survived if whole else offsets(self._used).take(self._survived))

    def _expansion(self, coef: Floats, point: Point) -> Expansion:
        objective, columns, x = self._objective, self._columns, self.steps
        matrix, residual = objective.matrix(point), point.score - point.exposure
        del point
        moments = Moments(columns, len(x), self.sensitivity if self.is_product_limit else None)
        value = -inner(objective.survivors, x)
        if self._odds:
            slope = np.zeros(len(self._weights))
            for group in objective.terms.groups:
                if not group.of_odds:  # each interval has the term log r
                    slope[group.rows] += group.sign * self._weights[group.rows]
            value, bend = value + inner(coef, columns @ slope), np.zeros(len(slope))
        else:
            survived, bend = self._on_support(), np.negative(self._weights * objective.rate)
            moments.add(survived.bounds, bend)
            bend *= survived.sums(x)
            slope = bend.copy()
        value += objective.term_values(x, slope, bend, moments)
        self._matrix, self._slope = matrix, slope
        hessian = weighted_products(columns, bend)
        del bend
        hessian += self._passed_on(moments.summed(), hessian)
        # The second part makes up for the baseline's distance from its maximum.
        return Expansion(value, columns @ slope + self.sensitivity @ residual, hessian)

    def _passed_on(self, border: Floats, direct: Floats) -> Floats:
        """B K⁻¹ B', in a form whose error is of the second order. It sets the sensitivity."""
        if not len(self._matrix.ranges):
            products = weighted_products(border, variance := 1 / self._matrix.diagonal)
            self.sensitivity = np.multiply(border, variance, out=border)
            return products
        if not self._warm:
            self.sensitivity = np.zeros(border.shape)
        information = self._objective.hessian(self._matrix, self.steps)
        information.hold(np.zeros(len(self.steps), bool))
        for precision in (ROUGH, FINE)[information.size <= FEW_TERMS :]:
            products = np.empty_like(direct)
            for force, shift in zip(border, self.sensitivity, strict=True):
                information.solve(force.copy(), shift, precision)
            for force, shift, out in zip(border, self.sensitivity, products, strict=True):
                out[:] = self.sensitivity @ (force - information.times(shift) / 2)
            products += products.T
            if not np.isfinite(products).all():
                break
            if np.linalg.eigvalsh(-direct - products)[0] > CANCELLED * products.diagonal().max():
                break
        return products

    @property
    def cells(self) -> Longs:
        """The layout's number for each of the steps."""
        return np.flatnonzero(self._kept)[self._used]

    def drifting(self, layout: Layout) -> Longs:
        """The cells at which the baseline breaks, which under truncation only the numbers can show:
        a step that grows without bound before later ones, or the last of a vanishing beginning."""
        information, residual, _ = self._objective.quadratic(self._objective.at(self.steps))
        information.hold(np.zeros(len(residual), bool))
        step, start = np.zeros(len(residual)), self.cells.searchsorted(layout.block_start)
        if not information.solve(residual, step, ROUGH):
            step = information.negative_curvature / np.abs(information.negative_curvature).max()
        hazard, last = running_by_block(self.steps, start), np.zeros(len(step), bool)
        last[start[1:] - 1] = True
        vanishing = running_by_block(step, start) < -DRIFT * hazard
        growing = (step > DRIFT * hazard) & ~last
        return self.cells[growing | (vanishing & (last | ~np.roll(vanishing, -1)))]

    def variances(self, layout: Layout) -> Callable[[], Floats]:
        """A function for the variance of the hazard through each cell, at known coefficients."""
        start = self.cells.searchsorted(layout.block_start).astype(np.int32)
        return partial(_variances, self._matrix, self.steps, start)

    def scores(self) -> Floats:
        """Each row's weighted share of the gradient, with the baseline's part taken out."""
        objective, scores, survived = (
            self._objective,
            self._columns * self._slope,
            self._on_support(),
        )
        slopes = list(objective.term_slopes(self.steps))
        risk = self._weights if self._odds else self._weights * objective.rate
        for score, shift in zip(scores, self.sensitivity, strict=True):
            score -= risk * survived.sums(shift)
            stretch = objective.spans(shift.copy())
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
