"""The cost of `rank_test` on a million rows, in fits of the same rows.

python -m benchmarks.bench_ranks
"""

from functools import partial
from time import perf_counter

import numpy as np

import fastedf
from benchmarks.workloads import WORKLOADS

N_ROWS = 1_000_000
REPEATS = 5
CASES = {name: (name, {}) for name in WORKLOADS} | {
    "right_censored, wilcoxon": ("right_censored", {"scores": "wilcoxon"}),
    "right_censored, classical": ("right_censored", {"method": "classical"}),
    "right_censored, score": ("right_censored", {"method": "score"}),
    "late_entry, score": ("late_entry", {"method": "score"}),
    "doubly_truncated, score": ("doubly_truncated", {"method": "score"}),
}


def _seconds(call):
    start = perf_counter()
    call()
    return perf_counter() - start


class RankTestCost:
    params = list(CASES), ["integers", "text"]
    param_names = "case", "labels"
    unit = "fits"
    timeout = 600

    def setup(self, case, labels):
        workload, options = CASES[case]
        left, right, low, high = WORKLOADS[workload](N_ROWS, 0)
        sample = fastedf.Sample(left, right, trunc_left=low, trunc_right=high)
        groups = np.random.default_rng(1).integers(2, size=N_ROWS)
        if labels == "text":
            groups = np.array(["control", "treated"])[groups]
        self.fit = partial(fastedf.fit, sample)
        self.test = partial(fastedf.rank_test, sample, groups, **options)

    def track_fits(self, case, labels):
        # In turns, so that both meet the same load; the best times leave out compilation.
        times = [(_seconds(self.fit), _seconds(self.test)) for _ in range(REPEATS)]
        fit, test = np.min(times, axis=0)
        return test / fit


if __name__ == "__main__":
    benchmark = RankTestCost()
    for case in CASES:
        for labels in benchmark.params[1]:
            benchmark.setup(case, labels)
            print(f"{case:28}{labels:10}{benchmark.track_fits(case, labels):.2f} fits", flush=True)
