"""The full likelihood as a function of the baseline, in the form that the solver maximises."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastedf.arrays import NO_FLOATS, NO_INDICES, Bools, Floats, Indices, Longs, inner
from fastedf.kernels.knots import Laplacian
from fastedf.kernels.likelihood import MOST_SHRINKAGE, Point
from fastedf.kernels.ranges import range_sums
from fastedf.kernels.regression import Rows, end_sums, end_values, interval_sums, interval_values
from fastedf.reduction.incidence import add_cover, running_sums
from fastedf.regression.moments import Moments
from fastedf.regression.terms import Group, Terms
from fastedf.solver.hessian import Hessian, plain_laplacian
from fastedf.solver.protocols import Check, Quadratic
from fastedf.solver.working_set import WorkingSet, iterate

# Odds are held at the exponential of this span, where a row's own are as good as infinite.
LONGEST_SPAN = 340.0
# The relative error of a log-likelihood that is a sum of many rows.
ROUNDING = 1e-14
# Far out the likelihood is level, so a slope there would pass for success. With windows it may also
# be lower there, and a step of the hazard grows by at most this multiple of itself plus one.
MOST_GROWTH = 2.0
# A million rows take under half these rounds from a rough start. Where they do not suffice, the
# next coefficients carry on from there.
MAX_ROUNDS = 25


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

    def __post_init__(self) -> None:
        self.n_cells, self.ranges = self.terms.n_cells, self.terms.ranges
        self.has_windows = any(group.sign < 0 for group in self.terms.groups)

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

    def _rows(self, group: Group) -> Rows:
        rate = NO_FLOATS if self.odds and not group.of_odds else self.rate
        return Rows(group.rows, group.origin, group.sign, self.weights, rate)

    def at(self, x: Floats) -> Point:
        point = Point(x, np.empty(len(x) + len(self.ranges)), np.empty(len(x)), np.empty(len(x)))
        self.update(point)
        return point

    def update(self, point: Point) -> None:
        """A point at which some row has no chance gets a score of NaN."""
        x, bend, score, exposure = point
        spans, slope, feasible = self.spans(x), np.zeros(len(bend)), True
        bend.fill(0)
        for group in self.terms.groups:
            if not group.of_odds:
                work = np.empty(len(group.rows))
                feasible &= interval_sums(self._rows(group), spans, work, slope, bend)
        odds = _odds(spans) if self.odds else NO_FLOATS
        for group in self.terms.groups:
            if group.of_odds:
                end_sums(self._rows(group), odds, slope, bend)
        score[:], exposure[:] = slope[: len(x)] if feasible else np.nan, self.survivors
        slope = slope[len(x) :]
        if slope.min(initial=0) < 0:
            add_cover(exposure, self.ranges, np.maximum(-slope, 0))
        add_cover(score, self.ranges, slope.clip(0, out=slope))

    def move(self, point: Point, start: Floats, step: Floats, length: float) -> float:
        if self.has_windows:
            length /= max((step / (MOST_GROWTH * (start + 1))).max(), 1)
        np.maximum(start + length * step, 0.0, out=point.x)
        self.update(point)
        return float(np.nan_to_num(inner(step, point.score - point.exposure), nan=-np.inf))

    def excess(self, point: Point) -> Floats:
        """Each cell's gradient as a share of its negative part.

        Beside that part stands a failure's worth over the whole hazard, so that a step which should
        be infinite is content once the rows feel no difference.
        """
        excess = point.score - point.exposure
        excess /= point.exposure + 1 / (1 + point.x.sum())
        return excess

    def kkt_residual(self, point: Point) -> float:
        excess = self.excess(point)
        worst = max(excess.max(initial=0), -excess.min(initial=0, where=point.x > 0))
        return float(worst) if worst == worst else np.inf

    def matrix(self, point: Point) -> Laplacian:
        """Minus the Hessian, which shares the point's memory."""
        return plain_laplacian(
            point.slopes[: self.n_cells], self.ranges, point.slopes[self.n_cells :]
        )

    def hessian(self, matrix: Laplacian, x: Floats) -> Hessian:
        em_scaling = NO_FLOATS
        if self.terms.observed.any():
            em_scaling = np.where(matrix.diagonal == 0, x / ((self.survivors + 1) * (1 + x)), 0.0)
        return Hessian(matrix, x, em_scaling, ill_conditioned=self.ill_conditioned)

    def quadratic(self, point: Point, *, for_step: bool = False) -> Quadratic:
        least = -point.x * np.where(self.terms.has_events, MOST_SHRINKAGE, 1.0)
        return Quadratic(
            self.hessian(self.matrix(point), point.x), point.score - point.exposure, least
        )

    def largest_relative_change(self, x: Floats, step: Floats) -> float:
        spans, counted = self.spans(x), np.append(self.terms.has_events, self.terms.observed)
        return float(np.abs(self.spans(step)[counted] / spans[counted]).max())

    def observed_below_zero(self, values: Floats) -> Indices:
        return self.ranges[(self.spans(values)[self.n_cells :] < 0) & self.terms.observed]

    def value(self, point: Point) -> tuple[float, Floats]:
        """The working set's last request, which the profile meets sooner with its derivatives."""
        return np.nan, point.x

    def gain(self, point: Point, x: Floats) -> tuple[float, float]:
        before, after = self.loglik(point.x), self.loglik(x)
        return after - before, ROUNDING * abs(after)

    def loglik(self, x: Floats) -> float:
        """But for the terms that no step changes."""
        return self.term_values(x) - inner(self.survivors, x)

    def term_values(
        self,
        x: Floats,
        slope: Floats = NO_FLOATS,
        bend: Floats = NO_FLOATS,
        mixed: Moments | None = None,
    ) -> float:
        """The sum of the groups' terms. If given, `slope` and `bend` gain each row's derivatives in
        its predictor, and `mixed` the derivatives in the coefficients and the steps."""
        spans, total = self.spans(x), 0.0
        odds = _odds(spans.copy()) if self.odds else NO_FLOATS
        for group in self.terms.groups:
            rows, work = self._rows(group), np.empty(len(group.rows))
            outputs = (work, slope, bend) if len(rows.rate) else (work, NO_FLOATS, NO_FLOATS)
            kernel, at = (end_values, odds) if group.of_odds else (interval_values, spans)
            total += kernel(rows, at, *outputs)
            if mixed is not None and len(rows.rate):
                mixed.add(self.ranges, work, group.rows, group.origin)
        return total

    def term_slopes(self, x: Floats) -> Iterator[Floats]:
        """For each group, the derivative of each row's term in its span."""
        spans = self.spans(x)
        for group in self.terms.groups:
            own, size = spans.take(group.origin), len(group.rows)
            rows = self._rows(group)._replace(origin=np.arange(size, dtype=np.int32))
            slope, bend, work = np.zeros((3, size))
            if group.of_odds:
                end_sums(rows, _odds(own), slope, bend)
            else:
                interval_sums(rows, own, work, slope, bend)
            yield slope


class Problem(NamedTuple):
    """What the working set asks of a problem. It need bar no cell: a block's last has no terms."""

    objective: Objective
    barred: Indices = NO_INDICES

    def check(self, point: Point) -> Check:
        objective = self.objective
        return Check(point.x, point.score, objective.excess(point), objective.kkt_residual(point))


def maximised(objective: Objective, x: Floats, tol: float) -> tuple[Floats, float]:
    """The best steps from a start that meets every term, and their gap."""

    def first() -> tuple[WorkingSet, Point]:
        working = WorkingSet.of(objective, x > 0)
        return working, working.objective.at(x[working.cells])

    found = iterate(Problem(objective), first, tol, MAX_ROUNDS)
    return found.x, found.gap


def _odds(spans: Floats) -> Floats:
    """In place."""
    return np.expm1(spans.clip(max=LONGEST_SPAN, out=spans), out=spans)
