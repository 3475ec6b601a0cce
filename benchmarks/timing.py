"""The unit of speed, one sort, and the timing of a whole fit."""

import timeit
import warnings
from collections.abc import Callable

import numpy as np

import fastedf
from benchmarks.field import FIELD
from benchmarks.narrow import NARROW
from benchmarks.unions import reentry
from benchmarks.workloads import WORKLOADS

COHORTS = WORKLOADS | FIELD | NARROW
NAMES = [*COHORTS, "reentry"]


def best_times(*calls: Callable[[], object], repeats: int = 3) -> list[float]:
    """The least seconds of each call.

    They take turns, so that all meet the same load. Each runs twice in its turn, because the first
    run pays for memory that the system took back during the others'.
    """
    best = [np.inf] * len(calls)
    for _ in range(repeats):
        for i, call in enumerate(calls):
            best[i] = min(best[i], *timeit.repeat(call, number=1, repeat=2))
    return best


def sorter(n: int) -> Callable[[], object]:
    """One sort: `np.argsort` of 2n random doubles."""
    return np.random.default_rng(0).random(2 * n).argsort


def fitter(name: str, n: int) -> Callable[..., fastedf.Estimate]:
    """A fit of a workload, from its raw arrays to the certified masses."""
    columns = reentry(n) if name == "reentry" else COHORTS[name](n, 0)

    def fit(**options: object) -> fastedf.Estimate:
        with warnings.catch_warnings():
            # Among millions of random times, some are a few ulps apart.
            warnings.simplefilter("ignore", fastedf.FastEDFWarning)
            if name == "reentry":
                estimate = fastedf.fit(fastedf.Sample.from_sets(*columns), **options)
            else:
                estimate = fastedf.fit(**columns._asdict(), **options)
        if not (estimate.converged and estimate.mass.size):
            raise RuntimeError(f"{name} has not converged: {estimate}")
        return estimate

    return fit


def answerer(fit: Callable[..., fastedf.Estimate]) -> Callable[[], object]:
    """The whole answer: the fit, its summary, and the default limits at 20 times."""
    ends = fit().intervals
    times = np.quantile(ends[np.isfinite(ends)], np.linspace(0.025, 0.975, 20))

    def answer() -> object:
        estimate = fit()
        return repr(estimate.summary()), estimate.confidence_interval(times)

    return answer
