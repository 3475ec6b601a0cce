"""Limits that rise with time, and their inversion to limits for a quantile.

A curve never falls, so a high limit at a later time is also one now: each high limit is lowered to
the least that follows it. Low limits are the mirror image.
"""

from collections.abc import Callable

import numpy as np

from fastedf.arrays import Bools, Floats, Longs, concatenated_ranges
from fastedf.inference.beta import Beta

# A run of times that may hold the least limit is cut into this many parts,
PARTS = 8
# but so few times are all looked at, since a round of the search costs as much.
FEW_TIMES = 256
# A run whose limits could be lower only by rounding is not searched.
ROUNDING = 1e-10


def tightened(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Limits at increasing times, made to rise. Give every step of the curve, not a selection."""
    return np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]


def crossings(times: Floats, low: Floats, high: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Limits for the quantiles p, from rising limits of the curve at increasing times.

    They are the last time whose high limit is below p, and the first whose low limit reaches it.
    """
    axis = np.concatenate([[-np.inf], times, [np.inf]])
    return axis[high.searchsorted(p)], axis[low.searchsorted(p) + 1]


class RisingLimit:
    """The tightened high limits of a sequence of beta distributions, as odds.

    A million quantiles would take seconds, so it finds just those that decide an answer, by branch
    and bound. The answers are those of `tightened` and `crossings`.
    """

    def __init__(self, betas: Beta, tail: float) -> None:
        self.betas, self._tail, self._n = betas, tail, len(betas.odds)

    def at(self, items: Longs) -> Floats:
        asked, back = np.unique(items, return_inverse=True)
        if not len(asked):
            return np.empty(0)
        least = self.betas.take(asked).high(self._tail)

        def lower(tried: Longs) -> None:
            owner = asked.searchsorted(tried, "right") - 1
            below = self._is_below(self.betas.take(tried), least[owner] * (1 - ROUNDING))
            if below.any():
                np.minimum.at(least, owner[below], self.betas.take(tried[below]).high(self._tail))
            np.minimum.accumulate(least[::-1], out=least[::-1])

        def bar(starts: Longs, stops: Longs) -> Floats:
            return least[asked.searchsorted(starts, "right") - 1] * (1 - ROUNDING)

        np.minimum.accumulate(least[::-1], out=least[::-1])
        self._search(asked + 1, np.append(asked[1:], self._n), lower, bar)
        return least[back]

    def last_below(self, odds: float) -> int:
        """The last item whose limit is below these odds, or -1."""
        last = -1

        def advance(tried: Longs) -> None:
            nonlocal last
            last = tried[self._is_below(self.betas.take(tried), odds)].max(initial=last)

        def bar(starts: Longs, stops: Longs) -> Floats:
            return np.where(stops > last, odds, 0.0)

        self._search(np.array([0]), np.array([self._n]), advance, bar)
        return int(last)

    def _is_below(self, betas: Beta, odds: Floats | float) -> Bools:
        return betas.chance_above(odds) < self._tail

    def _search(
        self,
        starts: Longs,
        stops: Longs,
        visit: Callable[[Longs], None],
        bar: Callable[[Longs, Longs], Floats],
    ) -> None:
        """`visit` items of the runs, until none is left whose limit could be below its `bar`."""
        while (lengths := stops - starts).sum() > FEW_TIMES:
            starts, stops = starts[lengths > 0], stops[lengths > 0]
            odds = bar(starts, stops)
            live = np.logical_or(*(self._is_below(b, odds) for b in self._least(starts, stops)))
            edges = np.linspace(starts[live], stops[live], PARTS + 1, axis=1).astype(np.int64)
            starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
            starts, stops = starts[starts < stops], stops[starts < stops]
            visit(starts)
            starts = starts + 1
        visit(concatenated_ranges(starts, lengths))

    def _least(self, starts: Longs, stops: Longs) -> list[Beta]:
        """For each run, two distributions of which one has a limit no higher than any in it.

        A limit rises with the mean, and as the size grows it first rises and then falls.
        """
        lengths = stops - starts
        if lengths.sum() < self._n // PARTS:
            betas, edges = self.betas.take(concatenated_ranges(starts, lengths)), lengths.cumsum()
            starts, stops = edges - lengths, edges
        else:
            betas = self.betas.take(slice(stops[-1]))
        edges = np.column_stack([starts, stops]).ravel()[:-1]
        odds = np.minimum.reduceat(betas.odds, edges)[::2]
        return [Beta(odds, pick.reduceat(betas.size, edges)[::2]) for pick in (np.fmin, np.fmax)]
