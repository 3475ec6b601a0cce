"""Turnbull's efficient scores U_i (1976, §6), on the hazard scale, where tails stay precise.

A family of alternatives gives each cell a *step*. The mean score of a range of cells is then

    (the steps in it) / expm1(the hazards in it) - (the steps before it),

and a row scores the mean of its set less the mean of its window. Early failures score high. That is
the derivative of the row's log-likelihood as the hazards move by their steps.
"""

from functools import cached_property

import numpy as np

from fastedf.arrays import NO_FLOATS, Floats, offsets
from fastedf.curve import FittedCurve
from fastedf.kernels import ranks as kernels
from fastedf.ranks import families
from fastedf.ranks.families import Family, Jacobian, before
from fastedf.reduction import Incidence, Ranges
from fastedf.reduction.incidence import running_sums

# At a break hazards tend to zero or to infinity. These reach the scores' limits to rounding.
LEAST_HAZARD, GREATEST_HAZARD = 1e-20, 50.0
NEGLIGIBLE = 1e-13
# The widest spread of log masses that can be summed without logarithms.
LINEAR_RANGE = 600


class SetScores:
    """The mean score of one set of cells for each row, and its derivatives in the hazards."""

    def __init__(self, sets: Ranges, hazard: Floats, step: Floats) -> None:
        self.sets, self._pieces, self._step = sets, Ranges(sets.bounds), step
        span = self._pieces.sums(hazard)
        # The odds of outliving a piece, given survival to its start.
        self.odds = (span < GREATEST_HAZARD - 1) / np.expm1(span.clip(max=GREATEST_HAZARD))
        self.share = NO_FLOATS  # of each piece in its union
        if sets.start is not None:
            lead = np.column_stack([sets.by_piece(sets.hull[:, 0]), sets.bounds[:, 0]])
            chance = np.exp(-Ranges(lead).sums(hazard)) * -np.expm1(-span)
            self.chance = np.add.reduceat(chance, sets.start[:-1])  # given survival to its start
            self.share = chance / sets.by_piece(self.chance)

    def mean(self, step: Floats) -> Floats:
        """Each set's mean score, for any steps."""
        return self._averaged(self._piece_means(step))

    def change(self, shift: Floats, jacobian: Jacobian) -> Floats:
        """The derivative of each mean score as the hazards move by `shift`."""
        change = self._piece_means(jacobian.times(shift))
        change -= self._curvature * self._pieces.sums(shift)
        if self.sets.start is not None:
            change += self._deviation * self._piece_means(shift)
        return self._averaged(change)

    def gradient(self, by_row: Floats, jacobian: Jacobian) -> Floats:
        """The gradient in the hazards of a weighted sum of the means: `change`, transposed."""
        by_piece = by_row if self.sets.start is None else self.sets.by_piece(by_row) * self.share
        gradient = jacobian.transposed_times(self._log_chance_gradient(by_piece))
        gradient -= self._pieces.cover(by_piece * self._curvature, len(gradient))
        if self.sets.start is not None:
            gradient += self._log_chance_gradient(by_piece * self._deviation)
        return gradient

    @cached_property
    def _curvature(self) -> Floats:
        return self._pieces.sums(self._step) * self.odds * (1 + self.odds)

    @cached_property
    def _deviation(self) -> Floats:
        """Each piece's mean score less that of its union."""
        means = self._piece_means(self._step)
        return means - self.sets.by_piece(self._averaged(means))

    def _piece_means(self, step: Floats) -> Floats:
        means = np.empty(len(self.odds))
        kernels.mean_scores(self.sets.bounds, self.odds, running_sums(step), means)
        return means

    def _log_chance_gradient(self, by_piece: Floats) -> Floats:
        """The gradient of a weighted sum of the pieces' log-probabilities."""
        n_cells = len(self._step)
        starting = np.bincount(self.sets.bounds[:, 0], by_piece, n_cells).astype(np.float64)
        return self._pieces.cover(by_piece * self.odds, n_cells) - before(starting[::-1])[-2::-1]

    def _averaged(self, by_piece: Floats) -> Floats:
        start = self.sets.start
        return by_piece if start is None else np.add.reduceat(self.share * by_piece, start[:-1])


class RowScores:
    """The rows' scores at the pooled estimate, or their limits where that has breaks.

    `incidence` is on the cells with mass, and in `log_mass` each level is negligible but finite.
    """

    def __init__(self, curve: FittedCurve, family: str | Family) -> None:
        self.curve, self._family, self.incidence = curve, family, _on_support(curve)
        self.log_mass, level = curve.whole.log_mass, curve.whole.level
        if level.any():
            self.log_mass = self.log_mass - level * (np.ptp(self.log_mass) + 2 * GREATEST_HAZARD)
        self.hazard = _hazards(self.log_mass)
        self.step = families.steps(family, self.hazard)
        _, observed, windows, _ = self.incidence
        self.observed = SetScores(observed, self.hazard, self.step)
        self.windows = windows and SetScores(windows, self.hazard, self.step)

    @property
    def has_closed_windows(self) -> bool:
        """Whether a window ends before the last cell, or has a gap."""
        windows = self.incidence.windows
        return windows is not None and bool(windows.bounds[:, 1].min() < self.incidence.n_cells)

    def along(self, step: Floats) -> Floats:
        """Each row's score, for any steps."""
        score = self.observed.mean(step)
        return self._kept(score - self.windows.mean(step)) if self.windows else score

    def change(self, shift: Floats) -> Floats:
        """The derivative of each row's score as the hazards move by `shift`."""
        change = self.observed.change(shift, self._jacobian)
        if self.windows:
            change -= self.windows.change(shift, self._jacobian)
        return self._kept(change)

    def gradient(self, by_row: Floats) -> Floats:
        """The gradient in the hazards of a weighted sum of the scores."""
        by_row = self._kept(by_row)
        gradient = self.observed.gradient(by_row, self._jacobian)
        if self.windows:
            gradient -= self.windows.gradient(by_row, self._jacobian)
        return gradient

    @cached_property
    def _jacobian(self) -> Jacobian:
        return families.jacobian(self._family, self.hazard)

    def _kept(self, by_row: Floats) -> Floats:
        """A window that skips all the dominant mass has no limit. Without the gap it scores 0."""
        if self.windows is None or self.windows.sets.start is None:
            return by_row
        return np.where(self.windows.chance < NEGLIGIBLE, 0.0, by_row)


def _on_support(curve: FittedCurve) -> Incidence:
    n_cells, observed, windows, weights = incidence = curve.reduction.incidence
    if len(curve.cell_numbers) == n_cells:
        return incidence
    has_mass = np.zeros(n_cells, bool)
    has_mass[curve.cell_numbers] = True
    below = offsets(has_mass)
    observed = Ranges(below.take(observed.bounds), observed.start).tidied()
    windows = windows and Ranges(below.take(windows.bounds), windows.start).tidied()
    return Incidence(len(curve.cell_numbers), observed, windows, weights)


def _hazards(log_mass: Floats) -> Floats:
    """The fall of log S over each cell."""
    hazard = np.full(len(log_mass), GREATEST_HAZARD)
    if log_mass.min() > -LINEAR_RANGE:
        mass = np.exp(log_mass)
        np.log1p(mass[:-1] / mass[:0:-1].cumsum()[::-1], out=hazard[:-1])
    else:
        hazard[:-1] = np.logaddexp(
            0, log_mass[:-1] - np.logaddexp.accumulate(log_mass[:0:-1])[::-1]
        )
    return hazard.clip(LEAST_HAZARD, GREATEST_HAZARD, out=hazard)
