"""The compiled likelihood of families in which time, or its logarithm, has a location and a scale.

The location may be linear in covariates. The variables of the search are a *point*
``(a, b..., s)`` such that ``z = exp(s) * y - a - x @ b`` has the standard distribution, where y and
x are measured from the middle of the data. There the likelihood is concave in a, b and exp(s)
unless rows are truncated, and its ridges stay straight when failures are few.
"""

from functools import cached_property, partial
from typing import Any

import numpy as np

from fastedf.arrays import NO_INDICES, Floats, Longs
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
from fastedf.parametric.rows import Rows
from fastedf.sample import Sample

__all__ = ["FAMILIES", "LocationScale"]

# A lane is long enough to outweigh its share of the final sum, and short enough to round little.
LANE_ROWS, MOST_LANES = 2048, 256
# A sample with more rows than this is first fitted on a sketch.
SKETCH_ROWS = 20_000
# How much finer the second sketch is, for rows whose windows cancel most of what they say.
FINER = 6
# A large truncated sample with a variance above this is of that kind, or has few failures.
WEAK_VARIANCE = 1e-4
# With more rows than this, a second peak is too low to matter.
FEW_ROWS = 200
# The centre and the spread of the data need only be rough.
ROWS_SURVEYED = 4096
# A last step of 0.003 standard errors leaves an error of about its square, and saves a pass.
SMALL_TOL, LARGE_TOL = 1e-10, 1e-5
# Far along a ridge, a row's term is the difference of two numbers near 1e8.
RIDGE_NOISE = 2e-8
# An exact 0 has a density under the exponential, which at this y is the same to every digit.
NEXT_TO_ZERO = -100.0
NO_TERMS = np.empty((0, 6))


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
        return self if len(self.rows.weights) <= SKETCH_ROWS else self._sketch(1)

    @cached_property
    def fine_sketch(self) -> Smooth:
        return self if len(self.rows.weights) <= FINER * SKETCH_ROWS else self._sketch(FINER)

    def _sketch(self, fineness: int) -> Smooth:
        if self.rows.can_be_binned:
            return partial(self._expand, self.rows.binned(self.spread, fineness))
        return partial(self._expand, self.rows.thinned(fineness * SKETCH_ROWS))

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
        best = self._best(sketch, [start[free] for start in starts], SMALL_TOL * unit)
        if self.sketch is self:
            return best
        # Only bins keep every row that may hold a maximum back from infinity.
        if self._bins_resolve(self.filled(best.at, scale, centred)):
            weak = self.rows.truncated and not best.covariance.max() < WEAK_VARIANCE / unit
            if weak or best.status != "regular":
                near = best.at if best.status == "regular" else starts[0][free]
                fine = holding(self.fine_sketch, starts[0], free)
                best = self._best(fine, [near], SMALL_TOL * unit)
            if best.status == "not_attained":
                return _revalued(whole, best)
        near = best.at if best.status == "regular" else starts[0][free]
        return self._best(whole, [near], LARGE_TOL * unit)

    def _best(self, function: Smooth, starts: list[Floats], tol: float) -> Maximum:
        peaks = [newton(function, start, tol) for start in starts]
        found = max(peaks, key=lambda peak: peak.value + 100 * tol * (peak.status == "regular"))
        if found.status != "failed" or found.direction is None:
            return found

        def climb(point: Floats, free: Longs) -> Maximum:
            return newton(holding(function, point, free), point[free], tol)

        level = RIDGE_NOISE * min(self._size, abs(found.value))
        return follow_ridge(climb, found, found.direction, level)

    def rivals(self) -> list[Floats]:
        """Steps to the other branches that a small right-truncated sample's profile may have."""
        n = len(self.rows.weights)
        widths = self.rows.pieces[n:, 1]
        if self.rows.design.size or n > FEW_ROWS or not (widths < np.inf).any():
            return []
        return [np.array(step) for step in ((0.0, -2.0), (5.0, 0.0), (-5.0, 0.0))]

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


def _revalued(loglik: Smooth, found: Maximum) -> Maximum:
    """A point far along a sketch's ridge, moved onto that of the log-likelihood itself."""
    assert found.direction is not None
    at, others = (
        found.at.copy(),
        np.delete(np.arange(len(found.at)), np.abs(found.direction).argmax()),
    )
    profile = newton(holding(loglik, found.at, others), at[others], 1e-3)
    at[others] = profile.at
    return found._replace(at=at, value=profile.value)


def _typical_times(sample: Sample, floor: float) -> Floats:
    """The finite ends above `floor` of some rows spread through the sample."""
    ends = sample._observed.ends
    ends = ends[:: 1 + len(ends) // ROWS_SURVEYED]
    return ends[(ends > floor) & (ends < np.inf)]
