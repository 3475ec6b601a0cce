"""Where a fit's time goes: what it would cost without iterating, and what each iteration adds.

    python -m benchmarks.comparisons.phases [--rows N] [--workloads NAME ...]

A round shrinks the problem to a working set and checks every cell. A step is Newton's, on that set.
The shares come from a profile, which slows Python and not the kernels, so the kernels' sorts are
its own figure and the others are scaled to the time of a plain run.
"""

import argparse
import cProfile
import pstats
from collections.abc import Callable
from pathlib import Path

from benchmarks.timing import NAMES, best_times, fitter, sorter
from fastedf import kernels
from fastedf.solver import working_set
from fastedf.solver.newton import newton_step
from fastedf.solver.problem import Problem

HEADER = "Cohort", "Cells with mass", "Sorts", "In kernels", "Without iterating", "Rounds", "Steps"


def _key(function: Callable[..., object]) -> tuple[str, int, str]:
    code = function.__code__
    return code.co_filename, code.co_firstlineno, code.co_name


def _is_kernel(file: str) -> bool:
    return Path(file).parent == Path(kernels.__file__).parent and Path(file).stem != "threads"


def phases(name: str, n: int) -> list[str]:
    fit = fitter(name, n)
    n_cells, (sort, seconds) = len(fit().mass), best_times(sorter(10**6), fit)
    profiles = [cProfile.Profile() for _ in range(3)]
    for profile in profiles:
        profile.runcall(fit)
    stats = min(map(pstats.Stats, profiles), key=lambda stats: stats.total_tt)
    (_, _, _, iterating, _), checks, steps = (
        stats.stats.get(_key(function), (0, 0, 0, 0, 0))
        for function in (working_set.iterate, Problem.check, newton_step)
    )
    in_kernels = sum(own for (file, *_), (_, _, own, *_) in stats.stats.items() if _is_kernel(file))
    scale = seconds / stats.total_tt / sort
    return [
        f"`{name}`",
        f"{n_cells:,}",
        f"{seconds / sort:.2g}",
        f"{in_kernels / sort:.2g}",
        f"{(stats.total_tt - iterating) * scale:.2g}",
        f"{checks[0]} ({(iterating - steps[3]) * scale:.2g})",
        f"{steps[0]} ({steps[3] * scale:.2g})",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=float, default=1e6)
    parser.add_argument("--workloads", nargs="+", choices=NAMES, default=NAMES)
    args = parser.parse_args()
    print(f"| {' | '.join(HEADER)} |\n| --- |{' ---: |' * (len(HEADER) - 1)}")
    for workload in args.workloads:
        print(f"| {' | '.join(phases(workload, int(args.rows)))} |", flush=True)
