"""Seeded cohorts shaped like field data, beside those of workloads.py.

`FIELD` are plain cohorts, ``f(n, seed) -> Cohort``. `with_covariates` and `with_modes` add a design
matrix or a failure mode to each row, under any of the ways of watching in `WATCHES`.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from benchmarks.workloads import Cohort, Floats, _inspect, _lifetimes


def _bracket(rng: np.random.Generator, x: Floats, width: Floats | float) -> tuple[Floats, Floats]:
    """An interval of this width around each lifetime, at a random phase."""
    left = x - width * rng.uniform(0.001, 0.999, x.size)
    return np.maximum(left, 0), left + width


def fleet(n: int, seed: int = 0) -> Cohort:
    """Whole days, records that begin in mid-life for half the units, and few failures."""
    rng = np.random.default_rng(seed)
    entry = np.floor(np.maximum(rng.uniform(-1000, 1000, n), 0))
    x = 15_000 * ((entry / 15_000) ** 1.3 + rng.exponential(1, n)) ** (1 / 1.3)
    end = entry + np.ceil(rng.uniform(0, 1000, n))
    return Cohort(
        np.where(x <= end, np.ceil(x) - 1, end), np.where(x <= end, np.ceil(x), np.inf), entry
    )


def heartbeat(n: int, seed: int = 0) -> Cohort:
    """Telemetry: a failure lies in the short gap after the last sign of life."""
    rng = np.random.default_rng(seed)
    x, limit = _lifetimes(rng, n), rng.uniform(0, 25, n)
    left, right = _bracket(rng, x, 1e-6 + rng.exponential(1e-3, n))
    return Cohort(np.where(x <= limit, left, limit), np.where(x <= limit, right, np.inf))


def mixed_widths(n: int, seed: int = 0) -> Cohort:
    """Records from many sources, their precision spread over six decades."""
    rng = np.random.default_rng(seed)
    return Cohort(*_bracket(rng, _lifetimes(rng, n), 10 ** rng.uniform(-5, 1, n)))


def fixed_width(n: int, seed: int = 0) -> Cohort:
    """Every unit is inspected at one period, each from a start of its own."""
    rng = np.random.default_rng(seed)
    return Cohort(*_bracket(rng, _lifetimes(rng, n), 1.0))


def jittered(n: int, seed: int = 0) -> Cohort:
    """One schedule for all, kept loosely, with a fifth of the visits missed."""
    rng = np.random.default_rng(seed)
    x, left, right = _lifetimes(rng, n), np.zeros(n), np.full(n, np.inf)
    for visit in range(1, 9):
        time, kept = 3 * visit + rng.uniform(-0.15, 0.15, n), rng.random(n) > 0.2
        left = np.where(kept & (time < x), time, left)
        right = np.where(kept & (time >= x) & np.isinf(right), time, right)
    return Cohort(left, right)


def reporting_delay(n: int, seed: int = 0) -> Cohort:
    """Right-truncated intervals: only what has been reported by now is known at all."""
    rng = np.random.default_rng(seed)
    x, now = rng.gamma(3, 3, 3 * n + 100), rng.exponential(15, 3 * n + 100)
    seen = np.flatnonzero(x <= now)[:n]
    left, right = _bracket(rng, x[seen], 1.0)
    return Cohort(left, np.minimum(right, now[seen]), None, now[seen])


def narrow_windows(n: int, seed: int = 0) -> Cohort:
    """Exact values, each seen through a window a fiftieth of the range wide."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 100, n)
    return Cohort(x, x.copy(), *_bracket(rng, x, 2.0))


def windowed_narrow(n: int, seed: int = 0) -> Cohort:
    """Short intervals inside two-sided windows."""
    rng = np.random.default_rng(seed)
    x = rng.uniform(0, 30, n)
    (low, high), (left, right) = _bracket(rng, x, 6.0), _bracket(rng, x, 0.2)
    return Cohort(np.maximum(left, low), np.minimum(right, high), low, high)


FIELD: dict[str, Callable[[int, int], Cohort]] = {
    f.__name__: f
    for f in (
        fleet,
        heartbeat,
        mixed_widths,
        fixed_width,
        jittered,
        reporting_delay,
        narrow_windows,
        windowed_narrow,
    )
}

WATCHES = ("right_censored", "current_status", "inspection", "late_entry")
COEFFICIENTS = np.array([0.5, -0.5, 0.25, 0.0, -0.1])


def _watch(
    rng: np.random.Generator, x: Floats, n: int, how: str
) -> tuple[Cohort, NDArray[np.intp]]:
    """The first n lifetimes that this way of watching would see, and which they are."""
    if how == "late_entry":
        entry = np.maximum(rng.uniform(-2, 8, x.size), 0)
        seen = np.flatnonzero(x > entry)[:n]
        return _inspect(rng, x[seen], entry[seen])._replace(trunc_left=entry[seen]), seen
    x, time = x[:n], rng.uniform(0, 25, n)
    right = {"right_censored": x, "current_status": time}.get(how)
    if right is None:
        return _inspect(rng, x, np.zeros(n)), np.arange(n)
    left = x if how == "right_censored" else np.zeros(n)
    return Cohort(np.where(x <= time, left, time), np.where(x <= time, right, np.inf)), np.arange(n)


def with_covariates(
    n: int, seed: int = 0, how: str = "inspection", model: str = "ph"
) -> tuple[Cohort, Floats]:
    """Five covariates that act by `COEFFICIENTS` on the hazard ("ph") or the odds ("po")."""
    rng = np.random.default_rng(seed)
    size = 4 * n + 100 if how == "late_entry" else n
    design = np.column_stack([rng.random((size, 2)) < 0.5, rng.normal(size=(size, 3))]).astype(
        float
    )
    draw = rng.exponential(1, size)
    level = (draw if model == "ph" else np.expm1(draw)) * np.exp(-design @ COEFFICIENTS)
    cohort, seen = _watch(rng, 10 * level ** (1 / 1.5), n, how)
    return cohort, design[seen]


def with_modes(n: int, seed: int = 0, how: str = "inspection") -> tuple[Cohort, NDArray[np.str_]]:
    """Three independent Weibull modes. A unit that has not failed has the mode ""."""
    rng = np.random.default_rng(seed)
    size = 4 * n + 100 if how == "late_entry" else n
    lives = np.array([60.0, 30.0, 14.0]) * rng.weibull([0.7, 1.0, 3.0], (size, 3))
    cohort, seen = _watch(rng, lives.min(axis=1), n, how)
    mode = np.array(["early", "random", "wear"])[lives[seen].argmin(axis=1)]
    return cohort, np.where(np.isfinite(cohort.right), mode, "")
