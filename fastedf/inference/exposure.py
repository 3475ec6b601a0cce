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

from fastedf.arrays import NO_INDICES, Floats, Longs
from fastedf.curve import FittedCurve
from fastedf.inference.timeline import Timeline, sustained
from fastedf.kernels.exposure import add_pulls
from fastedf.reduction import Incidence, Ranges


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
        n_pieces, observed, _, _ = rows = timeline.rows
        whole, shown, (first, last) = curve.whole, curve.leading, timeline.span(curve.given)
        cells = timeline.cut_from(shown.ends, shown.after)
        starts = cells[:, 0]
        if whole is not shown:
            starts = timeline.cut_from(whole.ends[:, 0], whole.after[:, 0])
            own = whole.level == whole.level[starts.searchsorted(cells[0, 0], "right") - 1]
            whole, starts = whole.take(own), starts[own]
        sums = np.zeros((n_pieces + 1, 2))
        below, above = sums.T
        below[starts + 1] = above[starts] = np.exp(whole.log_mass)
        np.cumsum(below, out=below)
        np.cumsum(above[::-1], out=above[::-1])
        net, pulls = _net_and_pulls(rows, sums, int(starts[below[starts].searchsorted(0.5) - 1]))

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
        steps = np.zeros(len(self.below), np.int64)
        steps[self.cells[:, 0] + 1] = 1
        return np.cumsum(steps, out=steps)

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
        net: Floats = np.asarray(np.bincount(stops, self.pulls, last + 1), np.float64)[ends]
        net += self.net[pieces]
        np.maximum(net, 0, out=net)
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

        weights = None if rows.weights is None else rows.observed.by_piece(rows.weights)
        step = steps.take(stops)
        count, pull = (np.bincount(step, sums, steps[-1] + 1) for sums in (weights, self.pulls))
        held = np.divide(count, pull, out=np.zeros(len(pull)), where=pull > 0)
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            new = np.reciprocal(net, out=net)
            new -= held.take(steps[ends])
            left /= np.maximum(new, 0.0, out=new)
        np.fmin(left, np.inf, out=left)  # 0 / 0, where nothing is left and nothing is new
        return known, left


def _net_and_pulls(rows: Incidence, sums: Floats, middle: int) -> tuple[Floats, Floats]:
    def add(sets: Ranges, pulls: Floats) -> Floats:
        add_pulls(
            sets.bounds, NO_INDICES if sets.start is None else sets.start, sums, middle, pulls, net
        )
        return pulls

    net = np.zeros(len(sums))
    pulls = -add(rows.observed, -rows.row_weights)
    # A row beyond a break has no probability, and says nothing of these masses.
    weights = np.where(pulls > 0, rows.row_weights, 0.0)
    if rows.windows is None:
        net[middle] += weights.sum()
    else:
        add(rows.windows, weights)
    for outwards in (net[middle:], net[middle::-1]):
        np.cumsum(outwards, out=outwards)
    return net[:-1], pulls
