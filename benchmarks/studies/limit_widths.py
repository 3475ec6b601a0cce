"""How wide the default 95% limits are, beside those that they should not much exceed.

    python -m benchmarks.studies.limit_widths [SAMPLES]

It prints the ratio of the median widths at each time: on exact failures to a beta product drawn by
Monte Carlo, and on the untruncated workloads of 1,000 rows to the "binomial" limits.
"""

import sys
import warnings
from collections.abc import Iterable

import numpy as np

import fastedf
from benchmarks.regimes import REGIMES
from benchmarks.workloads import WORKLOADS, Cohort, Floats

EXACT = [name for name in REGIMES if name != "own_phase"]
UNTRUNCATED = list(WORKLOADS)[:6]
TIMES = (4.0, 8.0, 14.0)
N_DRAWS, N_MOMENTS = 4000, 2000


def beta_product_widths(cohort: Cohort, times: tuple[float, ...]) -> Floats:
    """Its extra factor has the size that the risk set exceeds for 97.5% of the time so far."""
    exits, failed, entries = cohort.left, np.isfinite(cohort.right), cohort.trunc_left
    if cohort.trunc_right is not None:
        exits, entries, times = -exits, -cohort.trunc_right, tuple(-t for t in times)
    entries = np.sort(np.zeros(len(exits)) if entries is None else entries)
    deaths, exits, rng = np.sort(exits[failed]), np.sort(exits), np.random.default_rng(0)

    def at_risk(t: Floats) -> Floats:
        return entries.searchsorted(t) - exits.searchsorted(t)

    widths = []
    for t in times:
        # The logarithm of a beta variable with the shapes n and 1 is exponential.
        sizes = at_risk(deaths[deaths <= t])
        hazard = rng.standard_exponential((N_DRAWS, len(sizes))) @ (1 / sizes)
        thin = np.quantile(at_risk(np.linspace(entries[0], t, N_MOMENTS)[1:]), 0.025)
        extra = rng.standard_exponential(N_DRAWS) / thin if thin else np.inf
        high, low = np.quantile(np.exp(-hazard), 0.975), np.quantile(np.exp(-hazard - extra), 0.025)
        widths.append(high - low)
    return np.array(widths)


def widths(cohort: Cohort, times: tuple[float, ...], method: str = "auto") -> Floats:
    low, high = fastedf.fit(**cohort._asdict()).confidence_interval(times, method=method)
    return high - low


def report(name: str, pairs: Iterable[tuple[Floats, Floats]]) -> None:
    ours, theirs = np.median(list(pairs), axis=0)
    print(f"{name:20}", *(f"{ratio:.2f}" for ratio in ours / theirs), flush=True)


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 500)
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)
    print("Against the beta product")
    for name in EXACT:
        cohorts, times = map(REGIMES[name].draw, seeds), REGIMES[name].times
        report(name, ((widths(c, times), beta_product_widths(c, times)) for c in cohorts))
    print('Against "binomial"')
    for name in UNTRUNCATED:
        cohorts = (WORKLOADS[name](1000, seed) for seed in seeds)
        report(name, ((widths(c, TIMES), widths(c, TIMES, "binomial")) for c in cohorts))
