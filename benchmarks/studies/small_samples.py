"""Check small truncated samples against the dense oracle, and count their statuses.

python -m benchmarks.studies.small_samples [SAMPLES] [STARTS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain

from benchmarks.workloads import WORKLOADS
from tests.notation import fit_quietly, of_cohort
from tests.oracle import Oracle, assert_true_maximum

COLUMNS = ["unique", "not_unique", "not_attained", "one start falls short", "disagree"]


def check(name: str, n: int, n_starts: int, seed: int) -> list[str]:
    """The columns in which one sample counts."""
    cohort = WORKLOADS[name](n, seed)
    estimate = fit_quietly(of_cohort(cohort))
    columns = [estimate.status]
    if fit_quietly(estimate.sample, n_starts=1).loglik < estimate.loglik - 1e-7:
        columns.append("one start falls short")
    try:
        assert_true_maximum(estimate, Oracle.of_cohort(cohort), n_starts)
    except AssertionError:
        columns.append("disagree")
        print(f"{name}({n}, {seed}) disagrees with the oracle", file=sys.stderr)
    return columns


def main(n_samples: int = 200, n_starts: int = 5) -> None:
    print("| Workload | Rows |", " | ".join(COLUMNS), "|")
    with ProcessPoolExecutor() as pool:
        for name in ("late_entry", "doubly_truncated", "windowed_inspection"):
            for n in (5, 20, 100):
                checked = pool.map(partial(check, name, n, n_starts), range(n_samples))
                counts = Counter(chain.from_iterable(checked))
                row = " | ".join(str(counts[column]) for column in COLUMNS)
                print(f"| {name} | {n} | {row} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
