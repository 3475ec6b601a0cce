"""The cost of `fit_modes` on a million rows, in sorts.

    python -m benchmarks.bench_modes

The target is at most 15 with three modes, and no more than in proportion with twenty.
"""

import warnings

import numpy as np

import fastedf
from benchmarks.field import WATCHES, with_modes
from benchmarks.timing import best_times, sorter

N_ROWS = 1_000_000


def cohort_with(n_modes, how, n_rows=N_ROWS):
    """`with_modes`, with each of its three modes split at random to make up the number."""
    cohort, modes = with_modes(n_rows, 0, how)
    if n_modes == 3:
        return cohort, modes
    base = np.searchsorted(["early", "random", "wear"], modes)
    part = np.random.default_rng(1).integers((n_modes + 2 - base) // 3)
    names = np.array([f"mode {number}" for number in range(n_modes)])
    return cohort, np.where(modes == "", "", names[base + 3 * part])


def fitter(cohort, modes):
    """A fit from the raw arrays to the certified masses."""

    def fit():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fastedf.NearTieWarning)
            result = fastedf.fit_modes(fastedf.Sample(**cohort._asdict()), modes)
        if not result.converged:
            raise RuntimeError(f"the fit has not converged: {result}")
        return result

    return fit


class ModesCost:
    params = list(WATCHES), [3, 20]
    param_names = "watch", "modes"
    unit = "sorts"
    timeout = 900

    def setup(self, watch, modes):
        self.fit = fitter(*cohort_with(modes, watch))

    def track_sorts(self, watch, modes):
        fit, sort = best_times(self.fit, sorter(N_ROWS), repeats=2 if modes == 3 else 1)
        return fit / sort


def main():
    benchmark = ModesCost()
    print("| Way of watching | 3 modes | 20 modes |\n| --- | ---: | ---: |")
    for watch in WATCHES:
        sorts = []
        for modes in benchmark.params[1]:
            benchmark.setup(watch, modes)
            sorts.append(f"{benchmark.track_sorts(watch, modes):.1f}")
        print(f"| `{watch}` | {' | '.join(sorts)} |", flush=True)


if __name__ == "__main__":
    main()
