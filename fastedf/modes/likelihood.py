"""The joint likelihood of independent modes, each with a lifetime of its own family.

A unit fails by mode k at t with the density h_k(t) S(t), where h_k is the mode's hazard and S the
product of every mode's survival. The ends of the rows cut each mode's axis into *spans*, whose
integrals are found once however many rows hold them; a row's probability is a sum over its spans.
The derivatives follow Louis (1982), from those of the logarithm of the density at each node.
"""

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats, Longs, offsets, owners
from fastedf.modes.quadrature import Nodes, nodes_for
from fastedf.modes.rows import Codes, ModeRows
from fastedf.parametric.newton import Expansion, no_covariance
from fastedf.parametric.surface import Surface
from fastedf.reduction import Ranges
from fastedf.sample import Sets

# The step of the differences, which balances their truncation against their rounding.
STEP = 2.0**-15


class Part(NamedTuple):
    """A mode's family, and the `place` of its variables among those of all the modes."""

    surface: Surface
    place: slice

    def logsf(self, at: Floats, t: Floats) -> Floats:
        return self.surface.logsf(at[self.place], t)

    def log_hazard(self, at: Floats, t: Floats) -> Floats:
        return self.surface.log_hazard(at[self.place], t)

    @np.errstate(all="ignore")
    def quantile(self, at: Floats, p: float) -> float:
        return float(self.surface.time(self.surface.life(at[self.place], np.float64(p))))


def parts_of(surfaces: list[Surface]) -> list[Part]:
    start = offsets(np.array([len(surface.found.at) for surface in surfaces])).tolist()
    return [Part(surface, slice(*start[k : k + 2])) for k, surface in enumerate(surfaces)]


class Spans(NamedTuple):
    """Each is a mode's density at a point or its integral between two ends. With the `mode` that
    follows the last, it is survival to `left`."""

    left: Floats
    right: Floats
    mode: Codes


def spans_of(sets: Sets, codes: Codes, floors: list[float]) -> tuple[Spans, Ranges]:
    """The spans, and those that each set holds. A mode has no mass below its floor."""
    n_modes, (left, right), owner = len(floors), sets.ends.T, sets.owner
    is_point, outlasts, code = left == right, np.isinf(right), codes[owner]
    # A point has no probability beside an interval.
    is_point &= np.bincount(owner, ~is_point)[owner] == 0
    bounds, found = np.zeros((len(left), 2), np.int32), list[Spans]()

    def add(pieces: Longs, ends: tuple[Floats, Floats], held: Codes, modes: list[int]) -> None:
        bounds[pieces] = sum(len(spans.mode) for spans in found) + len(modes) * held
        first, last = (end.repeat(len(modes)) for end in ends)
        found.append(Spans(first, last, np.tile(modes, len(ends[0]))))

    def add_points(pieces: Longs, modes: list[int]) -> None:
        times, place = np.unique(left[pieces], return_inverse=True)
        add(pieces, (times, times), np.column_stack([place, place + 1]), modes)

    add_points(np.flatnonzero(outlasts), [n_modes])
    for group, modes in enumerate([*([k] for k in range(n_modes)), list(range(n_modes))]):
        add_points(np.flatnonzero(is_point & (code == group)), modes)
        pieces = np.flatnonzero((left < right) & ~outlasts & (code == group))
        ends = np.maximum(sets.ends[pieces], min(floors[k] for k in modes))
        times, place = np.unique(np.append(ends, [0.0, *floors]), return_inverse=True)
        held = place[: ends.size].reshape(-1, 2).astype(np.int32)
        used = Ranges(held).depth(len(times) - 1) > 0
        add(pieces, (times[:-1][used], times[1:][used]), offsets(used)[held], modes)
    spans = Spans(*map(np.concatenate, zip(*found, strict=True)))
    return spans, Ranges(bounds, sets.start)


class Probabilities(NamedTuple):
    """The `mass` at each node and the `chance` of each set, both over a scale of their own that
    keeps them from underflow; and the logarithm of each set's true probability."""

    nodes: Nodes
    mass: Floats
    chance: Floats
    logs: Floats


