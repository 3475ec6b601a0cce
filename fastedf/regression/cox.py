"""Cox's partial likelihood, with Breslow's or Efron's rule for tied failures."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastedf.arrays import Bools, Floats, offsets
from fastedf.errors import DataError
from fastedf.kernels.regression import tied_sums
from fastedf.parametric.newton import Expansion
from fastedf.reduction import Ranges
from fastedf.reduction.incidence import add_cover
from fastedf.reduction.risk_sets import RIGHT, hiding, risk_sets
from fastedf.regression.layout import Layout, running_by_block
from fastedf.regression.moments import Moments
from fastedf.regression.standard import OUTSIDE, rates, weighted_products
from fastedf.sample import Sample
from fastedf.sample.columns import refuse

USE_DISCRETE = 'The default, ties="discrete", takes any censoring and truncation.'


def check_product_limit(sample: Sample) -> None:
    """The failures must be exact, or grouped in classes within which nothing else happens."""
    cause = "Cox's partial likelihood cannot take the right truncation"
    refuse(hiding(sample, RIGHT), cause, USE_DISCRETE)
    if ((sample.left < sample.right) & (sample.right < sample.trunc_right)).any():
        try:
            risk_sets(sample, mirrored=False)
        except DataError as error:
            cause = "Cox's partial likelihood needs the order of the failures, which is open"
            raise DataError(cause, error.rows, USE_DISCRETE) from None


class PartialLikelihood:
    """A function of the coefficients of standard `columns`, in the order of the layout's rows.

    Efron's rule takes a turn for each of the rows that fail together, or each of their `copies`.
    A call leaves Breslow's baseline `steps` in the `cells` of the failures.
    """

    gap = 0.0

    def __init__(
        self, layout: Layout, columns: Floats, fails: Bools, efron: bool, copies: Floats | None
    ) -> None:
        self._columns, self._weights = columns, layout.row_weights
        self._failed = self._weights * fails
        failures = np.bincount(first := layout.observed[:, 0], self._failed, layout.n_cells)
        rank, self.cells = offsets(failures > 0), np.flatnonzero(failures)
        self._failures, self._total = failures[self.cells].astype(float), columns @ self._failed
        at_risk = layout.survived()
        at_risk[:, 1] += fails
        self._at_risk = Ranges(rank.take(at_risk))
        turns: Floats = np.zeros(layout.n_cells)
        if efron:
            turns += np.bincount(first, fails if copies is None else fails * copies, len(turns))
        self._tied, self._turns = rank[:-1][turns > 1], turns[turns > 1]
        self._tied_rows = np.flatnonzero(fails & (turns > 1)[first])
        self._tie = offsets(turns > 1)[first[self._tied_rows]]
        self._moments, self.null_value = np.empty((0, 0)), -self._log_risks(self._weights)[0]

    def _by_tie(self, values: Floats) -> Floats:
        return np.bincount(self._tie, values, len(self._tied)).astype(np.float64)

    def _log_risks(self, risk: Floats) -> tuple[float, Floats]:
        """The sum over the failures, and `tied_sums`. It sets the steps and their variances."""
        tied, rows, failures = self._tied, self._tied_rows, self._failures
        at_risk = add_cover(np.zeros(len(failures)), self._at_risk.bounds, risk)
        sums, failing = np.empty((6, len(tied))), self._by_tie(risk[rows])
        tied_sums(at_risk[tied], failing, failures[tied], self._turns, sums)
        with np.errstate(divide="ignore", invalid="ignore"):
            logs, self.steps = failures * np.log(at_risk), failures / at_risk
            self._variance = np.divide(self.steps, at_risk, out=at_risk)
        logs[tied], self.steps[tied], self._variance[tied] = sums[:3]
        return float(logs.sum()), sums

    def __call__(self, coef: Floats) -> Expansion:
        if (risk := rates(coef @ self._columns)) is None:
            return OUTSIDE
        risk *= self._weights
        (logs, sums), tied, rows = self._log_risks(risk), self._tied, self._tied_rows
        value = float(coef @ self._total - logs)
        moments = Moments(self._columns, len(self.cells), self._moments)
        moments.add(self._at_risk.bounds, risk)
        self._risk, self._sums, self._moments = risk, sums[3:], moments.summed()
        self._failing = np.array([self._by_tie(risk[rows] * own[rows]) for own in self._columns])
        expected = self._exposed(self.steps, sums[3])
        mixed = (self._moments[:, tied] * sums[4]) @ self._failing.T
        hessian = weighted_products(self._moments, self._variance) - mixed - mixed.T
        hessian += weighted_products(self._failing, sums[5])
        hessian -= weighted_products(self._columns, expected)
        residual = np.subtract(self._failed, expected, out=expected)
        return Expansion(value, self._columns @ residual, hessian)

    def _exposed(self, by_time: Floats, spared: Floats) -> Floats:
        """Each row's risk times a sum over its times, less what it is spared in a tie."""
        sums = self._at_risk.sums(by_time)
        sums[self._tied_rows] -= spared[self._tie]
        sums *= self._risk
        return sums

    @property
    def sensitivity(self) -> Floats:
        """The derivatives of the steps by the coefficients."""
        sensitivity = self._moments * -self._variance
        sensitivity[:, self._tied] += self._sums[1] * self._failing
        return sensitivity

    def variances(self, layout: Layout) -> Callable[[], Floats]:
        """A function for the variance of the hazard through each cell, at known coefficients."""
        return partial(
            running_by_block, self._variance, self.cells.searchsorted(layout.block_start)
        )

    def scores(self) -> Floats:
        """Each row's weighted share of the gradient, with the baseline's part taken out."""
        (first, second, third), tied = self._sums, self._tied
        scores = self._columns * (self._failed - self._exposed(self.steps, first))
        own_time = np.maximum(self._at_risk.bounds[:, 1] - 1, 0)
        parts = zip(scores, self._moments, self._failing, self.sensitivity, strict=True)
        for score, at_risk, failing, shift in parts:
            mean = self.steps * at_risk
            mean[tied] -= first * failing
            score -= self._failed * (mean / self._failures)[own_time]
            score += self._exposed(-shift, second * at_risk[tied] - third * failing)
        return scores
