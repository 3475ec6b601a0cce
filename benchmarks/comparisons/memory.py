"""Peak memory of a fit above its input, in a fresh process that reads the input from disk.

python -m benchmarks.comparisons.memory [ROWS [WORKLOAD ...]]
"""

import multiprocessing
import resource
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from time import perf_counter

import numpy as np

import fastedf
from benchmarks.timing import COHORTS

ROWS_IN_CHUNK = 10**7


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage also counts the process that started this one
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _fit_from(folder: Path, name: str) -> tuple[int, int, float]:
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)
    fastedf.fit(**COHORTS[name](100_000, 0)._asdict(), parallel=True)  # loads the kernels
    columns = {file.name: np.fromfile(file) for file in folder.iterdir()}
    before, start = _peak_bytes(), perf_counter()
    estimate = fastedf.fit(**columns)
    if not (estimate.converged and estimate.mass.size):
        raise RuntimeError(f"{name} has not converged: {estimate}")
    return before, _peak_bytes(), perf_counter() - start


def measure(name: str, n: int) -> tuple[float, float, float]:
    """Bytes a row above the input, the whole process's peak in GiB, and seconds."""
    with tempfile.TemporaryDirectory() as folder:
        for seed, first in enumerate(range(0, n, ROWS_IN_CHUNK)):
            cohort = COHORTS[name](min(ROWS_IN_CHUNK, n - first), seed)
            for column, values in cohort._asdict().items():
                if values is not None:
                    with Path(folder, column).open("ab") as file:
                        values.tofile(file)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as worker:
            before, peak, seconds = worker.submit(_fit_from, Path(folder), name).result()
    return (peak - before) / n, peak / 2**30, seconds


if __name__ == "__main__":
    rows = int(float(sys.argv[1])) if sys.argv[1:] else 10**7
    for workload in sys.argv[2:] or COHORTS:
        figures = measure(workload, rows)
        print(
            "{:20} {:6.0f} bytes a row, peak {:.2f} GiB, {:.1f} s".format(workload, *figures),
            flush=True,
        )
