"""The full likelihood as a function of the baseline, in the form that the solver maximises."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np

from fastedf.arrays import NO_FLOATS, NO_INDICES, Bools, Floats, Indices, Longs, inner
from fastedf.kernels.likelihood import MOST_SHRINKAGE, Point
from fastedf.kernels.ranges import range_sums
from fastedf.kernels.regression import interval_sums, odds_sums
from fastedf.reduction.incidence import add_cover, running_sums
from fastedf.regression.terms import Group, Terms
from fastedf.solver.hessian import Hessian, plain_laplacian
from fastedf.solver.objective import Quadratic
from fastedf.solver.problem import Check
from fastedf.solver.working_set import WorkingSet, iterate

# Odds are held at the exponential of this span, where a row's own are as good as infinite.
LONGEST_SPAN = 340.0
# The relative error of a log-likelihood that is a sum of many rows.
ROUNDING = 1e-14
# A million rows take under half these rounds from a rough start. Where they do not suffice, the
# next coefficients carry on from there.
MAX_ROUNDS = 25


class Partials(NamedTuple):
    """The weighted derivatives of each term of a group, by its row's predictor and by its span."""

    by_predictor: Floats
    by_predictor_twice: Floats
    by_span: Floats
    by_both: Floats


@dataclass(eq=False)
class Objective:
    """The likelihood at given rates. `survivors` gathers the terms that are linear in each step.

    A point's `slopes` hold the curvature of each cell's and each range's terms.
    """

    terms: Terms
    survivors: Floats
    weights: Floats
    rate: Floats
    odds: bool
    ill_conditioned: bool = False
    hazard, logarithmic = True, False

    def __post_init__(self) -> None:
        self.n_cells, self.ranges = self.terms.n_cells, self.terms.ranges

    def restricted(self, chosen: Bools) -> tuple["Objective", Indices]:
        small = replace(self, terms=self.terms.restricted(chosen), survivors=self.survivors[chosen])
        return small, NO_INDICES

    def embedded(self, point: Point, cells: Longs, origin: Indices) -> Point:
        x = np.zeros(self.n_cells)
        x[cells] = point.x
        return self.at(x)

    def spans(self, x: Floats) -> Floats:
        """`x`, then its sum over each range."""
        spans = np.empty(len(x) + len(self.ranges))
        spans[: len(x)] = x
        if len(self.ranges):
            range_sums(self.ranges, running_sums(x), spans[len(x) :])
        return spans

    def at(self, x: Floats) -> Point:
        spans, n, feasible = self.spans(x), len(x), True
        sums, odds = np.zeros((len(spans), 2)), _odds(spans) if self.odds else NO_FLOATS
        for of_odds, sign, rows, origin in self.terms.groups:
            if of_odds:
                odds_sums(rows, origin, self.weights, sign, self.rate, odds, sums)
            else:
                rate, work = NO_FLOATS if self.odds else self.rate, np.empty(len(rows))
                feasible &= interval_sums(rows, origin, self.weights, sign, rate, spans, work, sums)
        slopes, spans[:] = sums[n:, 0], sums[:, 1]
        score = add_cover(sums[:n, 0].copy(), self.ranges, np.maximum(slopes, 0))
        exposure = self.survivors.copy()
        if slopes.min(initial=0) < 0:
            add_cover(exposure, self.ranges, np.maximum(-slopes, 0))
        return Point(x, spans, score if feasible else score * np.nan, exposure)

    def update(self, point: Point) -> None:
        for old, new in zip(point[1:], self.at(point.x)[1:], strict=True):
            old[:] = new

    def move(self, point: Point, start: Floats, step: Floats, length: float) -> float:
        np.maximum(start + length * step, 0.0, out=point.x)
        self.update(point)
        return float(np.nan_to_num(inner(step, point.score - point.exposure), nan=-np.inf))

    def excess(self, point: Point) -> Floats:
        """Each cell's gradient as a share of its negative part.

        Beside that part stands a failure's worth over the whole hazard, so that a step which should
        be infinite is content once the rows feel no difference.
        """
        return (point.score - point.exposure) / (point.exposure + 1 / (1 + point.x.sum()))

    def kkt_residual(self, point: Point) -> float:
        excess = self.excess(point)
        worst = max(excess.max(initial=0), -excess.min(initial=0, where=point.x > 0))
        return float(worst) if worst == worst else np.inf

    def quadratic(self, point: Point, *, for_step: bool = False) -> Quadratic:
        x, curvature, score, exposure = point
        diagonal, edge_weight = curvature[: len(x)].copy(), curvature[len(x) :].copy()
        em_scaling = NO_FLOATS
        if self.terms.observed.any():
            em_scaling = np.where((diagonal == 0) & (score > 0), x / (score * (1 + x)), 0.0)
        matrix = plain_laplacian(diagonal, self.ranges, edge_weight)
        hessian = Hessian(matrix, x, em_scaling, ill_conditioned=self.ill_conditioned)
        least = -x * np.where(self.terms.has_events, MOST_SHRINKAGE, 1.0)
        return Quadratic(hessian, score - exposure, least)

    def largest_relative_change(self, x: Floats, step: Floats) -> float:
        spans, counted = self.spans(x), np.append(self.terms.has_events, self.terms.observed)
        return float(np.abs(self.spans(step)[counted] / spans[counted]).max())

    def value(self, point: Point) -> tuple[float, Floats]:
        return self._loglik(point.x), point.x

    def gain(self, point: Point, x: Floats) -> tuple[float, float]:
        before, after = self._loglik(point.x), self._loglik(x)
        return after - before if np.isfinite(before) else np.nan, ROUNDING * abs(after)

    def _loglik(self, x: Floats) -> float:
        spans, total = self.spans(x), -inner(self.survivors, x)
        for of_odds, sign, rows, origin in self.terms.groups:
            rate, span = self.rate.take(rows), spans.take(origin)
            if of_odds:
                odds = _odds(span)
                logs = np.log((1 + odds) / (1 + rate * odds))
            elif self.odds:
                logs = np.log(-rate * np.expm1(-span))
            else:
                logs = np.log(-np.expm1(-rate * span))
            logs *= self.weights.take(rows)
            total += sign * logs.sum()
        return float(total)

    def partials(self, group: Group, spans: Floats) -> Partials:
        weight, rate = group.sign * self.weights.take(group.rows), self.rate.take(group.rows)
        span = spans.take(group.origin)
        if group.of_odds:
            odds = _odds(span)
            alive = 1 / (1 + rate * odds)
            failed, by_both = weight * rate * odds * alive, -weight * rate * alive**2 * (1 + odds)
            return Partials(-failed, -failed * alive, weight * (1 - rate) * alive, by_both)
        if self.odds:
            return Partials(weight, NO_FLOATS, weight / _odds(span), NO_FLOATS)
        span *= rate
        slope = 1 / _odds(span)
        weight *= slope
        bend = weight * (1 - span * (1 + slope))
        return Partials(weight * span, bend * span, weight * rate, bend * rate)


class Problem(NamedTuple):
    """What the working set asks of a problem. It need bar no cell: a block's last has no terms."""

    objective: Objective
    last: Indices = NO_INDICES

    def check(self, point: Point) -> Check:
        objective = self.objective
        return Check(point.x, point.score, objective.excess(point), objective.kkt_residual(point))


def maximised(objective: Objective, x: Floats, tol: float) -> tuple[Floats, float, float]:
    """The best steps from a start that meets every term, their log-likelihood and their gap."""
    working = WorkingSet.of(cast(Any, objective), x > 0)
    point = working.objective.at(x[working.cells])
    found = iterate(cast(Any, Problem(objective)), working, point, tol, MAX_ROUNDS)
    return found.x, found.loglik, found.gap


def _odds(spans: Floats) -> Floats:
    return np.expm1(np.minimum(spans, LONGEST_SPAN))
