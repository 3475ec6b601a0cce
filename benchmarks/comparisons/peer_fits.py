"""Each peer's fit of a cohort, with its default settings, as seconds and masses at points."""

import importlib.util
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from benchmarks.workloads import WORKLOADS, Cohort, Floats

BEYOND = 1e300  # where the mass past the last observation is put
QUICK_SECONDS = 2.0  # a quicker fit is repeated, and its best time counts
UNTRUNCATED = list(WORKLOADS)[:6]

Curve = tuple[float, Floats, Floats]


class Peer(NamedTuple):
    fit: Callable[[Cohort, float], Curve]
    workloads: list[str]
    in_r: bool = False


def _timed(call: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < 20 and sum(times[1:] or times) < QUICK_SECONDS:
        start = perf_counter()
        result = call()
        times.append(perf_counter() - start)
    return min(times), result


def _from_survival(seconds: float, times: Floats, survival: Floats) -> Curve:
    mass = np.maximum(-np.diff(survival, prepend=1.0, append=0.0), 0)
    return seconds, np.minimum(np.append(times, BEYOND), BEYOND), mass


def surpyval(cohort: Cohort, _: float) -> Curve:
    from surpyval import KaplanMeier, Turnbull

    left, right, low, high = cohort
    if high is None and (censored := np.isinf(right))[left != right].all():
        seconds, model = _timed(lambda: KaplanMeier.fit(x=left, c=censored * 1))
    else:
        options = {"tl": low, "tr": high, "turnbull_estimator": "Kaplan-Meier"}
        seconds, model = _timed(lambda: Turnbull.fit(xl=left, xr=right, **options))
    return _from_survival(seconds, model.x, model.R)


def lifelines(cohort: Cohort, _: float) -> Curve:
    from lifelines import KaplanMeierFitter
    from lifelines.fitters.npmle import npmle

    left, right = np.maximum(cohort.left, 0), cohort.right
    if np.isinf(right)[left != right].all():
        seconds, model = _timed(lambda: KaplanMeierFitter().fit(left, left == right))
        return _from_survival(seconds, model.timeline, model.survival_function_.values[:, 0])
    closed_left = np.where(left == right, left, np.nextafter(left, np.inf))
    seconds, (mass, intervals) = _timed(lambda: npmle(closed_left, right))
    return seconds, np.minimum([interval.right for interval in intervals], BEYOND), mass


def statsmodels(cohort: Cohort, _: float) -> Curve:
    from statsmodels.duration.survfunc import SurvfuncRight

    died = cohort.left == cohort.right
    seconds, model = _timed(lambda: SurvfuncRight(cohort.left, died))
    return _from_survival(seconds, model.surv_times, model.surv_prob)


def scipy(cohort: Cohort, _: float) -> Curve:
    from scipy.stats import CensoredData, ecdf

    censored = cohort.left != cohort.right
    seconds, model = _timed(lambda: ecdf(CensoredData.right_censored(cohort.left, censored)).sf)
    return _from_survival(seconds, model.quantiles, model.probabilities)


def _in_r(package: str, call: str, right: str, mass: str) -> Callable[[Cohort, float], Curve]:
    script = f"""
        suppressMessages(library({package})); file <- commandArgs(TRUE)[1]
        data <- matrix(readBin(file, "double", file.size(file) / 8), ncol = 2); times <- c()
        while (length(times) < 20 && sum(times) < {QUICK_SECONDS}) {{
            start <- Sys.time(); fit <- {call}
            times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
        }}
        writeBin(c(min(times), {right}, {mass}), file)"""

    def fit(cohort: Cohort, limit: float) -> Curve:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "doubles")
            np.append(np.maximum(cohort.left, 0), cohort.right).tofile(file)
            command = ["Rscript", "-e", script, file]
            subprocess.run(command, check=True, capture_output=True, timeout=limit)
            answer = np.fromfile(file)
        points, mass = answer[1:].reshape(2, -1)
        return answer[0], np.minimum(points, BEYOND), mass

    return fit


PEERS = {
    "surpyval": Peer(surpyval, list(WORKLOADS)),
    "lifelines": Peer(lifelines, UNTRUNCATED),
    "statsmodels": Peer(statsmodels, ["right_censored"]),
    "scipy": Peer(scipy, ["right_censored"]),
    "icenReg": Peer(
        _in_r("icenReg", "ic_np(data)", "fit$T_bull_Intervals[2, ]", "fit$p_hat"), UNTRUNCATED, True
    ),
    "npsurv": Peer(_in_r("npsurv", "npsurv(data)", "fit$f$right", "fit$f$p"), UNTRUNCATED, True),
}


def is_installed(name: str) -> bool:
    if not PEERS[name].in_r:
        return importlib.util.find_spec(name) is not None
    command = ["Rscript", "-e", f"library({name})"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )
