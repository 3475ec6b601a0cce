"""Regimes that mix few failures and thin risk sets with intervals, grouping and truncation."""

import numpy as np
from numpy.random import Generator

from benchmarks.regimes import Regime, followed, inspected
from benchmarks.workloads import WORKLOADS, Cohort, Floats


def _visited(
    rng: Generator, x: Floats, entry: Floats | None, span: Floats, period: float
) -> Cohort:
    """Inspections at a phase of each unit's own, from its entry and for about `span`."""
    first = rng.uniform(0, period, x.size) + (0 if entry is None else entry)
    return inspected(x, first, period, np.ceil(span / period), entry)


def _in_classes(cohort: Cohort, width: float) -> Cohort:
    """Exact failures, put in classes of one width."""
    failed, right = cohort.left == cohort.right, width * np.ceil(cohort.right / width)
    return cohort._replace(left=np.where(failed, right - width, cohort.left), right=right)


def _seen_once(x: Floats, time: Floats) -> Cohort:
    return Cohort(np.where(x <= time, 0, time), np.where(x <= time, time, np.inf))


def _windowed(x: Floats, low: Floats | None, high: Floats) -> Cohort:
    seen = (x <= high) & (x > (0 if low is None else low))
    return Cohort(x[seen], x[seen], None if low is None else low[seen], high[seen])


def _blurred(rng: Generator, cohort: Cohort, width: float) -> Cohort:
    """Exact values in their windows, as intervals of one width at a random phase."""
    left = cohort.left - rng.uniform(0, width, cohort.left.size)
    start = 0 if cohort.trunc_left is None else cohort.trunc_left
    right = np.minimum(left + width, cohort.trunc_right)
    return cohort._replace(left=np.maximum(left, start), right=right)


def _late_entries(rng: Generator, x: Floats) -> Floats:
    return np.maximum(rng.uniform(-0.05, 10, x.size), 0)


def _young_inspected(rng: Generator, x: Floats) -> Cohort:
    return _visited(rng, x, None, rng.exponential(3, x.size), 1)


def _young_grouped(rng: Generator, x: Floats) -> Cohort:
    return _in_classes(followed(x, np.ceil(rng.exponential(3, x.size))), 1)


def _late_inspected(rng: Generator, x: Floats) -> Cohort:
    return _visited(rng, x, _late_entries(rng, x), np.full(x.size, 3.0), 1)


def _late_grouped(rng: Generator, x: Floats) -> Cohort:
    entry = np.ceil(2 * _late_entries(rng, x)) / 2
    return _in_classes(followed(x, entry + 3, entry), 0.5)


def _few_early_inspected(rng: Generator, x: Floats) -> Cohort:
    return _visited(rng, x, 30 * rng.beta(2, 2, x.size), np.full(x.size, 5.0), 1)


def _two_cohorts(rng: Generator, x: Floats) -> Cohort:
    """New units and old ones, and a few whose records bridge the ages between."""
    kind = rng.choice(3, x.size, p=[0.5, 0.495, 0.005])
    entry = np.array([0.0, 7.0, 0.0])[kind]
    return followed(x, np.array([4.0, 12.0, 12.0])[kind], entry)


def _exact_then_audited(rng: Generator, x: Floats) -> Cohort:
    """Failures under warranty are reported at once, and later ones found by a single audit."""
    audit = rng.uniform(1, 10, x.size)
    left, right = np.where(x <= audit, 1, audit), np.where(x <= audit, audit, np.inf)
    return Cohort(np.where(x <= 1, x, left), np.where(x <= 1, x, right))


def _delays(rng: Generator, x: Floats) -> Cohort:
    return _windowed(x, None, rng.uniform(0, 10, x.size))


def _delays_grouped(rng: Generator, x: Floats) -> Cohort:
    return _in_classes(_windowed(x, None, np.ceil(10 * rng.beta(1, 2, x.size))), 1)


def _windows(rng: Generator, x: Floats) -> Cohort:
    low = rng.uniform(-4, 16, x.size)
    return _windowed(x, np.maximum(low, 0), low + 5)


def _thin_windows(rng: Generator, x: Floats) -> Cohort:
    low = 20 * rng.beta(2, 2, x.size)
    return _windowed(x, low, low + 6)


def _workload(name: str) -> Regime:
    """A thousand rows of a workload, judged from one tail to the other."""

    def watch(rng: Generator, _: Floats) -> Cohort:
        return WORKLOADS[name](1000, int(rng.integers(2**32)))

    return Regime(1.5, 10, watch, 0, (1, 2, 4, 8, 14, 18, 22))


HARD_REGIMES = {
    "young_inspected": Regime(0.7, 20_000, _young_inspected, 30_000, (0.5, 5, 12, 16, 20)),
    "young_grouped": Regime(0.7, 20_000, _young_grouped, 30_000, (5, 12, 16, 20)),
    "late_inspected": Regime(0.7, 20_000, _late_inspected, 30_000, (0.2, 1, 3, 8)),
    "late_grouped": Regime(0.7, 20_000, _late_grouped, 30_000, (0.5, 1, 3, 8)),
    "few_early_inspected": Regime(1, 10, _few_early_inspected, 1_100, (3.5, 7, 12)),
    "two_cohorts": Regime(2, 70, _two_cohorts, 10_000, (3, 6, 8, 11)),
    "rare_seen_once": Regime(
        2, 100, lambda r, x: _seen_once(x, r.uniform(0, 10, x.size)), 10_000, (1, 2, 3, 5, 8)
    ),
    "rare_seldom_seen": Regime(
        2, 100, lambda r, x: _visited(r, x, None, np.full(x.size, 9), 3), 10_000, (1, 2, 3, 4, 6)
    ),
    "exact_then_audited": Regime(1.5, 200, _exact_then_audited, 5_000, (1, 2, 3, 5, 8)),
    "thirty_seen_once": Regime(
        3, 10, lambda r, x: _seen_once(x, r.uniform(2, 18, x.size)), 30, (5, 9, 12)
    ),
    "delays_blurred": Regime(2, 10, lambda r, x: _blurred(r, _delays(r, x), 1), 800, (2, 5, 8, 9)),
    "delays_grouped": Regime(2, 10, _delays_grouped, 1_500, (2, 5, 8, 9)),
    "windows": Regime(1.5, 10, _windows, 800, (1, 4, 8, 14, 18)),
    "thin_windows": Regime(1.5, 10, _thin_windows, 800, (3, 6, 10, 16)),
    "windows_blurred": Regime(
        1.5, 10, lambda r, x: _blurred(r, _windows(r, x), 1), 800, (1, 4, 8, 14, 18)
    ),
} | {name: _workload(name) for name in ("inspection", "current_status", "late_entry")}
