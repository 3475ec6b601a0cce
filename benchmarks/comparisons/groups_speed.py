"""The cost of 10,000 groups of 100 rows, in sorts, from the raw arrays and shuffled labels.

Run as ``python -m benchmarks.comparisons.groups_speed``. The targets for `fit_groups` are 10 sorts
when right-censored and 25 when inspected.
"""

import warnings

import numpy as np

import fastedf
from benchmarks.timing import best_times, sorter
from benchmarks.workloads import WORKLOADS

N_GROUPS, SIZE = 10_000, 100
# A loop of separate fits is timed on this share of the groups.
LOOPED = 20


def labelled(name, n_groups=N_GROUPS, size=SIZE):
    labels = np.random.default_rng(1).permutation(n_groups * size) % n_groups
    return WORKLOADS[name](n_groups * size, 0)._asdict(), labels


def tasks(name):
    columns, labels = labelled(name)
    texts = np.char.add("part ", labels.astype(str))
    sample = fastedf.Sample(**columns)
    some = [sample.take(labels == label) for label in range(N_GROUPS // LOOPED)]

    def fits(groups=labels):
        return fastedf.fit_groups(fastedf.Sample(**columns), groups)

    return {
        "fit_groups": fits,
        "with text labels": lambda: fits(texts),
        "and every group's mass": lambda: [one.mass for one in fits().values()],
        "and table(), no limits": lambda: fits().table(at=10, limits=None),
        "and table()": lambda: fits().table(at=10),
        "a loop of fit": lambda: [fastedf.fit(one) for one in some],
    }


def main():
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)
    for name in ("right_censored", "inspection", "late_entry"):
        for task, call in tasks(name).items():
            repeats = 1 if "table" in task else 3
            sort, seconds = best_times(sorter(N_GROUPS * SIZE), call, repeats=repeats)
            seconds *= LOOPED if "loop" in task else 1
            print(f"{name:16}{task:26}{seconds:7.2f} s{seconds / sort:8.1f} sorts", flush=True)


if __name__ == "__main__":
    main()
