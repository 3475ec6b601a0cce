"""Each cohort's cost in sorts of two million doubles: the fit at each size, and the whole answer.

python -m benchmarks.comparisons.speed [--rows N ...] [--workloads NAME ...]
"""

import argparse
from functools import partial
from typing import NamedTuple

from benchmarks.timing import NAMES, answerer, best_times, fitter, sorter


class Speed(NamedTuple):
    default: float
    serial: float
    threaded: float


def measure(name: str, n: int) -> Speed:
    """Seconds with each choice of threads."""
    fit = fitter(name, n)
    return Speed(*best_times(*(partial(fit, parallel=choice) for choice in (None, False, True))))


def in_sorts(name: str, sizes: list[int], repeats: int) -> list[float]:
    """The fit at each size, and then the whole answer at the last. Beyond a million rows, the unit
    is a sort of two doubles a row."""
    fits = [fitter(name, n) for n in sizes]
    calls = sorter(max(10**6, *sizes)), *fits, answerer(fits[-1])
    sort, *seconds = best_times(*calls, repeats=repeats)
    return [each / sort for each in seconds]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=float, nargs="+", default=[1e3, 1e4, 1e5, 1e6])
    parser.add_argument("--workloads", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--repeats", type=int, default=2)
    args = parser.parse_args()
    rows = [int(n) for n in args.rows]
    print("| Cohort |", *(f"{n:,} rows |" for n in rows), "Whole answer |")
    for workload in args.workloads:
        figures = in_sorts(workload, rows, args.repeats)
        print(f"| `{workload}` |", *(f"{figure:.3g} |" for figure in figures), flush=True)
