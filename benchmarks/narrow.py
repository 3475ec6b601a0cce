"""Seeded cohorts of many cells joined by short rows, beside those of field.py."""

import numpy as np

from benchmarks.field import _bracket
from benchmarks.workloads import Cohort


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


NARROW = {f.__name__: f for f in (bathtub, five_year_windows)}
