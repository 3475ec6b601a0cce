"""The compiled likelihood of families in which time, or its logarithm, has a location and a scale.

The location may be linear in covariates. The variables of the search are a *point*
``(a, b..., s)`` such that ``z = exp(s) * y - a - x @ b`` has the standard distribution, where y and
x are measured from the middle of the data. There the likelihood is concave in a, b and exp(s) unless
rows are truncated, and its ridges stay straight when failures are few.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fastedf.arrays import NO_INDICES, Floats, Indices, Longs, concatenated_ranges, offsets
from fastedf.kernels import parametric as kernels
from fastedf.kernels.compile import threads
from fastedf.parametric.newton import Expansion, Maximum, Smooth, holding, newton
from fastedf.sample import Sample

# A lane is long enough to outweigh its share of the final sum, and short enough to round little.
LANE_ROWS, MOST_LANES = 2048, 256
# A sample with more rows than this is first fitted on a sketch.
SKETCH_ROWS = 20_000
# The bins of a sketch: for pieces with one finite end, and for each end of the others.
LINE_BINS, GRID_BINS = 1024, 128
# The centre and the spread of the data need only be rough.
ROWS_SURVEYED = 4096
NO_TERMS = np.empty((0, 6))


class Standard(NamedTuple):
    """A standard distribution: its number in the kernel, and its functions of z."""

    code: int
    logsf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]
    log_hazard: Callable[[Any], Any]

    def cdf(self, z: Any) -> Any:
        return -np.expm1(self.logsf(z)) + 0.0


def _normal_log_hazard(z: Any) -> Any:
    return np.log(np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2)))


EXTREME_VALUE = Standard(
    kernels.EXTREME_VALUE, lambda z: -np.exp(z), lambda p: np.log(-np.log1p(-p)), lambda z: z
)
NORMAL = Standard(kernels.NORMAL, lambda z: special.log_ndtr(-z), special.ndtri, _normal_log_hazard)
LOGISTIC = Standard(
    kernels.LOGISTIC, lambda z: special.log_expit(-z), special.logit, special.log_expit
)


class Family(NamedTuple):
    """Time, or its logarithm if `logged`, is a location plus a scale times `standard`.

    SciPy's parameter `shape` is that scale to the `power`. A logged family without one has scale 1.
    """

    standard: Standard
    logged: bool
    shape: str | None
    power: int = 1


# Under SciPy's names.
FAMILIES = {
    "weibull_min": Family(EXTREME_VALUE, True, "c", -1),
    "expon": Family(EXTREME_VALUE, True, None),
    "lognorm": Family(NORMAL, True, "s"),
    "fisk": Family(LOGISTIC, True, "c", -1),
    "gumbel_l": Family(EXTREME_VALUE, False, "scale"),
    "norm": Family(NORMAL, False, "scale"),
    "logistic": Family(LOGISTIC, False, "scale"),
}


class Rows(NamedTuple):
    """The data as the kernel takes them."""

    pieces: Floats
    start: Indices
    weights: Floats
    design: Floats

    @property
    def first_pieces(self) -> Floats:
        n = len(self.weights)
        return self.pieces[self.start[:n]] if len(self.start) else self.pieces[:n]

    def binned(self, spread: float) -> "Rows":
        """Each bin's pieces as one, at their mean. A window is a row of negative weight."""
        n, parts = len(self.weights), []
        for sign, pieces in (1, self.pieces[:n]), (-1, self.pieces[n:]):
            lines = np.zeros((kernels.N_LINES, LINE_BINS, 3))
            grid = np.zeros((GRID_BINS, GRID_BINS, 3))
            kernels.bin_pieces(pieces, self.weights, 3 * spread, lines, grid)
            lines[0, :, 2], lines[2, :, 2] = -np.inf, np.inf
            bins = np.vstack([lines.reshape(-1, 3), grid.reshape(-1, 3)])
            bins = bins[bins[:, 0] > 0]
            parts.append(np.column_stack([bins[:, 1:] / bins[:, :1], sign * bins[:, 0]]))
        both = np.vstack(parts)
        return Rows(both[:, :2].copy(), NO_INDICES, both[:, 2].copy(), np.empty((len(both), 0)))

    def thinned(self) -> "Rows":
        """Some of the survivors and some of the others, so that rare failures are all kept."""
        n, surviving = len(self.weights), self.first_pieces[:, 1] == np.inf
        strata = [rows for rows in map(np.flatnonzero, (surviving, ~surviving)) if len(rows)]
        rng = np.random.default_rng(0)
        kept = [rng.choice(rows, min(len(rows), SKETCH_ROWS // 2), False) for rows in strata]
        factors = [len(rows) / len(some) for rows, some in zip(strata, kept, strict=True)]
        chosen = np.concatenate(kept)
        weights = self.weights[chosen] * np.repeat(factors, list(map(len, kept)))
        n_sets = len(self.start) - 1 if len(self.start) else len(self.pieces)
        sets, start = np.append(chosen, chosen + n) if n_sets > n else chosen, NO_INDICES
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

        design = np.empty((n, 0)) if design is None else np.asarray(design, np.float64)
        self._means, self._scales = design.mean(axis=0), design.std(axis=0)
        design = np.subtract(design, self._means, order="C")
        design /= self._scales
        start = NO_INDICES if sets.start is None else sets.start
        self.rows = Rows(pieces, start, np.array(sample.weights), design)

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
        return Expansion(value if np.isfinite(value) else -np.inf, total[size, :size], hessian)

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
        plain = not (len(rows.start) or rows.design.size)
        few = rows.binned(self.spread) if plain else rows.thinned()
        return lambda point: self._expand(few, point)

    def maximise(self, *, scale: float | None = None, centred: bool = False) -> Maximum:
        """The maximum over the variables that are `free`; `filled` makes a point of it.

        The `scale` may be known, and the location is known to be the centre if `centred`.
        """
        free, best = self.free(scale, centred), None
        for stretch in (1, 5, 0.2):
            point = self._start(scale, centred, stretch)
            found = newton(holding(self.sketch, point, free), point[free])
            if best is None or found.value > best.value + 1e-8:
                best = found
            # Only truncation makes several maxima possible.
            if not self._truncated and found.status != "failed":
                break
        assert best is not None
        if self.sketch is self:
            return best
        # A sketch may lack the few rows that keep a maximum finite.
        near = best.at if best.status == "regular" else self._start(scale, centred, 1)[free]
        return newton(holding(self, point, free), near, 1e-5)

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

    @property
    def _truncated(self) -> bool:
        rows = self.rows
        return (len(rows.start) - 1 if len(rows.start) else len(rows.pieces)) > len(rows.weights)

    def _start(self, scale: float | None, centred: bool, stretch: float) -> Floats:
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
