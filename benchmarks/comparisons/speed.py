"""Each workload's cost in sorts, with and without threads.

python -m benchmarks.comparisons.speed [ROWS [WORKLOAD ...]]
"""

import sys
from functools import partial
from typing import NamedTuple

from benchmarks.timing import NAMES, best_times, fitter, sorter


class Speed(NamedTuple):
    sort: float
    default: float
    serial: float
    threaded: float
    rounds: int


def measure(name: str, n: int) -> Speed:
    fit = fitter(name, n)
    fits = [partial(fit, parallel=parallel) for parallel in (None, False, True)]
    rounds = fit(parallel=True).n_iter  # also loads the kernels
    return Speed(*best_times(sorter(n), *fits, repeats=max(5, min(30, 8 * 10**6 // n))), rounds)


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 10**6
    print("| Workload | Sort, s | Fit, s | Sorts | Rounds | Serial / threaded | Default / best |")
    for workload in sys.argv[2:] or NAMES:
        sort, default, serial, threaded, n_iter = measure(workload, rows)
        print(
            f"| {workload} | {sort:.3f} | {default:.3f} | {default / sort:.2f} | {n_iter} "
            f"| {serial / threaded:.2f} | {default / min(serial, threaded):.2f} |",
            flush=True,
        )
