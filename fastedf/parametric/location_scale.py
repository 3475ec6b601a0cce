"""The compiled likelihood of families in which time, or its logarithm, has a location and a scale.

The location may be linear in covariates. The variables of the search are a *point*
``(a, b..., s)`` such that ``z = exp(s) * y - a - x @ b`` has the standard distribution, where y and
x are measured from the middle of the data. There the likelihood is concave in a, b and exp(s)
unless rows are truncated, and its ridges stay straight when failures are few.
"""

from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import NO_INDICES, Floats, Indices, Longs, concatenated_ranges, offsets
from fastedf.kernels import parametric as kernels
from fastedf.kernels.compile import threads
from fastedf.parametric.families import FAMILIES, Family
from fastedf.parametric.newton import (
    MOST_CANCELLED,
    Expansion,
    Maximum,
    Smooth,
    follow_ridge,
    holding,
    newton,
)
from fastedf.sample import Sample

__all__ = ["FAMILIES", "LocationScale"]

# A lane is long enough to outweigh its share of the final sum, and short enough to round little.
LANE_ROWS, MOST_LANES = 2048, 256
# A sample with more rows than this is first fitted on a sketch.
SKETCH_ROWS = 20_000
# The bins of a sketch: for pieces with one finite end, and for each end of the others.
LINE_BINS, GRID_BINS = 1024, 128
# The centre and the spread of the data need only be rough.
ROWS_SURVEYED = 4096
# A last step of 0.003 standard errors leaves an error of about its square, and saves a pass.
SMALL_TOL, LARGE_TOL = 1e-10, 1e-5
# Far along a ridge, a row's term is the difference of two numbers near 1e8.
RIDGE_NOISE = 2e-8
# An exact 0 has a density under the exponential, which at this y is the same to every digit.
NEXT_TO_ZERO = -100.0
NO_TERMS = np.empty((0, 6))


