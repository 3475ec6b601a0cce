"""`fit_modes` in sorts, and in seconds beside SurPyval and R's survival.

    python -m benchmarks.comparisons.modes_speed [--rows 1000 100000] [--peers-only]

A peer that is not installed is skipped. In brackets is the greatest difference between its
incidences and ours, beyond the bounds that the maximum leaves open, at a few times.
"""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np

from benchmarks import bench_modes
from benchmarks.comparisons.peer_fits import QUICK_SECONDS, _timed
from benchmarks.field import WATCHES, with_modes
from benchmarks.workloads import Cohort, Floats

MODES = ["early", "random", "wear"]
TIMES = np.array([3.0, 6.0, 9.0, 12.0])
# A peer that takes more seconds than this, or that many times ours, is not given more rows.
PATIENCE, MOST_LEAD = 2.0, 100

R_SCRIPT = f"""
    suppressMessages(library(survival)); file <- commandArgs(TRUE)[1]
    data <- matrix(readBin(file, "double", file.size(file) / 8), ncol = 2); times <- c()
    while (length(times) < 20 && sum(times) < {QUICK_SECONDS}) {{
        start <- Sys.time()
        fit <- survfit(Surv(data[, 1], factor(data[, 2], 0:3)) ~ 1, se.fit = FALSE)
        times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
    }}
    at <- findInterval(c({", ".join(map(str, TIMES))}), fit$time)
    writeBin(c(min(times), fit$pstate[at, -1]), file)"""


def surpyval(cohort: Cohort, modes: np.ndarray) -> tuple[float, Floats] | None:
    from surpyval.univariate.competing_risks import CompetingRisks

    left, right, entry, _ = cohort
    if entry is not None:  # it refuses late entry with intervals
        return None
    exact = np.isinf(right)[left != right].all()
    ends = {"x": left} if exact else {"xl": left, "xr": right}
    causes = np.where(modes == "", None, modes.astype(object))
    seconds, model = _timed(lambda: CompetingRisks.fit(e=causes, how="Kaplan-Meier", **ends))
    return seconds, np.array([model.cif(TIMES, mode) for mode in MODES])


def survival(cohort: Cohort, modes: np.ndarray) -> tuple[float, Floats] | None:
    if not np.isinf(cohort.right)[cohort.left != cohort.right].all():  # it takes exact times alone
        return None
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "doubles")
        np.append(cohort.left, np.searchsorted(["", *MODES], modes)).tofile(file)
        subprocess.run(["Rscript", "-e", R_SCRIPT, file], check=True, capture_output=True)
        answer = np.fromfile(file)
    return answer[0], answer[1:].reshape(len(MODES), -1)


def installed() -> dict:
    """The peers that run here."""
    found = {}
    for name, peer in ("SurPyval", surpyval), ("R's survival", survival):
        try:
            peer(*with_modes(100, 0, "right_censored"))
        except (ImportError, OSError, subprocess.CalledProcessError):
            print(f"{name} is skipped, since it does not run here.\n")
        else:
            found[name] = peer
    return found


def beside_peers(sizes: list[int]) -> None:
    peers = installed()
    print(f"| Way of watching | Rows | {' | '.join(['fastedf', *peers])} |")
    print("| --- |" + " ---: |" * (2 + len(peers)))
    for how in WATCHES:
        too_slow = set()
        bench_modes.fitter(*with_modes(1000, 0, how))()  # which compiles what it needs
        for n in sizes:
            cohort, modes = with_modes(n, 0, how)
            seconds, ours = _timed(bench_modes.fitter(cohort, modes))
            low, high = np.transpose([ours.cdf_bounds(TIMES, mode) for mode in MODES], (1, 0, 2))
            cells = [f"{seconds:.2g} s"]
            for name, peer in peers.items():
                if name in too_slow or (answer := peer(cohort, modes)) is None:
                    cells.append("not run" if name in too_slow else "refused")
                    continue
                error = np.abs(answer[1] - answer[1].clip(low, high)).max()
                cells.append(f"{answer[0]:.2g} s ({error:.0e})")
                too_slow |= {name} if answer[0] > min(PATIENCE, MOST_LEAD * seconds) else set()
            print(f"| `{how}` | {n:,} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", nargs="+", type=int, default=[1000, 10_000, 100_000, 1_000_000])
    parser.add_argument("--peers-only", action="store_true")
    args = parser.parse_args()
    if not args.peers_only:
        bench_modes.main()
        print()
    warnings.simplefilter("ignore")
    beside_peers(args.rows)


if __name__ == "__main__":
    main()
