"""The time and memory of `regress` with five covariates and standard errors, and its peers' times.

    python -m benchmarks.comparisons.regression_speed [--rows 1000000] [--no-peers]

A peer that is not installed is skipped.
"""

import argparse
import subprocess
import tempfile
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from shutil import which

import numpy as np

import fastedf
from benchmarks.field import WATCHES, with_covariates
from benchmarks.timing import best_times, sorter
from benchmarks.workloads import Cohort, Floats

MODELS = {name: {"model": name} for name in ("ph", "po", "aft")} | {"efron": {"ties": "efron"}}
# Each peer's library and its call, on the columns left and right and the matrix x.
R_PEERS = {
    "coxph": ("survival", "coxph(Surv(left, left == right) ~ x)"),
    "survreg": ("survival", "survreg(Surv(left, left == right) ~ x)"),
    "icenReg": ("icenReg", "ic_sp(cbind(left, right) ~ ., data = data.frame(left, right, x))"),
}


def regression(cohort: Cohort, design: Floats, model: str) -> Floats:
    """From the raw arrays to the standard errors."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.NearTieWarning)
        result = fastedf.regress(fastedf.Sample(**cohort._asdict()), design, **MODELS[model])
    if not result.converged:
        raise RuntimeError(f"not converged: {result}")
    return result.se


def fitter(n: int, how: str, model: str) -> Callable[[], Floats]:
    return partial(regression, *with_covariates(n, 0, how, "po" if model == "po" else "ph"), model)


def peak_bytes(call: Callable[[], object]) -> int:
    """Above the input. The kernels allocate nothing, so NumPy's arrays are all there is."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_r(name: str, cohort: Cohort, design: Floats) -> float | None:
    library, call = R_PEERS[name]
    found = which("Rscript") and subprocess.run(
        ["Rscript", "-e", f"library({library})"], capture_output=True
    )
    if not found or found.returncode:
        return None
    script = f"""
        suppressMessages(library({library})); file <- commandArgs(TRUE)[1]
        data <- matrix(readBin(file, "double", file.size(file) / 8), nrow = {len(design)})
        left <- pmax(data[, 1], 0); right <- data[, 2]; x <- data[, -(1:2)]
        cat(system.time({call})[["elapsed"]])"""
    with tempfile.TemporaryDirectory() as folder:
        np.vstack([cohort.left, cohort.right, design.T]).tofile(file := Path(folder, "doubles"))
        return float(subprocess.check_output(["Rscript", "-e", script, file]).split()[-1])


def in_python(name: str, cohort: Cohort, design: Floats) -> float | None:
    if find_spec(name) is None:
        return None
    failed = cohort.left == cohort.right
    if name == "surpyval":
        from surpyval import CoxPH

        return timeit.timeit(lambda: CoxPH.fit(x=cohort.left, Z=design, c=1 - failed), number=1)
    from lifelines import CoxPHFitter

    columns = {f"x{k}": column for k, column in enumerate(design.T)}
    frame = fastedf.Table(columns | {"time": cohort.left, "failed": failed}).to_frame("pandas")
    return timeit.timeit(lambda: CoxPHFitter().fit(frame, "time", "failed"), number=1)


def beside_peers(n: int, how: str, peers: list[str], models: list[str]) -> None:
    data = with_covariates(n, 0, how)
    ours = best_times(*(partial(regression, *data, model) for model in models), repeats=2)
    for name in peers:
        seconds = (in_r if name in R_PEERS else in_python)(name, *data)
        if seconds is None:
            print(f"{name} is not installed")
            continue
        ratios = (
            f'{seconds / t:.1f} times "{m}" ({t:.2f} s)' for m, t in zip(models, ours, strict=True)
        )
        print(f"{name}, {n:,} rows, {how}: {seconds:.1f} s, {', '.join(ratios)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    print("| Watched by | Model | Seconds | Sorts | Bytes a row |\n" + "| --- " * 5 + "|")
    for how in WATCHES:
        for model in list(MODELS)[: 3 + (how == "right_censored")]:
            call = fitter(args.rows, how, model)
            seconds, sort = best_times(call, sorter(args.rows), repeats=1)
            figures = f"{seconds:.2f} | {seconds / sort:.1f} | {peak_bytes(call) / args.rows:.0f}"
            print(f"| `{how}` | `{model}` | {figures} |", flush=True)
    if not args.no_peers:
        beside_peers(args.rows // 10, "inspection", ["icenReg"], ["ph"])
        peers = ["coxph", "survreg", "surpyval", "lifelines"]
        beside_peers(args.rows, "right_censored", peers, ["ph", "efron", "aft"])


if __name__ == "__main__":
    main()
