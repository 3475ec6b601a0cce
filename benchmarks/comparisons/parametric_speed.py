"""The time of a parametric fit and of its test, in seconds and in nonparametric fits.

python -m benchmarks.comparisons.parametric_speed [ROWS]
"""

import sys
import timeit
from functools import partial

import fastedf
from benchmarks.workloads import WORKLOADS

TASKS = {
    "`fit`": fastedf.fit,
    "Weibull": partial(fastedf.fit_parametric, dist="weibull"),
    "Gamma": partial(fastedf.fit_parametric, dist="gamma"),
    "Weibull test, `bins=10`": partial(fastedf.goodness_of_fit, dist="weibull", bins=10),
}


def main(rows: int = 1_000_000) -> None:
    print("| Workload |", " | ".join(TASKS), "|\n" + "| --- " * (len(TASKS) + 1) + "|")
    for name in ("right_censored", "inspection", "late_entry"):
        sample = fastedf.Sample(**WORKLOADS[name](rows)._asdict())
        times = [min(timeit.repeat(partial(t, sample), number=1, repeat=2)) for t in TASKS.values()]
        print(f"| `{name}` |", " | ".join(f"{t:.2f} s ({t / times[0]:.0f}×)" for t in times), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
