"""How often `rank_test` rejects at 5% when every group has the same Weibull lifetimes.

python -m benchmarks.studies.rank_size [SAMPLES]
"""

import sys
import warnings
from functools import partial

import numpy as np

import fastedf

LEVEL = 0.05
TESTS = {
    "logrank": {},
    "sun": {"scores": "sun"},
    "wilcoxon": {"scores": "wilcoxon"},
    "Monte Carlo": {"method": "monte_carlo", "n_resamples": 199},
    "exact": {"method": "exact"},
    "classical": {"method": "classical"},
}


def _seen(rng, n, low, width=np.inf):
    """The first n lifetimes that fall in windows opening uniformly on `low`, with those windows."""
    x, start = 10 * rng.weibull(1.5, 20 * n + 200), rng.uniform(*low, 20 * n + 200)
    seen = np.flatnonzero((start < x) & (x <= start + width))[:n]
    return x[seen], np.maximum(start[seen], 0), start[seen] + width


def followed(rng, n, *, follow_up=25, entry=(0, 0)):
    x, low, high = _seen(rng, n, entry)
    limit = low + rng.uniform(0, follow_up, n)
    return np.minimum(x, limit), np.where(x <= limit, x, np.inf), low, high


def inspected(rng, n, *, gap=2, visits=8, entry=(0, 0)):
    x, low, high = _seen(rng, n, entry)
    times = low[:, None] + rng.uniform(0.1 * gap, 1.9 * gap, (n, visits)).cumsum(axis=1)
    times = np.column_stack([low, times, high])
    after = (times < x[:, None]).sum(axis=1)
    return times[np.arange(n), after - 1], times[np.arange(n), after], low, high


def windowed(rng, n, *, width=15):
    x, low, high = _seen(rng, n, (-width, 25), width)
    return x, x, low, high


late = partial(inspected, entry=(-2, 8))
once = partial(inspected, gap=10, visits=1)
EQUAL = [
    ("Right-censored", followed, (12, 12)),
    ("Right-censored", followed, (50, 150)),
    ("Inspected", inspected, (12, 12)),
    ("Inspected", inspected, (50, 150)),
    ("Inspected", inspected, (40, 60, 100)),
    ("Current status", once, (50, 150)),
    ("Inspected, late entry", late, (50, 150)),
    ("Doubly truncated", windowed, (50, 150)),
]
UNEQUAL = [
    ("Followed up to 25; to 6", followed, partial(followed, follow_up=6)),
    ("Inspected every 2; every 8", inspected, partial(inspected, gap=8, visits=2)),
    ("Entry at 0; from 0 to 12", followed, partial(followed, entry=(0, 12))),
    ("Windows of 20; of 4", partial(windowed, width=20), partial(windowed, width=4)),
]


def sizes_of_tests(schemes, sizes, n_samples):
    """The share of samples that each test that applies rejects."""
    tests = dict(TESTS)
    if sum(sizes) > 30:
        del tests["exact"]
    if any(getattr(scheme, "func", scheme) is not followed for scheme in schemes):
        del tests["classical"]
    rng, groups = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    rejected = dict.fromkeys(tests, 0)
    for _ in range(n_samples):
        parts = [scheme(rng, n) for scheme, n in zip(schemes, sizes, strict=True)]
        left, right, low, high = np.concatenate(parts, axis=1)
        sample = fastedf.Sample(left, right, trunc_left=low, trunc_right=high)
        for name, options in tests.items():
            rejected[name] += fastedf.rank_test(sample, groups, rng=rng, **options).pvalue <= LEVEL
    return {name: count / n_samples for name, count in rejected.items()}


def main(n_samples=2000):
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)  # doubtful samples count too
    studies = [(name, [scheme] * len(sizes), sizes) for name, scheme, sizes in EQUAL]
    for name, *schemes in UNEQUAL:
        studies += [(name, schemes, sizes) for sizes in ((100, 100), (50, 150), (150, 50))]
    print(f"| Observation | Rows | {' | '.join(TESTS)} |\n|{' --- |' * (2 + len(TESTS))}")
    for name, schemes, sizes in studies:
        found = sizes_of_tests(schemes, sizes, n_samples)
        cells = [f"{100 * found[test]:.1f}" if test in found else "" for test in TESTS]
        print(f"| {name} | {', '.join(map(str, sizes))} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
