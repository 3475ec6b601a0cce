"""Refit resampled rows, smoothing them where the ordinary bootstrap is inconsistent.

With dense inspection times a resample's estimate sticks to the steps of the original one. Moving
each resampled row by a little noise makes the resamples come from a smooth population instead.
"""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import Curve, FittedCurve, maximum_likelihood
from fastedf.errors import ConvergenceWarning, DataError, warn
from fastedf.extras import require
from fastedf.sample import Sample

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The least and the greatest values that a curve allows some quantities, in two rows.
Statistic = Callable[[Curve], Floats]

BATCH = 10
# A row drawn more often than this shares its draws among so many moved copies.
MAX_COPIES = 100
MAX_GAP = 1e-5


class Bootstrap(NamedTuple):
    """The options of ``method="bootstrap"``."""

    n_resamples: int = 999
    rng: Any = 0
    smooth: bool | None = None
    progress: bool = False
    executor: "Executor | None" = None

    def limits(
        self, fitted: FittedCurve, statistic: Statistic, ends: Floats, confidence_level: float
    ) -> Floats:
        """Percentile limits, in two rows. `ends` are the statistic's extremes, which are finite."""
        if not (isinstance(self.n_resamples, Integral) and self.n_resamples > 1):
            raise ValueError(f"n_resamples must be an integer above 1, not {self.n_resamples!r}")
        values = self._replicates(_Resampler(fitted, bool(self.smooth), statistic))
        # A resample with no mass inside the conditions says nothing, so it widens both limits.
        known = np.array([value for value in values if value is not None])
        estimate = statistic(fitted)
        if self.smooth and len(known):  # the smooth population's own value is the resamples' centre
            known += (estimate - known.mean(axis=0)).mean(axis=0)
        unknown = np.broadcast_to(ends[:, None], (len(values) - len(known), *estimate.shape))
        draws = np.concatenate([known.reshape(len(known), *estimate.shape), unknown])
        draws.sort(axis=0)
        rank = max(int((len(draws) + 1) * (1 - confidence_level) / 2 + 1e-9) - 1, 0)
        low, high = (
            np.minimum(draws[rank, 0], estimate[0]),
            np.maximum(draws[~rank, 1], estimate[1]),
        )
        return np.clip([low, high], *ends)

    def _replicates(self, resampler: "_Resampler") -> list[Floats | None]:
        bar = (
            require("tqdm.auto", "progress").tqdm(total=self.n_resamples) if self.progress else None
        )
        # Each resample has a seed of its own, so the result does not depend on who computes it.
        seeds = np.random.default_rng(self.rng).integers(2**63, size=self.n_resamples)
        batches = np.split(seeds, range(BATCH, len(seeds), BATCH))
        values, n_failed = [], 0
        try:
            run: Any = map if self.executor is None else self.executor.map
            for batch in run(partial(_run, resampler), batches):
                values += [value for value, _ in batch]
                n_failed += sum(not gap <= MAX_GAP for _, gap in batch)
                if bar is not None:
                    bar.update(len(batch))
        finally:
            if bar is not None:
                bar.close()
        if n_failed:
            message = f"The fits of {n_failed:,} of {len(values):,} resamples have not converged."
            warn(message, ConvergenceWarning)
        return values


def _run(resampler: "_Resampler", seeds: Any) -> list[tuple[Floats | None, float]]:
    return [resampler(np.random.default_rng(seed)) for seed in seeds]


class _Resampler:
    """Draws a resample and measures its fit. It pickles, for an executor's processes."""

    def __init__(self, fitted: FittedCurve, smooth: bool, statistic: Statistic) -> None:
        sample, self._given, self._statistic = fitted.sample, fitted.given, statistic
        if sample.weight_type == "sampling":
            self._rows, self._counts, self._worth = sample, np.ones(len(sample)), sample.weights
        else:
            self._rows, self._counts = _distinct(sample)
            self._worth = np.ones(len(self._rows))
        self._size = max(round(self._counts.sum()), 1)
        self._times = fitted.reduction.cells.times[1:-1] if smooth else np.empty(0)

    def __call__(self, rng: np.random.Generator) -> tuple[Floats | None, float]:
        counts = rng.multinomial(self._size, self._counts / self._counts.sum())
        smooth = len(self._times) > 2
        copies = np.minimum(counts, MAX_COPIES if smooth else 1)
        rows = np.repeat(np.arange(len(counts)), copies)
        sample = self._rows.take(rows)._reweighted(self._worth[rows] * counts[rows] / copies[rows])
        if smooth:
            sample = _moved(sample, self._times, rng.normal(0, self._size**-0.2, len(sample)))
        whole = maximum_likelihood(sample, n_starts=1, quiet=True)
        try:
            curve = whole.conditional(*self._given)
        except DataError:
            return None, whole.certificate.kkt_gap
        return self._statistic(curve), whole.certificate.kkt_gap


def _distinct(sample: Sample) -> tuple[Sample, Floats]:
    """Each different row once, in a fixed order, so that counts and copies draw alike."""
    sets, n = sample._sets, len(sample)
    if sets.start is not None:
        return sample, sample.weights
    keys = np.hstack([sets.ends, sets.after]).reshape(-1, n, 4).transpose(0, 2, 1).reshape(-1, n)
    order = np.lexsort(keys)
    first = np.flatnonzero(np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)))
    return sample.take(order[first]), np.add.reduceat(sample.weights[order], first)


def _moved(sample: Sample, times: Floats, noise: Floats) -> Sample:
    """Shift all the ends of each row by its noise, in the log-odds of their ranks among `times`.

    That keeps their order, leaves the first and last times in place, and needs no unit of time.
    """
    sets, grid = sample._sets, np.linspace(0, 1, len(times))
    rank = np.interp(sets.ends, times, grid)
    raised = rank * np.exp(noise)[sets.owner % len(sample), None]
    ends = np.interp(raised / (raised + (1 - rank)), grid, times)
    ends = np.where(np.isinf(sets.ends), sets.ends, ends)
    return Sample._of(sets._replace(ends=ends), len(sample), sample._weights, "count", None)
