"""The time axis, cut at every end of a row or a window, and who is at risk on each piece."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Longs
from fastedf.curve.fitted import EVERYWHERE
from fastedf.kernels.cells import MAGNITUDE
from fastedf.kernels.exposure import lower_to_quantile, number_cuts
from fastedf.reduction import Incidence, Ranges
from fastedf.reduction.ordering import ordered_ends
from fastedf.reduction.risk_sets import covered
from fastedf.sample import Sample, Sets

# The limits assume that no great hazard hides in the thinnest 2.5% of the time watched. Without
# that, the first entrant alone would set the high limit for ever; 10% is too bold to hold.
BRIEF = 0.025
# Sizes are graded by their leading bits: 64 grades to a doubling, over 48 doublings.
DROPPED_BITS, N_GRADES = 46, 64 * 48


class Timeline(NamedTuple):
    """Cuts in order, from minus to plus infinity, and the pieces between them that rows hold.

    A cut lies just `after` its time or just before it, and piece k follows cut k.
    """

    times: Floats
    after: Bools
    rows: Incidence

    @classmethod
    def of(cls, sample: Sample, given: tuple[float, float] = EVERYWHERE) -> "Timeline":
        """With a cut after each of the `given` limits too."""
        sets, observed, windows = sample._sets, sample._observed, sample._windows
        n_observed, n_ranges = len(observed.ends), len(sets.ends)
        if given != EVERYWHERE:
            sets = Sets(np.vstack([sets.ends, given]) + 0.0, np.vstack([sets.after, [True, True]]))
        ends = ordered_ends(sets, n_observed)
        ends.keys[-1], ranks = MAGNITUDE, np.empty_like(ends.tags)
        room = 2 * len(ranks) + 1  # a point has one slot and two cuts
        times, after = np.empty(room), np.zeros(room, bool)
        n_pieces = number_cuts(ends.keys, ends.tags, ranks, times.view(np.int64), after) + 1
        times[0], times[n_pieces] = EVERYWHERE
        bounds = ends.bounds(ranks, n_pieces, len(sets.ends))[:n_ranges]
        weights = sample._weights
        if sample.weight_type == "sampling" and weights is not None and not np.ptp(weights):
            weights = None
        rows = Incidence(
            n_pieces,
            Ranges(bounds[:n_observed], observed.start),
            None if windows is None else Ranges(bounds[n_observed:], windows.start),
            weights,
        )
        return cls(times[: n_pieces + 1], after[: n_pieces + 1], rows)

    def reflected(self) -> "Timeline":
        return Timeline(-self.times[::-1], ~self.after[::-1], self.rows.reflected())

    def cut_from(self, t: Floats, after: Bools | bool = True) -> Longs:
        """The first cut that is not before the cut at each time."""
        cut = self.times.searchsorted(t)
        return cut + ((self.times[cut] == t) & (self.after[cut] < after) & np.isfinite(t))

    def cut_until(self, t: Floats) -> Longs:
        """The last cut that is not past each time."""
        return self.times.searchsorted(t, "right") - 1

    def span(self, given: tuple[float, float]) -> tuple[int, int]:
        """The first and the last cut of the lifetimes that the conditions and the windows allow."""
        first, last = self.cut_until(np.array(given)).tolist()
        if (windows := self.rows.windows) is None:
            return first, last
        return max(first, windows.bounds[:, 0].min()), min(last, windows.bounds[:, 1].max())

    def is_product_limit(self, last: int) -> bool:
        """Whether every row fails within one piece or is right-censored, up to the last cut."""
        rows = self.rows
        if rows.has_unions:
            return False
        lo, hi = rows.observed.bounds.T
        end = hi.max() if rows.windows is None else rows.windows.bounds[:, 1].min()
        return bool(hi.max() <= min(end, last) and ((hi - lo == 1) | (hi == last)).all())

    def failures(self) -> Floats:
        """The weight of the rows that fail within each piece."""
        (lo, hi), weights = self.rows.observed.bounds.T, self.rows.weights
        within = hi - lo == 1
        chosen = None if weights is None else weights[within]
        return np.bincount(lo[within], chosen, self.rows.n_cells).astype(np.float64)

    def survivors(self, power: int = 1) -> Floats:
        """The sum of a power of the weights of the rows that are seen to outlive each piece."""
        n_pieces, observed, windows, weights = self.rows
        seen_until = observed.hull[:, 0]
        if windows is None:
            leaving = np.bincount(seen_until, None if weights is None else weights**power, n_pieces)
            return np.append(leaving[:0:-1].cumsum()[::-1], 0.0)
        spans = Ranges(np.minimum(windows.bounds, windows.by_piece(seen_until)[:, None]))
        if weights is None:
            return spans.depth(n_pieces).astype(np.float64)
        return covered(spans, windows.by_piece(weights**power), n_pieces)


def sustained(at_risk: Floats, times: Floats) -> Floats:
    """The size of the risk set on each piece between the times, or a smaller one from before.

    That is the size which it has exceeded for all but a `BRIEF` share of the time so far.
    """
    if not (at_risk[1:] > at_risk[:-1]).any():
        return at_risk
    duration = np.diff(times)
    if times[0] == -np.inf:  # a unit without an entry is watched from new
        duration[0] = max(times[1], 0.0)
    duration[[0, -1]] = np.nan_to_num(duration[[0, -1]], posinf=0.0)
    size = np.array(at_risk, np.float64)
    grade = size.view(np.int64) >> DROPPED_BITS
    grade -= grade.max() - N_GRADES + 1
    np.maximum(grade, 0, out=grade)
    lower_to_quantile(size, grade, duration, BRIEF, np.zeros(N_GRADES), np.full(N_GRADES, np.inf))
    return size
