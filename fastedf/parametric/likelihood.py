"""The log-likelihood of a sample under a `Law`, with each distinct set counted once."""

from copy import copy
from functools import cached_property

import numpy as np

from fastedf.arrays import Floats, Indices, Longs, owners
from fastedf.parametric.law import Function, Law
from fastedf.parametric.location_scale import FAMILIES, LocationScale
from fastedf.parametric.model import Model
from fastedf.parametric.newton import MOST_CANCELLED
from fastedf.sample import Sample

# A probability this near 0 or 1 loses digits as a plain difference of the survival function.
PLAIN = 1e-4
# SciPy makes many passes over its argument, which are faster while it stays in the cache.
CHUNK = 1 << 15


class Terms:
    """Distinct sets with their total `weights`; `of_row` is each row's set.

    The set i has the pieces ``ends[start[i]:start[i + 1]]``, or one if `start` is None.
    """

    def __init__(self, ends: Floats, start: Indices | None, weights: Floats) -> None:
        self.start = start
        self._times, places = np.unique(ends, return_inverse=True)
        self._low, self._high = places.reshape(-1, 2).T
        self.of_row: Longs = np.arange(len(weights))
        if start is None:
            n = len(self._times)
            pairs, self.of_row = np.unique(self._low * n + self._high, return_inverse=True)
            self._low, self._high = np.divmod(pairs, n)
        self.weights: Floats = np.bincount(self.of_row, weights).astype(np.float64)

    @property
    def ends(self) -> Floats:
        return np.column_stack([self._times[self._low], self._times[self._high]])

    @cached_property
    def _points(self) -> Longs:
        """The pieces that count by their density: points, unless their set has an interval too."""
        point = self._low == self._high
        if self.start is not None:
            point = np.logical_and.reduceat(point, self.start[:-1])[owners(self.start)]
        return np.flatnonzero(point)

    @cached_property
    def _intervals(self) -> tuple[Longs, Floats, Longs, Longs]:
        """The pieces with length, the times of their ends, and each end's place among them."""
        pieces = np.flatnonzero(self._low < self._high)
        low, high = self._low[pieces], self._high[pieces]
        used = np.zeros(len(self._times), bool)
        used[low] = used[high] = True
        place = np.cumsum(used) - 1
        return pieces, self._times[used], place[low], place[high]

    def log_probabilities(self, law: Law) -> Floats:
        pieces, times, low, high = self._intervals
        above = _in_chunks(law.sf, times)
        plain = above[low] - above[high]
        logs = np.log(plain)
        if len(hard := np.flatnonzero(np.abs(plain - 0.5) > 0.5 - PLAIN)):
            logs[hard] = law.log_between(times[low[hard]], times[high[hard]])
        if len(pieces) < len(self._low):
            logs, of_intervals = np.full(len(self._low), -np.inf), logs
            logs[pieces] = of_intervals
            if not law.discrete:
                points = self._points
                logs[points] = _in_chunks(law.log_density, self._times[self._low[points]])
        return self.joined(logs)

    def joined(self, by_piece: Floats) -> Floats:
        """The log-probability of each set from those of its pieces."""
        return by_piece if self.start is None else np.logaddexp.reduceat(by_piece, self.start[:-1])


class Likelihood:
    """Σ w [log P(A) − log P(B)], where the probability of an exact value is its density."""

    _is_sketch = False

    def __init__(self, sample: Sample, model: Model) -> None:
        self.sample, self.model = sample, model
        self.observed, *windows = (
            Terms(model.ends(sets), sets.start, sample.weights)
            for sets in (sample._observed, sample._windows)
            if sets is not None
        )
        self.windows = windows[0] if windows else None

    def __call__(self, params: dict[str, float]) -> float:
        """The log-likelihood, or -inf where the parameters or the rows are impossible."""
        try:
            law = self.model.law(params)
            total = weighted_sum(self.observed.weights, self.observed.log_probabilities(law))
            if self.windows is not None and np.isfinite(total):
                seen = weighted_sum(self.windows.weights, self.windows.log_probabilities(law))
                total -= seen
                if -seen > MOST_CANCELLED * (abs(total) + self.windows.weights.sum()):
                    return -np.inf
        except ArithmeticError:
            return -np.inf
        return total if np.isfinite(total) else -np.inf

    @cached_property
    def sketch(self) -> "Likelihood | None":
        """A likeness on binned rows, if they can be binned. It has no `by_row`."""
        if self.model.discrete or self.sample._sets.start is not None:
            return None
        floor = self.model.floor
        family = FAMILIES["lognorm" if np.isfinite(floor) else "norm"]
        axis = LocationScale(self.sample, family, threshold=floor if family.logged else 0.0)
        pieces, _, weights, _ = axis.rows.binned(axis.spread)
        ends = axis.time(np.sort(np.cumsum(pieces, axis=1), axis=1))
        few = copy(self)
        few.observed, few.windows, few._is_sketch = Terms(ends, None, weights), None, True
        return few

    def size(self, params: dict[str, float]) -> float:
        """The total weight, or less if most rows are all but certain, as under heavy censoring."""
        weights = self.sample.weights
        if not self._is_sketch:
            surprise = (weights * np.minimum(np.abs(self.by_row(params)), 10)).sum()
        else:
            surprise = abs(self(params))
        return float(np.clip(surprise, weights.min(), weights.sum()))

    def by_row(self, params: dict[str, float]) -> Floats:
        law = self.model.law(params)
        logs = self.observed.log_probabilities(law)[self.observed.of_row]
        if self.windows is not None:
            logs -= self.windows.log_probabilities(law)[self.windows.of_row]
        return logs


def weighted_sum(weights: Floats, values: Floats) -> float:
    # NumPy's sum is pairwise and a dot product is not; the search takes differences of these.
    return float((weights * values).sum())


def _in_chunks(function: Function, times: Floats) -> Floats:
    values = np.empty(len(times))
    for first in range(0, len(times), CHUNK):
        values[first : first + CHUNK] = function(times[first : first + CHUNK])
    return values
