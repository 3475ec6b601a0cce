"""The size and the power of `goodness_of_fit` at the 5% level, by simulation.

    python -m benchmarks.studies.gof_size [SAMPLES]

Size is the share of samples in which a true model is rejected. Power is that share for a false
model, beside the mean of what `GoodnessOfFitResult.power` predicts.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import fastedf
from benchmarks.workloads import WORKLOADS

LEVEL = 0.05
WEIBULL = stats.weibull_min(1.5, scale=10)  # the workloads' lifetimes
VISITS = np.array([0, 2, 4, 6, 8, 11, 14, 18, np.inf])

Draw = Callable[[Any, int, np.random.Generator], fastedf.Sample]


def _between_visits(x, last, visits=VISITS):
    """The class of each lifetime, or the visit after which it was lost."""
    place = np.searchsorted(visits, x)
    return np.where(x > last, last, visits[place - 1]), np.where(x > last, np.inf, visits[place])


def losses(truth, n, rng):
    """Scheduled visits, at which some units are lost."""
    last = rng.choice([6, 11, 18], n, p=[0.2, 0.2, 0.6])
    return fastedf.Sample(*_between_visits(truth.rvs(n, random_state=rng), last))


def table_1(truth, n, rng):
    """The classes of Turnbull and Weiss's Table 1, with about its losses."""
    visits = np.array([0, 1, 1.7, 2, 3, 3.6, 4, 5, np.inf])
    last = rng.choice([1.7, 3.6, 5], n, p=[0.22, 0.18, 0.6])
    return fastedf.Sample(*_between_visits(truth.rvs(n, random_state=rng), last, visits))


def missed_visits(truth, n, rng):
    """Each unit misses three visits in ten."""
    x, kept = truth.rvs(n, random_state=rng)[:, None], rng.random((n, len(VISITS))) < 0.7
    left = np.where(kept & (x > VISITS), VISITS, 0).max(axis=1)
    return fastedf.Sample(left, np.where(kept & (x <= VISITS), VISITS, np.inf).min(axis=1))


def entry_at_visits(truth, n, rng):
    x, entry = truth.rvs(3 * n, random_state=rng), rng.choice(VISITS[:5], 3 * n)
    seen = np.flatnonzero(x > entry)[:n]
    return fastedf.Sample(*_between_visits(x[seen], 18), trunc_left=entry[seen])


def recalled_counts(truth, n, rng):
    """Whole numbers, right-censored at an interview; a fifth of the others are forgotten."""
    x, age = truth.rvs(n, random_state=rng), rng.integers(3, 9, n)
    left = np.where(x > age, age, np.where(rng.random(n) < 0.2, -np.inf, x))
    return fastedf.Sample(left, np.where(x > age, np.inf, np.where(np.isinf(left), age, x)))


def censored_anywhere(truth, n, rng):
    x, limit = truth.rvs(n, random_state=rng), rng.uniform(0, 25, n)
    return fastedf.Sample.from_events(np.minimum(x, limit), x <= limit)


def workload(name: str) -> Draw:
    def draw(truth, n, rng):
        return fastedf.Sample(**WORKLOADS[name](n, rng.integers(2**32))._asdict())

    return draw


class Case(NamedTuple):
    data: str
    draw: Draw
    n: int
    model: Any = "weibull"
    truth: Any = WEIBULL
    bins: int | None = None


SIZES = [
    Case("Table 1's classes and losses", table_1, 100, truth=stats.weibull_min(2.55, scale=4.6)),
    Case("Visits with losses", losses, 300),
    Case("Visits with losses", losses, 300, WEIBULL),
    Case("Missed visits", missed_visits, 300),
    Case("Entry at visits", entry_at_visits, 300),
    Case("Doubly censored counts", recalled_counts, 500, "nbinom", stats.nbinom(4, 0.45)),
    *(
        Case(f"`{name}`", workload(name), n, bins=6)
        for name, n in [
            ("right_censored", 300),
            ("right_censored", 3000),
            ("inspection", 300),
            ("doubly_censored", 300),
            ("late_entry", 300),
            ("doubly_truncated", 300),
            ("windowed_inspection", 300),
            ("current_status", 300),
        ]
    ),
]
POWERS = [
    Case("Visits with losses", losses, 300, "exponential", stats.weibull_min(1.15, scale=10)),
    Case("Visits with losses", losses, 300, "lognormal"),
    Case("Missed visits", missed_visits, 300, "loglogistic"),
    Case("Entry at visits", entry_at_visits, 300, "exponential", stats.weibull_min(1.2, scale=10)),
    Case("Doubly censored counts", recalled_counts, 300, "poisson", stats.nbinom(20, 0.8)),
    Case("`right_censored`", censored_anywhere, 1000, "loglogistic", bins=6),
]


def simulate(case: Case, samples: int, *, predict: bool) -> tuple[float, float, float]:
    """The shares of samples rejected and warned of, and the mean predicted power."""
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(samples):
        sample = case.draw(case.truth, case.n, rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            test = fastedf.goodness_of_fit(sample, case.model, bins=case.bins)
        predicted = test.power(case.truth, alpha=LEVEL) if predict else np.nan
        outcomes.append((test.pvalue < LEVEL, bool(caught), predicted))
    return tuple(np.mean(outcomes, axis=0))


def _row(case: Case, *cells: str) -> None:
    model = case.model if isinstance(case.model, str) else "frozen Weibull"
    data = case.data + (f", `bins={case.bins}`" if case.bins else "")
    print("|", " | ".join([data, f"{case.n:,}", model, *cells]), "|", flush=True)


def main(samples: int = 1000) -> None:
    print("| Data | Units | Model | Size | Warned |\n| --- | --- | --- | --- | --- |")
    for case in SIZES:
        rejected, warned, _ = simulate(case, samples, predict=False)
        _row(case, f"{rejected:.1%}", f"{warned:.0%}")
    print("\n| Data | Units | Model | Truth | Power | Predicted |\n" + "| --- " * 6 + "|")
    for case in POWERS:
        rejected, _, predicted = simulate(case, samples, predict=True)
        truth = f"`{case.truth.dist.name}({', '.join(map(str, case.truth.args))})`"
        _row(case, truth, f"{rejected:.1%}", f"{predicted:.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
