"""The time of a whole process that fits a sample, in multiples of Numba's own start-up.

python -m benchmarks.comparisons.startup
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import best_times

BASELINE = """
import numba
@numba.njit(cache=True)
def kernel(x):
    return x + 1
kernel(1)
"""
FIT = """
import fastedf
from benchmarks.workloads import inspection
assert fastedf.fit(**inspection(100)._asdict()).converged
"""
FIRST = """
import fastedf
from benchmarks.workloads import inspection
print(fastedf.fit(**inspection(10**6)._asdict()).summary(), file=open(__file__ + ".txt", "w"))
"""


def measure() -> tuple[float, float, float]:
    """The baseline's seconds, then the multiples for 100 rows with a warm cache, and for a
    million rows and their summary with an empty one."""
    with tempfile.TemporaryDirectory() as folder:

        def run(name: str, cache: str | None = None) -> None:
            cache = cache or tempfile.mkdtemp(dir=folder)
            paths = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": os.pathsep.join(sys.path)}
            paths["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
            subprocess.run([sys.executable, Path(folder, name)], env=os.environ | paths, check=True)

        Path(folder, "baseline.py").write_text(BASELINE)
        Path(folder, "fit.py").write_text(FIT)
        Path(folder, "first.py").write_text(FIRST)
        calls = partial(run, "baseline.py", folder), partial(run, "fit.py", folder)
        baseline, warm, cold = best_times(*calls, partial(run, "first.py"), repeats=1)
    return baseline, warm / baseline, cold / baseline


if __name__ == "__main__":
    print("Baseline {:.2f} s; warm {:.2f} times that; first fit {:.2f} times".format(*measure()))