class Rows(NamedTuple):
    """The data as the kernel takes them."""

    pieces: Floats
    start: Indices
    weights: Floats
    design: Floats

    @property
    def truncated(self) -> bool:
        return (len(self.start) - 1 if len(self.start) else len(self.pieces)) > len(self.weights)

    @property
    def can_be_binned(self) -> bool:
        return not (len(self.start) or self.design.size)

    @property
    def first_pieces(self) -> Floats:
        n = len(self.weights)
        return self.pieces[self.start[:n]] if len(self.start) else self.pieces[:n]

    def binned(self, spread: float) -> "Rows":
        """Each bin's pieces as one, at their mean. A window is a row of negative weight."""
        n, parts = len(self.weights), []
        for sign, pieces in (1, self.pieces[:n]), (-1, self.pieces[n:]):
            lines, grid = np.zeros((4, LINE_BINS, 3)), np.zeros((GRID_BINS, GRID_BINS, 3))
            kernels.bin_pieces(pieces, self.weights, 3 * spread, lines, grid)
            bins = np.vstack([lines.reshape(-1, 3), grid.reshape(-1, 3)])
            used = np.flatnonzero(bins[:, 0])
            weights, means = bins[used, 0], bins[used, 1:] / bins[used, :1]
            short = used // LINE_BINS == kernels.SHORT
            means[short, 1] **= 0.5
            means[short, 0] -= means[short, 1] / 2
            parts.append((means, sign * weights))
        pieces, weights = map(np.concatenate, zip(*parts, strict=True))
        return Rows(pieces, NO_INDICES, weights, np.empty((len(weights), 0)))

    def thinned(self) -> "Rows":
        """Some of the survivors and some of the others, so that rare failures are all kept."""
        n, surviving = len(self.weights), self.first_pieces[:, 1] == np.inf
        strata = [rows for rows in map(np.flatnonzero, (surviving, ~surviving)) if len(rows)]
        rng = np.random.default_rng(0)
        kept = [rng.choice(rows, min(len(rows), SKETCH_ROWS // 2), False) for rows in strata]
        factors = [len(rows) / len(some) for rows, some in zip(strata, kept, strict=True)]
        chosen = np.concatenate(kept)
        weights = self.weights[chosen] * np.repeat(factors, list(map(len, kept)))
        sets, start = np.append(chosen, chosen + n) if self.truncated else chosen, NO_INDICES
        if len(self.start):
            counts = self.start[sets + 1] - self.start[sets]
            sets, start = concatenated_ranges(self.start[sets], counts), offsets(counts)
        return Rows(self.pieces[sets], start, weights, self.design[chosen])


class LocationScale:
    """The log-likelihood of a sample, as a `Smooth` function of the point.

    Parameters
    ----------
    design : array of shape (rows, covariates), optional
        Finite, with no intercept and no constant column.
    threshold : float
        The time at which a logged family starts.
    centre : float, optional
        The time at which y is 0, measured from the threshold. By default it is a typical one.
    """

    def __init__(
        self,
        sample: Sample,
        family: Family,
        design: Floats | None = None,
        *,
        threshold: float = 0.0,
        centre: float | None = None,
    ) -> None:
        self.family, self.threshold = family, threshold
        sets, n = sample._sets, len(sample)
        typical = _typical_times(sample, threshold if family.logged else -np.inf) - threshold
        if centre is None:
            centre = float(np.median(typical)) if len(typical) else 1.0
        self.centre = centre
        self.spread = float(np.std(self.axis(typical + threshold)) if len(typical) else 0) or 1.0

        pieces = np.empty_like(sets.ends)
        origin, unit = (threshold, centre) if family.logged else (centre, np.nan)
        with threads(None, n):
            kernels.to_pieces(sets.ends, float(origin), float(unit), pieces)
        self._log_unit = float(np.log(unit))
        if family.shape is None:
            zeros = np.flatnonzero(sets.ends[:, 1] == threshold)
            pieces[zeros[pieces[zeros, 1] == 0], 0] = NEXT_TO_ZERO

        design = np.empty((n, 0)) if design is None else np.asarray(design, np.float64)
        self._means, self._scales = design.mean(axis=0), design.std(axis=0)
        design = np.subtract(design, self._means, order="C")
        design /= self._scales
        start = NO_INDICES if sets.start is None else sets.start
        self.rows = Rows(pieces, start, np.array(sample.weights), design)
        self._size = float(self.rows.weights.sum())

    def __call__(self, point: Floats) -> Expansion:
        return self._expand(self.rows, point)

    def _expand(self, rows: Rows, point: Floats, by_row: Floats = NO_TERMS) -> Expansion:
        n, size = len(rows.weights), len(point)
        sums = np.zeros((min(1 + n // LANE_ROWS, MOST_LANES), size + 1, size + 1))
        code = self.family.standard.code
        with threads(None, n):
            kernels.location_scale_sums(
                *rows, point, code, self._log_unit, sums, by_row, lanes=len(sums)
            )
        with np.errstate(invalid="ignore", over="ignore"):
            total = sums.sum(axis=0)
            lower, value = total[:size, :size], float(total[size, size])
            hessian = lower + lower.T
        hessian.flat[:: size + 1] = lower.diagonal()
        sound = np.isfinite(value) and total[0, size] <= MOST_CANCELLED * (abs(value) + self._size)
        return Expansion(value if sound else -np.inf, total[size, :size], hessian)

    def has_impossible_rows(self) -> bool:
        """Whether a row lies wholly at or below the threshold."""
        anchors, widths = self.rows.pieces.T
        if anchors.min() > -np.inf or not ((anchors == -np.inf) & (widths <= 0)).any():
            return False
        return not self(self.start(None, False)).finite

    def by_row(self, point: Floats) -> Floats:
        """Each row's unweighted log-likelihood and its derivatives: by a, s, aa, as and ss."""
        terms = np.empty((len(self.rows.weights), 6))
        self._expand(self.rows, point, terms)
        return terms

    def scores(self, point: Floats) -> Floats:
        """Each row's weighted share of the gradient, as the sandwich needs it."""
        terms = self.by_row(point)[:, 1:3]
        terms[self.rows.weights == 0] = 0
        by_a, by_s = (terms * self.rows.weights[:, None]).T
        return np.column_stack([by_a, by_a[:, None] * self.rows.design, by_s])

    @cached_property
    def sketch(self) -> Smooth:
        """A close likeness of the log-likelihood that costs little, or itself if it is small."""
        rows = self.rows
        if len(rows.weights) <= SKETCH_ROWS:
            return self
        return partial(
            self._expand, rows.binned(self.spread) if rows.can_be_binned else rows.thinned()
        )

    def maximise(
        self, *, scale: float | None = None, centred: bool = False, guess: Floats | None = None
    ) -> Maximum:
        """The maximum over the variables that are `free`; `filled` makes a point of it.

        The `scale` may be known, and the location is known to be the centre if `centred`.
        """
        free = self.free(scale, centred)
        # Only truncation makes several maxima possible.
        stretches = (1, 5, 0.2) if self.rows.truncated else (1,)
        starts = [self.start(scale, centred, stretch) for stretch in stretches]
        starts += [] if guess is None else [guess]
        sketch, whole = (holding(function, starts[0], free) for function in (self.sketch, self))
        unit = min(self._size / len(self.rows.weights), 1.0)
        peaks = [newton(sketch, start[free], SMALL_TOL * unit) for start in starts]
        best = max(peaks, key=lambda peak: peak.value + 1e-8 * unit * (peak.status == "regular"))
        best = self._settled(sketch, best, SMALL_TOL * unit)
        if self.sketch is self:
            return best
        if best.status == "not_attained" and self._bins_resolve(
            self.filled(best.at, scale, centred)
        ):
            assert best.direction is not None
            others = np.delete(np.arange(len(free)), np.argmax(np.abs(best.direction)))
            profile, at = (
                newton(holding(whole, best.at, others), best.at[others], 1e-3),
                best.at.copy(),
            )
            at[others] = profile.at
            return best._replace(at=at, value=profile.value)
        # Otherwise a sketch may lack the few rows that keep a maximum finite.
        near = best.at if best.status == "regular" else starts[0][free]
        return self._settled(whole, newton(whole, near, LARGE_TOL * unit), LARGE_TOL * unit)

    def _settled(self, function: Smooth, found: Maximum, tol: float) -> Maximum:
        if found.status != "failed" or found.direction is None:
            return found

        def climb(point: Floats, free: Longs) -> Maximum:
            return newton(holding(function, point, free), point[free], tol)

        level = RIDGE_NOISE * min(self._size, abs(found.value))
        return follow_ridge(climb, found, found.direction, level)

    def _bins_resolve(self, point: Floats) -> bool:
        """Whether the distribution is too broad to tell the rows in one bin apart."""
        return self.rows.can_be_binned and bool(np.exp(point[-1]) * self.spread < 10)

    def free(self, scale: float | None = None, centred: bool = False) -> Longs:
        """The places in a point of the variables that are not known."""
        fixed_scale = scale is not None or self.family.shape is None
        return np.arange(centred, len(self._means) + 2 - fixed_scale)

    def filled(self, at: Floats, scale: float | None = None, centred: bool = False) -> Floats:
        """The whole point, from its free variables."""
        point = np.zeros(len(self._means) + 2)
        point[-1] = -np.log(scale or 1.0)
        point[self.free(scale, centred)] = at
        return point

    def start(self, scale: float | None, centred: bool, stretch: float = 1) -> Floats:
        """A point at which no row is far in the upper tail, where Newton's steps are short."""
        point = self.filled(np.zeros(len(self.free(scale, centred))), scale, centred)
        top = max(float(self.rows.pieces[:, 0].max()), 0.0)
        if scale is None and self.family.shape is not None:
            point[-1] = -np.log(stretch * max(self.spread, top / 5))
        if not centred:
            point[0] = max(top * np.exp(point[-1]) - 3, 0)
        return point

    def axis(self, t: Any) -> Any:
        """The y of times."""
        if not self.family.logged:
            return t - self.centre
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(t - self.threshold, 0) / self.centre)

    def time(self, y: Any) -> Any:
        """The inverse of `axis`."""
        return self.threshold + self.centre * np.exp(y) if self.family.logged else self.centre + y

    def location(self, point: Floats, x: Any = None) -> Any:
        """a + x @ b, for covariates in the caller's own units."""
        return point[0] if x is None else point[0] + (x - self._means) / self._scales @ point[1:-1]

    def natural(self, point: Floats) -> tuple[Floats, Floats]:
        """The intercept, coefficients and log scale of log T or T, and their Jacobian."""
        scale, last = np.exp(-point[-1]), len(point) - 1
        jacobian = np.diag(np.concatenate([[scale], scale / self._scales, [-1.0]]))
        jacobian[0, 1:last] = -scale * self._means / self._scales
        values = np.append(jacobian[:last, :last] @ point[:last], -point[last])
        jacobian[:last, last] = -values[:last]
        values[0] += self._log_unit if self.family.logged else self.centre
        return values, jacobian


def _typical_times(sample: Sample, floor: float) -> Floats:
    """The finite ends above `floor` of some rows spread through the sample."""
    ends = sample._observed.ends
    ends = ends[:: 1 + len(ends) // ROWS_SURVEYED]
    return ends[(ends > floor) & (ends < np.inf)]
