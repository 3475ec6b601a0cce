"""What each kernel that runs in lanes gains by threads, timed within whole fits.

python -m benchmarks.comparisons.threads [ROWS [WORKLOAD ...]]
"""

import sys
from collections import defaultdict
from collections.abc import Callable
from time import perf_counter
from types import FrameType

from benchmarks.timing import fitter
from fastedf.kernels.ranges import range_sums

DISPATCH = range_sums.__code__  # every such kernel is called through this code
REPEATS = 5
# A kernel with less than this share of a fit is too brief to time.
LEAST_SHARE = 0.005


def seconds_by_kernel(call: Callable[[], object]) -> dict[str, float]:
    seconds: dict[str, float] = defaultdict(float)

    def watch(frame: FrameType, event: str, _: object) -> None:
        if frame.f_code is DISPATCH and event in ("call", "return"):
            name = frame.f_locals["compiled"].__name__
            seconds[name] += perf_counter() if event == "return" else -perf_counter()

    sys.setprofile(watch)
    try:
        call()
    finally:
        sys.setprofile(None)
    return seconds


def measure(name: str, n: int) -> dict[str, tuple[float, float]]:
    """Each kernel's least seconds in a serial and in a threaded fit."""
    fit = fitter(name, n)
    serial, threaded = [], []
    for _ in range(REPEATS):
        serial.append(seconds_by_kernel(lambda: fit(parallel=False)))
        threaded.append(seconds_by_kernel(lambda: fit(parallel=True)))
    best = {k: tuple(min(run[k] for run in runs) for runs in (serial, threaded)) for k in serial[0]}
    least = LEAST_SHARE * sum(times[0] for times in best.values())
    return {kernel: times for kernel, times in best.items() if times[0] >= least}


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 10**7
    print("| Workload | Kernel | Serial, ms | Serial / threaded |")
    for workload in sys.argv[2:] or ["inspection"]:
        for kernel, (alone, shared) in measure(workload, rows).items():
            print(f"| {workload} | {kernel} | {1e3 * alone:.0f} | {alone / shared:.2f} |")
