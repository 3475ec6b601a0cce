"""A parametric fit, its limits and a forecast on a million rows, in sorts.

python -m benchmarks.comparisons.parametric_speed [--rows N] [--workloads NAME ...] [--cpu]

The targets are 4 sorts for a fit, and 20 for the limits and for the forecast. The limits are those
of both parameters, two quantiles and 20 times, and the forecast is of 12 horizons.
"""

import argparse
import time
import timeit
import warnings
from functools import partial

import numpy as np

import fastedf
from benchmarks.field import FIELD
from benchmarks.timing import sorter
from benchmarks.workloads import WORKLOADS

COHORTS = WORKLOADS | FIELD
FAMILIES = ["weibull", "lognormal", "loglogistic", "exponential", "sev", "normal", "logistic"]


def all_limits(model: fastedf.ParametricFit) -> None:
    for name in model.se:
        model.param_interval(name)
    model.quantile_interval([0.1, 0.5])
    model.confidence_interval(model.quantile(np.linspace(0.01, 0.9, 20)))


def year_ahead(model: fastedf.ParametricFit) -> None:
    fastedf.forecast(model, model.quantile(0.5) * np.arange(1, 13) / 100, shipments=[1000])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--workloads", nargs="+", default=list(COHORTS), choices=COHORTS)
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    args = parser.parse_args()
    timer = time.process_time if args.cpu else time.perf_counter
    # On some cohorts a wrong family has its supremum at infinity.
    warnings.simplefilter("ignore", fastedf.NotAttainedWarning)

    def seconds(call, repeats=2):
        return min(timeit.repeat(call, timer=timer, number=1, repeat=repeats))

    heads = [*FAMILIES, "Weibull's limits", "Weibull's forecast"]
    print(f"| Workload | {' | '.join(heads)} |\n| --- |{' ---: |' * len(heads)}")
    for name in args.workloads:
        fit = partial(fastedf.fit_parametric, fastedf.Sample(**COHORTS[name](args.rows)._asdict()))
        sort = seconds(sorter(args.rows))
        times = [seconds(partial(fit, family)) for family in FAMILIES]
        # A fit keeps what its limits have worked out, so each is timed on a new one.
        times += [seconds(partial(task, fit("weibull")), 1) for task in (all_limits, year_ahead)]
        print(f"| `{name}` | {' | '.join(f'{t / sort:.1f}' for t in times)} |", flush=True)


if __name__ == "__main__":
    main()
