"""The default limits of many small curves, with one search for all of them.

On a hundred rows the search for a rising limit spends its time in calls, not in sums. So each
curve gives its beta distributions, and these are searched end to end. The answers are those of
`RisingLimit`.
"""

from collections.abc import Sequence

import numpy as np

from fastedf.arrays import Bools, Floats, Indices, Longs, concatenated_ranges, offsets, owners
from fastedf.inference.beta import Beta, inverse, probability
from fastedf.inference.beta_product import BetaLimits
from fastedf.inference.levels import HIGH, LOW, Tails
from fastedf.inference.rising import ROUNDING

# A beta variable whose first shape is at least 1 exceeds its mean with more than this chance.
ABOVE_MEAN = 0.36
# How many distributions of each curve are tried in the first round of a search; then twice as many.
FIRST_TRIED = 4


def limits_of_many(
    curves: Sequence[BetaLimits], t: Floats, p: Floats, tails: Tails
) -> tuple[Floats, Floats]:
    """Limits for ``cdf(t)`` and ``quantile(p)``, by curve, point and side.

    No curve is conditional, and `tails` are those of the fraction failed.
    """
    fractions = np.tile([0.0, 1.0], (len(curves), len(t), 1))
    times = np.tile([-np.inf, np.inf], (len(curves), len(p), 1))
    for column, side in enumerate((LOW, HIGH)):
        if not (tail := tails.of(side)):
            continue
        search = _Search([curve.own.betas(side, tail) for curve in curves], tail)
        if len(t):
            runs = np.array([curve.own.runs(t, side, tail) for curve in curves])
            odds = np.column_stack([search.least_from(run) for run in runs.T])
            odds = odds if side == HIGH else inverse(odds)
            held = [curve.held_odds(own, t, side) for curve, own in zip(curves, odds, strict=True)]
            fractions[:, :, column] = probability(np.array(held))
        if len(p):
            levels = p / (1 - p) if side == HIGH else (1 - p) / p
            runs = np.column_stack([search.last_below(level) for level in levels.tolist()])
            times[:, :, 1 - column] = [
                curve.held_times(curve.own.last_times(own, side, tail), p, -side)
                for curve, own in zip(curves, runs, strict=True)
            ]
    return fractions, times


class _Search:
    """Sequences of beta distributions. Each answer is an array with an item for each sequence."""

    def __init__(self, sequences: Sequence[Beta], tail: float) -> None:
        self._betas = Beta(*map(np.concatenate, zip(*sequences, strict=True)))
        self._start: Indices = offsets(np.array([len(betas.odds) for betas in sequences]))
        self._owner, self._tail = owners(self._start), tail
        odds, size = self._betas
        with np.errstate(invalid="ignore"):
            bounded = np.isinf(odds) | ((size * probability(odds) >= 1) & (tail < ABOVE_MEAN))
        self._floor = np.where(bounded, odds, 0.0)  # no limit is below its floor

    def least_from(self, first: Longs) -> Floats:
        """The least high limit from the `first` item of each sequence on."""
        first = self._start[:-1] + first
        least = self._betas.take(first).high(self._tail)
        bar = (least * (1 - ROUNDING))[self._owner]
        items = np.flatnonzero((self._floor < bar) & (np.arange(len(bar)) > first[self._owner]))
        items = items[self._is_below(items, bar[items])]
        np.minimum.at(least, self._owner[items], self._betas.take(items).high(self._tail))
        return least

    def last_below(self, odds: float) -> Longs:
        """The last item whose high limit is below these odds, or -1."""
        possible = np.flatnonzero(self._floor < odds)
        first, stop = possible.searchsorted([self._start[:-1], self._start[1:]])
        last, count = self._start[:-1].astype(np.int64) - 1, FIRST_TRIED
        while (sizes := np.minimum(stop - first, count) * (last < self._start[:-1])).any():
            stop = stop - sizes
            items = possible[concatenated_ranges(stop, sizes)]
            items = items[self._is_below(items, odds)]
            np.maximum.at(last, self._owner[items], items)
            count *= 2
        return last - self._start[:-1]

    def _is_below(self, items: Longs, odds: Floats | float) -> Bools:
        return self._betas.take(items).chance_above(odds) < self._tail