class SetProbabilities:
    """The probabilities of sets of times, each of one mode or of any, at any parameters."""

    def __init__(self, sets: Sets, codes: Codes, parts: list[Part], at: Floats) -> None:
        self._parts, floors = parts, [part.quantile(at, 0.0) for part in parts]
        self.spans, self.held = spans_of(sets, codes, floors)
        self._long = np.flatnonzero(self.spans.left < self.spans.right)
        self._points = np.flatnonzero(self.spans.left == self.spans.right)
        # Spans that some set joins share a scale.
        n_spans, bounds = len(self.spans.mode), self.held.bounds
        filled = bounds[:, 0] < bounds[:, 1]
        joined = bounds[filled] - np.array([0, 1], np.int32)
        if sets.start is not None:
            first = np.minimum.reduceat(np.where(filled, bounds[:, 0], n_spans), sets.start[:-1])
            joined[:, 0] = first[owners(sets.start)[filled]]
        self._scale_of_span = offsets(Ranges(joined).depth(n_spans) == 0)[:-1]
        some_span = np.maximum.reduceat(bounds[:, 1], self.held.offsets[:-1]) - 1
        self._scale_of_set = self._scale_of_span[some_span]

    def log_density(self, at: Floats, span: Longs, t: Floats) -> Floats:
        logs, mode = np.zeros(len(t)), self.spans.mode[span]
        for code, part in enumerate(self._parts):
            logs += own_terms(part, t, np.flatnonzero(mode == code), at)
        return np.where(np.isnan(logs), -np.inf, logs)

    def __call__(self, at: Floats) -> Probabilities:
        long, points, (left, right, _) = self._long, self._points, self.spans
        inner = nodes_for(lambda i, t: self.log_density(at, long[i], t), left[long], right[long])
        nodes = Nodes(
            np.append(points, long[inner.owner]),
            np.append(left[points], inner.time),
            np.append(np.zeros(len(points)), inner.log_weight),
        )
        logs = nodes.log_weight + self.log_density(at, nodes.owner, nodes.time)
        scale, log_scale = self._scale_of_span[nodes.owner], np.full(len(left), -1e300)
        np.maximum.at(log_scale, scale, logs)
        mass = np.nan_to_num(np.exp(logs - log_scale[scale]), nan=0.0)
        chance = self.sums(nodes.owner, mass)
        return Probabilities(nodes, mass, chance, np.log(chance) + log_scale[self._scale_of_set])

    def sums(self, span: Longs, by_node: Floats) -> Floats:
        return self.held.sums(np.bincount(span, by_node, len(self.spans.mode)))


def own_terms(part: Part, t: Floats, failing: Longs, at: Floats) -> Floats:
    """A mode's share of the log density: its survival, and its hazard where it is `failing`."""
    logs = np.array(part.logsf(at, t))
    logs[failing] += part.log_hazard(at, t[failing])
    return logs


class JointLikelihood:
    """The log-likelihood of the rows, as a `Smooth` function of all the modes' variables."""

    def __init__(self, rows: ModeRows, parts: list[Part], at: Floats) -> None:
        sample, codes = rows.sample, rows.codes
        self._parts, self._n_rows, self._weights = parts, len(sample), sample.weights
        if sample._windows is not None:  # a window is a set of any mode, with a negative weight
            codes = np.append(codes, np.full(len(codes), rows.n_modes))
            self._weights = np.append(sample.weights, -sample.weights)
        self._sets = SetProbabilities(sample._sets, codes, parts, at)

    @np.errstate(all="ignore")
    def by_row(self, at: Floats) -> Floats:
        """Each row's weighted log-likelihood."""
        return self._of_rows(self._weights * self._sets(at).logs)

    def value(self, at: Floats) -> float:
        total = float(self.by_row(at).sum())
        return total if np.isfinite(total) else -np.inf

    def _of_rows(self, by_set: Floats) -> Floats:
        return by_set.reshape(-1, self._n_rows, *by_set.shape[1:]).sum(axis=0)

    def __call__(self, at: Floats) -> Expansion:
        return self._expanded(at)[0]

    def scores(self, at: Floats) -> Floats:
        """Each row's weighted share of the gradient."""
        return self._of_rows((self._expanded(at)[1] * self._weights).T)

    @np.errstate(all="ignore")
    def _expanded(self, at: Floats) -> tuple[Expansion, Floats]:
        sets, weights = self._sets, self._weights
        nodes, mass, chance, logs = sets(at)
        if not np.isfinite(value := float((weights * logs).sum())):
            return Expansion(-np.inf, np.zeros(len(at)), no_covariance(at)), logs
        span, time, mass = nodes.owner[mass > 0], nodes.time[mass > 0], mass[mass > 0]
        expected = sets.held.cover(weights / chance, len(sets.spans.mode))[span] * mass
        slopes, hessian = np.empty((len(at), len(time))), np.zeros((len(at), len(at)))
        for code, part in enumerate(self._parts):
            terms = partial(own_terms, part, time, np.flatnonzero(sets.spans.mode[span] == code))
            own = _derivatives(terms, at, np.eye(len(at))[part.place], expected)
            slopes[part.place], hessian[part.place, part.place] = own
        scores = np.array([sets.sums(span, mass * slope) / chance for slope in slopes])
        scores = scores.reshape(len(at), len(weights))
        hessian += (slopes * expected) @ slopes.T - (scores * weights) @ scores.T
        return Expansion(value, scores @ weights, hessian), scores


def _derivatives(
    terms: Callable[[Floats], Floats], at: Floats, axes: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Each term's slope along each axis, and the second derivatives of their weighted sum."""
    here = terms(at)

    def along(axis: Floats) -> tuple[Floats, float]:
        ahead, behind = terms(at + STEP * axis) - here, terms(at - STEP * axis) - here
        return (ahead - behind) / (2 * STEP), float(weights @ (ahead + behind)) / STEP**2

    slopes, hessian = np.empty((len(axes), len(here))), np.empty((len(axes), len(axes)))
    for i, axis in enumerate(axes):
        slopes[i], hessian[i, i] = along(axis)
    for i, j in combinations(range(len(axes)), 2):
        both = along(axes[i] + axes[j])[1]
        hessian[i, j] = hessian[j, i] = (both - hessian[i, i] - hessian[j, j]) / 2
    return slopes, hessian
