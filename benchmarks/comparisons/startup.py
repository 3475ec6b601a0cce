"""The time of a whole process that makes one small fit, in multiples of Numba's own start-up.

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


def measure() -> tuple[float, float, float]:
    """The baseline's seconds, then the multiples for a warm and for an empty cache."""
    with tempfile.TemporaryDirectory() as folder:

        def run(name: str, cache: str | None = None) -> None:
            cache = cache or tempfile.mkdtemp(dir=folder)
            paths = {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": os.pathsep.join(sys.path)}
            paths["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
            subprocess.run([sys.executable, Path(folder, name)], env=os.environ | paths, check=True)

        Path(folder, "baseline.py").write_text(BASELINE)
        Path(folder, "fit.py").write_text(FIT)
        calls = partial(run, "baseline.py", folder), partial(run, "fit.py", folder)
        baseline, warm, cold = best_times(*calls, partial(run, "fit.py"), repeats=3)
    return baseline, warm / baseline, cold / baseline


if __name__ == "__main__":
    print("Baseline {:.2f} s; warm {:.2f} times that; first fit {:.2f} times".format(*measure()))
