"""How often the limits of any method hold the truth on the workloads, and how wide they are.

    python -m benchmarks.studies.method_coverage [curve|quantile|band] [--method auto] ...

It prints a Markdown table of the coverage in percent, with the mean width in brackets. The standard
error of a coverage near 95% is 22 / sqrt(samples) points.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np

import fastedf
from benchmarks.workloads import WORKLOADS, Floats

NAMES = ("inspection", "grouped", "current_status", "late_entry", "right_censored")
TIMES = np.array([4.0, 8.0, 14.0])
PROBABILITIES = np.array([0.1, 0.5])
SPAN = (2.0, 18.0)


def true_cdf(t: Floats) -> Floats:
    """The distribution of every workload's lifetimes."""
    return -np.expm1(-((t / 10) ** 1.5))


def curve(estimate: fastedf.Estimate, **options: object) -> tuple[Floats, Floats]:
    low, high = estimate.confidence_interval(TIMES, **options)
    return (low <= true_cdf(TIMES)) & (true_cdf(TIMES) <= high), high - low


def quantile(estimate: fastedf.Estimate, **options: object) -> tuple[Floats, Floats]:
    low, high = estimate.quantile_interval(PROBABILITIES, **options)
    low = low.clip(0)  # the estimate is not told that lifetimes are positive
    return (true_cdf(low) <= PROBABILITIES) & (true_cdf(high) >= PROBABILITIES), high - low


def band(estimate: fastedf.Estimate, **options: object) -> tuple[Floats, Floats]:
    # A step function is farthest from a rising curve at its steps and just before them.
    steps = estimate.intervals[:, 1].clip(*SPAN)
    t = np.concatenate([steps, np.nextafter(steps, 0).clip(*SPAN)])
    low, high = estimate.confidence_band(t, **options)
    covered = ((low <= true_cdf(t)) & (true_cdf(t) <= high)).all(keepdims=True)
    return covered, (high - low).mean(keepdims=True)


STUDIES: dict[str, tuple[Callable[..., tuple[Floats, Floats]], list[str]]] = {
    "curve": (curve, [f"t = {t:g}" for t in TIMES]),
    "quantile": (quantile, [f"p = {p:g}" for p in PROBABILITIES]),
    "band": (band, ["{:g} ≤ t ≤ {:g}".format(*SPAN)]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", default="curve", choices=STUDIES)
    parser.add_argument("--workloads", nargs="+", default=NAMES, choices=WORKLOADS)
    parser.add_argument("--rows", nargs="+", type=int, default=(300, 3000))
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--resamples", type=int, help="for the bootstrap")
    args = parser.parse_args()
    options = {"method": args.method} | ({"n_resamples": args.resamples} if args.resamples else {})
    study, heads = STUDIES[args.study]
    # A sample whose maximum is doubtful still counts.
    for category in (fastedf.NotAttainedWarning, fastedf.NotUniqueWarning):
        warnings.simplefilter("ignore", category)

    print(f"| Workload | Rows | {' | '.join(heads)} |\n| --- |{' ---: |' * (1 + len(heads))}")
    for name in args.workloads:
        for n in args.rows:
            cohorts = (WORKLOADS[name](n, seed) for seed in range(args.samples))
            results = [study(fastedf.fit(**cohort._asdict()), **options) for cohort in cohorts]
            cells = [f"{100 * share:.1f} ({w:.3f})" for share, w in np.mean(results, axis=0).T]
            print(f"| `{name}` | {n:,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
