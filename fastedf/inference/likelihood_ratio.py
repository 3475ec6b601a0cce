"""Likelihood-ratio limits for the curve.

The highest likelihood for a given probability of one side of t is an ordinary fit with one more
row: that side, with a Lagrange multiplier for its weight. A limit is the probability at the weight
that costs the sample's own rows the critical deviance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.errors import ConvergenceWarning, warn
from fastedf.reduction import Incidence, Ranges, incidence_on
from fastedf.sample import Sets
from fastedf.solver import Solution, solve

MAX_FITS = 60
# A last Newton step squares the deviance's relative error.
CLOSE = 1e-3
CERTAIN = -1e-13
MAX_GAP = 1e-5


class Trial(NamedTuple):
    weight: float
    log_chance: float
    deviance: float


class Profile:
    """The profile likelihood of a fit's curve, at any time."""

    def __init__(self, fitted: FittedCurve) -> None:
        cells, self._incidence = fitted.reduction
        self._sample, self._given, self._times = fitted.sample, fitted.given, cells.times
        self._cuts = cells.sets().cuts
        if self._sample._sets.start is not None:  # a range for each piece, even an empty one
            self._incidence = incidence_on(self._sample, cells.sets())
        self._mass = np.zeros(len(self._cuts))
        self._mass[fitted.cell_numbers] = np.exp(fitted.whole.log_mass)
        self._loglik = fitted.certificate.loglik
        if not fitted.certificate.kkt_gap <= 1e-8:
            self._loglik = solve(fitted.reduction.incidence, start=self._mass).loglik

    def limit(self, t: float, side: int, deviance: float, weight: float) -> float:
        """The low (`side` -1) or high limit of cdf(t), for t strictly within the conditions.

        `weight` is a guess at the multiplier.
        """
        after, until = self._given
        incidence, (lefts, rights), mass = self._with_cell_beside(t, side)
        low, high = (complex(end, 1) for end in ((after, t) if side > 0 else (t, until)))
        # A cell that t or a condition cuts is put wherever it favours the limit.
        first, stop = int(rights.searchsorted(low, "right")), int(lefts.searchsorted(high))
        if side > 0:
            window = first, max(stop, int(rights.searchsorted(complex(until, 1), "right")))
        else:
            window = min(first, int(lefts.searchsorted(complex(after, 1)))), stop
        log_chance = -math.inf
        if first < stop:
            tilt = _Tilt(incidence, (first, stop), window, mass, self._loglik)
            log_chance = _search(tilt, deviance, weight)
        return math.exp(log_chance) if side > 0 else 0.0 - math.expm1(log_chance)

    def _with_cell_beside(self, t: float, side: int) -> tuple[Incidence, Any, Floats]:
        """With a cell at t, or just after it: a constrained fit may want mass that no row does."""
        following = self._times[self._times.searchsorted(t, "right")]
        left, right = (t, complex(t, 1)) if side > 0 else (complex(t, 1), following)
        place = int(self._cuts[:, 1].searchsorted(left, "right"))
        unchanged = self._incidence, self._cuts.T, self._mass
        if place < len(self._cuts) and self._cuts[place, 0] < np.complex128(right):
            return unchanged

        def moved(ranges: Ranges, sets: Sets) -> Ranges:
            cuts = sets.cuts
            passed = np.column_stack([cuts[:, 0] > left, cuts[:, 1] >= right])
            return Ranges(ranges.bounds + passed, ranges.start)

        n_cells, observed, windows, weights = self._incidence
        if windows is not None and (sets := self._sample._windows) is not None:
            windows = moved(windows, sets)
            if not windows.depth(n_cells + 1)[place]:  # the estimate is given that a row is seen
                return unchanged
        return (
            Incidence(n_cells + 1, moved(observed, self._sample._observed), windows, weights),
            np.insert(self._cuts, place, [left, right], axis=0).T,
            np.insert(self._mass, place, 0.0),
        )


class _Tilt:
    """Fits with one more row, each starting from the last."""

    def __init__(
        self,
        incidence: Incidence,
        cells: tuple[int, int],
        window: tuple[int, int],
        mass: Any,
        loglik: float,
    ) -> None:
        self._cells, self._window, self._mass, self._loglik = cells, window, mass, loglik
        whole = incidence.windows is None and window == (0, incidence.n_cells)
        self._weights = np.append(incidence.row_weights, 0.0)
        self._incidence = Incidence(
            incidence.n_cells,
            _extended(incidence.observed, cells),
            None if whole else _extended(incidence.row_windows, window),
            self._weights,
        )

    def __call__(self, weight: float) -> Trial:
        self._weights[-1] = weight
        solution = solve(self._incidence, start=self._mass, n_starts=1)
        if not solution.gap <= MAX_GAP:
            warn("A fit for a likelihood-ratio limit has not converged.", ConvergenceWarning)
        self._mass = np.bincount(solution.cells, np.exp(solution.log_mass), len(self._mass))
        log_chance = self._log_chance(solution)
        return Trial(weight, log_chance, 2 * (self._loglik - solution.loglik + weight * log_chance))

    def _log_chance(self, solution: Solution) -> float:
        seen = slice(*solution.cells.searchsorted(self._window))
        leading = solution.level[seen] == solution.level[seen].min()
        cells, log_mass = solution.cells[seen][leading], solution.log_mass[seen][leading]
        inside = (self._cells[0] <= cells) & (cells < self._cells[1])
        return -float(np.logaddexp(0, _log_sum(log_mass[~inside]) - _log_sum(log_mass[inside])))


def _log_sum(logs: Floats) -> float:
    return logs.max() + math.log(np.exp(logs - logs.max()).sum()) if len(logs) else -math.inf


def _extended(ranges: Ranges, row: tuple[int, int]) -> Ranges:
    bounds = np.vstack([ranges.bounds, np.array(row, np.int32)])
    start = None if ranges.start is None else np.append(ranges.start, np.int32(len(bounds)))
    return Ranges(bounds, start).tidied()


def _search(tilt: _Tilt, deviance: float, weight: float) -> float:
    """The log of the highest chance within a deviance, which is nearly a power of the weight."""
    last: Trial | None = None
    light, heavy, bound = 0.0, math.inf, 0.0
    for n_fits in range(MAX_FITS):
        trial = tilt(weight)
        if abs(trial.deviance - deviance) <= CLOSE * deviance:
            return min(trial.log_chance + (deviance - trial.deviance) / (2 * weight), 0.0)
        if trial.deviance > deviance:
            heavy, bound = weight, trial.log_chance
        elif trial.log_chance > CERTAIN:
            return 0.0
        else:
            light = weight
        if heavy - light < 1e-6 * light:  # the fit jumps here, as the likelihood is not concave
            break
        weight *= _factor(trial, last, deviance)
        slow = n_fits > 5 and n_fits % 2 and light > 0 and heavy < math.inf
        if slow or not light < weight < heavy:
            weight = math.sqrt(light * heavy)
        last = trial
    return bound


def _factor(trial: Trial, last: Trial | None, deviance: float) -> float:
    """By how much to multiply the weight, from the power law through the last two trials."""
    power = 1.7
    if last is not None and min(last.deviance, trial.deviance) > 0:
        power = math.log(trial.deviance / last.deviance) / math.log(trial.weight / last.weight)
    shortfall = math.log(deviance / trial.deviance) if trial.deviance > 0 else math.inf
    return math.exp(min(max(shortfall / max(power, 0.1), -3), 3))
