"""How far one more failure would raise a mode's incidence.

A failure on a piece of the axis where its mode has no mass would be given the mass 1 / (c - g),
with Turnbull's sums over the windows and the rows that hold that mode and piece. So it is for a
single curve in `inference.exposure`; here each mode has a g of its own.
"""

from functools import cached_property

import numpy as np

from fastedf.arrays import Floats, Longs
from fastedf.inference.beta import inverse
from fastedf.inference.timeline import Timeline, sustained
from fastedf.modes.curves import ModeCurves, Tally
from fastedf.reduction import Ranges


class ModeExposure:
    def __init__(self, curves: ModeCurves, timeline: Timeline) -> None:
        self._curves, self._timeline, self._n_pieces = curves, timeline, timeline.rows.n_cells
        self._first, self._last = timeline.span(curves.given)
        self._censored_rises: dict[int, Floats] = {}

        # A row beyond a break has no probability, and says nothing of the masses shown.
        whole, shown = curves.whole.support, curves.leading.number
        self._mass = np.exp(whole.log_mass) * (whole.level == whole.level[shown[0]])
        self._piece = timeline.cut_from(whole.ends[:, 0], whole.after[:, 0])
        self._scale = self._mass[shown].sum()
        if curves.sample.weight_type == "sampling":  # Kish's effective number
            weights = timeline.rows.row_weights
            self._scale *= weights.sum() / np.square(weights).sum()

    def _pulls(self, sets: Ranges, weights: Floats, mode: int | None) -> Floats:
        """Each set's weight over its probability, in one mode or in any."""
        own = True if mode is None else self._curves.whole.mode == mode
        chance = sets.sums(np.bincount(self._piece, self._mass * own, self._n_pieces))
        return np.divide(weights, chance, out=np.zeros(len(chance)), where=chance > 1e-300)

    @cached_property
    def _lives(self) -> Floats:
        """On each piece, c - g for a mode that no failure has shown.

        It is the number at risk over the chance of being so: without censoring, all the rows.
        """
        rows, known = self._timeline.rows, self._curves.rows.known
        pulls = self._pulls(rows.observed, rows.row_weights, None)
        seen = self._pulls(rows.row_windows, rows.row_weights * (pulls > 0), None)
        lives = rows.row_windows.cover(seen, self._n_pieces)
        return lives - rows.observed.cover(pulls * ~known, self._n_pieces)

    @cached_property
    def _exact_rises(self) -> Floats:
        first, last = self._first, self._last
        lives = np.maximum(self._lives[first:last], 0) * self._scale
        return inverse(sustained(lives, self._timeline.times[first : last + 1]))

    def _censored(self, mode: int) -> Floats:
        """On each piece, the rise from an interval that ends with it.

        The interval is taken to hold as much mass already as those of the mode's latest step do.
        """
        if mode not in self._censored_rises:
            rows, members = self._timeline.rows, np.flatnonzero(self._curves.rows.codes == mode)
            sets, weights = rows.observed.take(members), rows.row_weights[members]
            pulls, stop = self._pulls(sets, weights, mode), sets.hull[:, 1] - 1
            # The rows that end with a piece have failed by then, wherever their mass is put.
            net = self._lives - sets.cover(pulls, self._n_pieces)
            net += np.bincount(stop, pulls, self._n_pieces)
            starts = self._piece[self._curves.whole.mode == mode]
            step = np.bincount(starts, minlength=self._n_pieces).cumsum()
            count, pull = (np.bincount(step[stop], x, step[-1] + 1) for x in (weights, pulls))
            held = np.divide(count, pull, out=np.zeros(len(pull)), where=pull > 0)
            self._censored_rises[mode] = (inverse(np.maximum(net, 0)) - held[step]) / self._scale
        return self._censored_rises[mode]

    def _piece_at(self, t: Floats) -> Longs:
        # Past the horizon, the greatest incidence already has every survivor fail by the mode.
        piece = self._timeline.cut_from(np.minimum(t, self._curves.horizon)) - 1
        return np.clip(piece, self._first, self._last - 1)

    def exact_rise(self, t: Floats) -> Floats:
        """The rise from an exact failure by each time, whatever its mode."""
        return self._exact_rises[self._piece_at(t) - self._first]

    def censored_rise(self, t: Floats, mode: int, tally: Tally) -> tuple[Floats, Floats]:
        """The rise of the `tally` from a failure seen in an interval, and its next step's end."""
        curves, piece = self._curves, self._piece_at(t)
        counted = (tally.shares > 0) | curves.loose
        starts = np.append(self._piece[curves.leading.number[counted]], self._last)
        order = np.argsort(starts, kind="stable")
        following = order[starts[order].searchsorted(piece, "right")]
        complete = np.append(curves.intervals[counted, 1], np.inf)[following]
        # A limit for any later time in the same level stretch serves, so the least rise does.
        return _least(self._censored(mode), piece, starts[following]), complete


def _least(values: Floats, first: Longs, stop: Longs) -> Floats:
    """The least value in each range. Ranges that overlap must have the same stop."""
    edges, place = np.unique(np.append(first, stop), return_inverse=True)
    runs = np.minimum.reduceat(np.append(values, np.inf), edges)
    starts, stops = place.reshape(2, -1)
    for end in np.unique(stops):
        stretch = runs[starts[stops == end].min() : end][::-1]
        np.minimum.accumulate(stretch, out=stretch)
    return runs[starts]
