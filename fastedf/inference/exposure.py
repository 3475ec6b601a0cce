"""Among how many units one more failure would fall, under any censoring and truncation.

A failure on a piece of the axis that has no mass would be given the mass 1 / (c - g), where c and g
are Turnbull's sums over the windows and the rows that hold the piece. On product-limit data that
is the curve's height over the number at risk. Intervals that run on past the piece make it heavier,
since their failures could move there too. But a failure is seen in an interval, which may already
hold some mass, and then only the excess is new. The interval is taken to hold as much as those of
the latest step.
"""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs, offsets
from fastedf.curve import FittedCurve
from fastedf.inference.beta import inverse
from fastedf.inference.timeline import Timeline, sustained
from fastedf.reduction import Ranges


class Exposure(NamedTuple):
    """A curve on a timeline, seen in one direction of time.

    `cells` are the ranges of the cells shown, and `below` and `above` the curve at each cut before
    any conditioning. On each piece, `net` is c - g and `survivors` and `failed` count the rows
    known to fail later and earlier. `pulls` is weight over probability, for each observed range.
    """

    timeline: Timeline
    span: tuple[int, int]
    cells: Longs
    below: Floats
    above: Floats
    net: Floats
    pulls: Floats
    survivors: Floats
    failed: Floats

    @classmethod
    def both_ways(cls, curve: FittedCurve, timeline: Timeline) -> tuple["Exposure", "Exposure"]:
        """Forwards, and for the negated lifetimes."""
        n_pieces, observed, windows, _ = rows = timeline.rows
        whole, shown, (first, last) = curve.whole, curve.leading, timeline.span(curve.given)
        cells = timeline.cut_from(shown.ends, shown.after)
        starts = cells[:, 0]
        if whole is not shown:
            starts = timeline.cut_from(whole.ends[:, 0], whole.after[:, 0])
            own = whole.level == whole.level[starts.searchsorted(cells[0, 0], "right") - 1]
            whole, starts = whole.take(own), starts[own]
        mass = np.bincount(starts, np.exp(whole.log_mass), n_pieces)
        below, above = np.append(0.0, mass.cumsum()), np.append(mass[::-1].cumsum()[::-1], 0.0)

        # A row beyond a break has no probability, and says nothing of these masses.
        chance = _probabilities(observed, below, above)
        weights = np.where(chance > 1e-300, rows.row_weights, 0.0)
        pulls = weights / np.maximum(chance, 1e-300)
        if windows is None:
            net = weights.sum() - observed.cover(pulls, n_pieces)
        else:
            seen = np.maximum(_probabilities(windows, below, above), 1e-300)
            net = windows.cover(weights / seen, n_pieces) - observed.cover(pulls, n_pieces)

        mirror = timeline.reflected()
        later, earlier, pulls = timeline.survivors(), mirror.survivors(), observed.by_piece(pulls)
        return cls(
            timeline, (first, last), cells, below, above, net, pulls, later, earlier[::-1]
        ), cls(
            mirror,
            (n_pieces - last, n_pieces - first),
            n_pieces - cells[::-1, ::-1],
            above[::-1],
            below[::-1],
            net[::-1],
            pulls,
            earlier,
            later[::-1],
        )

    def steps(self) -> Longs:
        """How many of the cells shown begin before each cut."""
        return offsets(np.bincount(self.cells[:, 0], minlength=len(self.net))).astype(np.int64)

    def at_risk(self, steps: Longs, *, sampled: bool) -> Floats:
        """The survivors beside one more failure by the end of each piece of the span."""
        (known, now), (first, last) = self.sizes(steps, sampled=sampled), self.span
        return np.minimum(sustained(known, self.timeline.times[first : last + 1]), now, out=now)

    def sizes(self, steps: Longs, *, sampled: bool) -> tuple[Floats, Floats]:
        """The survivors beside one more failure on each piece of the span, in two senses.

        The first counts those known, and the second allows for the intervals that run on.
        """
        (first, last), rows = self.span, self.timeline.rows
        pieces, ends = slice(first, last), slice(first + 1, last + 1)
        known, left = self.survivors[pieces], self.above[ends] - self.above[last]
        # The rows that end with a piece have failed by then, wherever their mass is put.
        stops = rows.observed.bounds[:, 1]
        net = np.maximum(self.net[pieces] + np.bincount(stops, self.pulls, last + 1)[ends], 0)
        if self.above[last] > 0:  # only the survivors that fail within the span count
            known = known * left / self.above[ends]
        if self.below[first] > 0:  # a failure may draw its mass from before the span
            opposite = np.maximum(self.failed[pieces], net * self.below[ends])
            within = self.above[first] - self.above[last]
            known = np.minimum(known, opposite * (within / self.below[first]))
        if sampled:  # Kish's effective number of those at risk
            squares = self.timeline.survivors(power=2)[pieces]
            scale = self.survivors[pieces] / np.where(squares > 0, squares, np.inf)
            known, net = known * scale, net * scale

        step, weights = steps[stops], rows.observed.by_piece(rows.row_weights)
        count, pull = (np.bincount(step, sums, steps[-1] + 1) for sums in (weights, self.pulls))
        held = np.divide(count, pull, out=np.zeros(len(pull)), where=pull > 0)
        new = inverse(net) - held[steps[ends]]
        now = np.divide(left, new, out=np.full(len(new), np.inf), where=new > 0)
        return known, now


def _probabilities(sets: Ranges, below: Floats, above: Floats) -> Floats:
    """Each from the nearer end of the curve, where it is precise."""
    lo, hi = sets.bounds.T
    from_lo, until_hi = above[lo], below[hi]
    chance = np.where(from_lo < until_hi, from_lo - above[hi], until_hi - below[lo])
    return chance if sets.start is None else np.add.reduceat(chance, sets.start[:-1])
