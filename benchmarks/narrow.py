"""Seeded cohorts of many cells joined by short rows, beside those of field.py."""

import numpy as np

from benchmarks.field import _bracket
from benchmarks.workloads import Cohort, _lifetimes


def bathtub(n: int, seed: int = 0) -> Cohort:
    """Early failures and wear-out, from two sources of different precision."""
    rng = np.random.default_rng(seed)
    x = np.minimum(300 * rng.weibull(0.4, n), 10 * rng.weibull(5, n))
    return Cohort(*_bracket(rng, x, np.where(rng.random(n) < 0.5, 0.01, 1.0)))


def five_year_windows(n: int, seed: int = 0) -> Cohort:
    """Exact ages, each seen through a window of five years."""
    rng = np.random.default_rng(seed)
    x = np.abs(rng.normal(70, 14, n))
    return Cohort(x, x.copy(), *_bracket(rng, x, 5.0))


def windowed_heartbeat(n: int, seed: int = 0) -> Cohort:
    """Very short intervals in two-sided windows, which leave many directions nearly flat."""
    rng = np.random.default_rng(seed)
    x = _lifetimes(rng, n)
    (left, right), (opens, closes) = (_bracket(rng, x, w) for w in (rng.exponential(1e-4, n), 5.0))
    return Cohort(np.maximum(left, opens), np.minimum(right, closes), opens, closes)


NARROW = {f.__name__: f for f in (bathtub, five_year_windows, windowed_heartbeat)}
