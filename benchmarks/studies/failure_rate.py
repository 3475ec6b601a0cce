"""How often the limits of the failure rate miss the truth on each side.

python -m benchmarks.studies.failure_rate [SAMPLES [CASE ...]]
"""

import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import fastedf
from benchmarks.field import FIELD
from benchmarks.regimes import REGIMES, Regime, followed, inspected
from benchmarks.workloads import WORKLOADS, Cohort, Floats


class Case(NamedTuple):
    """A way to draw a cohort, its true cumulative hazard, and edges; None for the default ones."""

    draw: Callable[[int], Cohort]
    hazard: Callable[[Floats], Floats]
    edges: tuple[float, ...] | None


def weibull(shape: float, scale: float) -> Callable[[Floats], Floats]:
    return lambda t: (t / scale) ** shape


def of_regime(regime: Regime, *edges: float) -> Case:
    return Case(regime.draw, weibull(regime.shape, regime.scale), edges)


def of_workload(name: str, n: int, *edges: float) -> Case:
    draw = (WORKLOADS | FIELD)[name]
    return Case(lambda seed: draw(n, seed), weibull(1.5, 10), edges or None)


def bathtub_hazard(t: Floats) -> Floats:
    return 0.02 * (t / 100) ** 0.4 + t / 20_000 + (t / 1500) ** 5


def bathtub(n: int, seed: int) -> Cohort:
    """Early failures, a floor and wear-out, in a fleet of every age up to 1,200."""
    rng = np.random.default_rng(seed)
    scales = np.array([100 * 50**2.5, 20_000, 1500])
    lives = (scales * rng.weibull([0.4, 1, 5], (n, 3))).min(axis=1)
    return followed(lives, rng.uniform(0, 1200, n))


def yearly(seed: int) -> Cohort:
    """Every unit is inspected at 2, 4, 6, 8 and 10."""
    x = 10 * np.random.default_rng(seed).weibull(1.5, 500)
    return inspected(x, np.full(500, 2.0), 2, 5)


CASES = {
    "rare_failures": of_regime(REGIMES["rare_failures"], 0, 0.5, 1, 1.3, 2, 5, 9, 9.9),
    "young_fleet": of_regime(REGIMES["young_fleet"], 0, 0.1, 1, 5, 12, 16, 20),
    "late_records": of_regime(REGIMES["late_records"], 0, 0.2, 1, 3, 8, 12.5),
    "own_phase": of_regime(REGIMES["own_phase"], 0, 0.6, 1, 1.3, 2, 4, 4.3, 8),
    "steady_entry": of_regime(REGIMES["steady_entry"], 0, 1, 1.1, 4, 8, 16),
    "few_early_entrants": of_regime(REGIMES["few_early_entrants"], 1, 3.5, 7, 12, 25, 30),
    "fifteen_units": of_regime(REGIMES["fifteen_units"], 0, 2, 5, 9, 12, 15),
    "short_delays": Case(
        REGIMES["short_delays"].draw,
        lambda t: -np.log((np.exp(-((t / 10) ** 2)) - np.exp(-1)) / (1 - np.exp(-1))),
        (0, 1, 2, 5, 8, 9),
    ),
    "right_censored": of_workload("right_censored", 2000, 0, 0.1, 2, 5, 10, 20, 24),
    "inspection": of_workload("inspection", 500, 0, 0.5, 2, 5, 5.3, 6, 10, 16),
    "current_status": of_workload("current_status", 1000, 0, 1, 3, 5, 5.5, 7, 12, 20),
    "doubly_censored": of_workload("doubly_censored", 300, 0, 1, 3, 5, 5.5, 10, 15),
    "late_entry": of_workload("late_entry", 500, 0, 1, 3, 6, 6.5, 10, 20),
    "jittered": of_workload("jittered", 500, 0, 3, 4, 5, 6, 10, 12, 21),
    "doubly_truncated": of_workload("doubly_truncated", 500, 0, 1, 3, 6, 6.5, 10, 15),
    "edges_at_inspections": Case(yearly, weibull(1.5, 10), (0, 2, 4, 8, 10)),
    "edges_inside_cells": Case(yearly, weibull(1.5, 10), (0, 1, 2.1, 3.9, 7, 9.9)),
    "bathtub_default_edges": Case(lambda seed: bathtub(3000, seed), bathtub_hazard, None),
    "inspection_default_edges": of_workload("inspection", 500),
    "current_status_default_edges": of_workload("current_status", 1000),
}


def misses(case: Case, n_samples: int) -> tuple[Floats, Floats]:
    """For each period, the shares of samples whose low limit is too high and high limit too low.

    The default edges differ from sample to sample, so their periods are pooled.
    """
    found = []
    for seed in range(n_samples):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fastedf.FastEDFWarning)
            table = fastedf.fit(**case.draw(seed)._asdict()).failure_rate(case.edges)
        truth = (case.hazard(table.right) - case.hazard(table.left)) / (table.right - table.left)
        missed = np.array([table.low > truth, table.high < truth])
        found.append(missed if case.edges else missed.mean(axis=1, keepdims=True))
    above, below = np.mean(found, axis=0)
    return above, below


def main(n_samples: int = 2000, *names: str) -> None:
    print(f"Percent of {n_samples} samples missed by 95% limits, for each period\n")
    print("| Case | Low limit too high | High limit too low |\n| --- | --- | --- |")
    for name in names or CASES:
        sides = misses(CASES[name], n_samples)
        cells = [" ".join(f"{100 * share:.1f}" for share in side) for side in sides]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
