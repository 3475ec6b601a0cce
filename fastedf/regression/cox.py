"""Cox's partial likelihood, with Breslow's or Efron's rule for tied failures."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastedf.arrays import Bools, Floats, Longs, inner, offsets
from fastedf.errors import DataError
from fastedf.kernels.regression import tied_sums
from fastedf.parametric.newton import Expansion
from fastedf.reduction import Ranges
from fastedf.reduction.risk_sets import RIGHT, hiding, risk_sets
from fastedf.regression.layout import Layout, running_by_block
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
    """

    gap = 0.0

    def __init__(
        self, layout: Layout, columns: Floats, fails: Bools, efron: bool, copies: Floats | None
    ) -> None:
        self._columns, self._weights = columns, layout.row_weights
        self._failed: Longs = np.flatnonzero(fails)
        cell = layout.observed[self._failed, 0]
        has_failures = np.bincount(cell, minlength=layout.n_cells) > 0
        rank, self.cells = offsets(has_failures), np.flatnonzero(has_failures)
        self._time, self._survived = rank[cell].astype(np.intp), Ranges(rank[layout.survived()])
        self._failures = self._by_time(self._weights)
        self._turns = np.ones(len(self.cells))
        if efron:
            self._turns = self._by_time(np.ones(len(fails)) if copies is None else copies)

    def _by_time(self, by_row: Floats) -> Floats:
        return np.bincount(self._time, by_row[self._failed], len(self.cells))

    def _split(self, by_row: Floats) -> tuple[Floats, Floats]:
        """At each time, the sum over the rows that survive it and over those that fail."""
        return self._survived.cover(by_row, len(self.cells)), self._by_time(by_row)

    def _summed(self, survived: Floats, own: Floats) -> Floats:
        """For each row, the sum of one value over the times it survives, and of one at its own."""
        sums = self._survived.sums(survived)
        sums[self._failed] += own[self._time]
        return sums

    def __call__(self, coef: Floats) -> Expansion:
        predictor = coef @ self._columns
        if (rate := rates(predictor)) is None:
            return OUTSIDE
        risk, sums = rate * self._weights, np.empty((6, len(self.cells)))
        surviving, failing = self._split(risk)
        tied_sums(np.maximum(surviving, 0), failing, self._failures, self._turns, sums)
        # The first moments of the survivors and of the failures, and their share of the Hessian.
        moments = np.empty((2, len(coef), len(self.cells)))
        for k, column in enumerate(self._columns):
            moments[:, k] = self._split(risk * column)
        self._risk, self._sums, self._moments = risk, sums, moments
        expected = risk * self._summed(sums[1], sums[2])
        mixed = (moments[0] * sums[4]) @ moments[1].T
        hessian = mixed + mixed.T - weighted_products(self._columns, expected)
        hessian += weighted_products(moments[0], sums[3]) + weighted_products(moments[1], sums[5])
        self._residual = np.negative(expected, out=expected)
        self._residual[self._failed] += self._weights[self._failed]
        value = inner(self._weights[self._failed], predictor[self._failed]) - sums[0].sum()
        if not coef.any():
            self.null_value = float(value)
        return Expansion(float(value), self._columns @ self._residual, hessian)

    @property
    def steps(self) -> Floats:
        """Breslow's baseline hazard in each of `cells`, at the last coefficients."""
        return self._sums[1]

    def variances(self, layout: Layout) -> Callable[[], Floats]:
        """A function for the variance of the hazard through each cell, at known coefficients."""
        return partial(
            running_by_block, self._sums[3].copy(), self.cells.searchsorted(layout.block_start)
        )

    @property
    def sensitivity(self) -> Floats:
        """The derivatives of the steps by the coefficients."""
        return -self._sums[3] * self._moments[0] - self._sums[4] * self._moments[1]

    def scores(self) -> Floats:
        """Each row's weighted share of the gradient, with the baseline's part taken out."""
        scores, sums = self._columns * self._residual, self._sums
        for score, surviving, failing in zip(scores, *self._moments, strict=True):
            mean = (sums[1] * surviving + sums[2] * failing) / self._failures
            score[self._failed] -= self._weights[self._failed] * mean[self._time]
            parts = (sums[k] * surviving + sums[k + 1] * failing for k in (3, 4))
            score += self._risk * self._summed(*parts)
        return scores
