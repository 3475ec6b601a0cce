"""How often each of the default limits is wrong, where failures are few and risk sets thin.

    python -m benchmarks.studies.coverage [--samples 2000] [--regimes NAME ...] [--method auto]

It prints a Markdown table. A cell is "low / high": the percentage of samples in which that limit
is wrong, at the regime's worst time. The quantiles are those that lie at the regime's times.
"""

import argparse
import warnings

import numpy as np

import fastedf
from benchmarks.hard_regimes import HARD_REGIMES
from benchmarks.regimes import REGIMES, Regime
from benchmarks.workloads import Cohort, Floats

EVERY_REGIME = REGIMES | HARD_REGIMES
LEVELS = (0.9, 0.95, 0.99)
HEADS = ("Regime", "90%", "95%", "99%", "Quantiles, 95%", "Band, 95%", "Mean, 95%", "Mean warns")
MEAN_POINTS = 1000


def truth(regime: Regime, cohort: Cohort, times: Floats) -> Floats:
    return regime._replace(times=tuple(times)).truth(cohort)


def misses(limits: tuple[Floats, Floats], true: Floats) -> Floats:
    """Whether the low and the high limit are wrong, in two rows."""
    return np.array([limits[0] > true, limits[1] < true], float)


def curve_misses(regime: Regime, seed: int, level: float = 0.95, method: str = "auto") -> Floats:
    cohort = regime.draw(seed)
    limits = fastedf.fit(**cohort._asdict()).confidence_interval(regime.times, level, method)
    return misses(limits, regime.truth(cohort))


def band_misses(regime: Regime, cohort: Cohort, estimate: fastedf.Estimate) -> Floats:
    # A step function is farthest from a rising curve at its steps and just before them.
    span = regime.times[0], regime.times[-1]
    steps = np.append(estimate.intervals, span)
    t = np.concatenate([steps, np.nextafter(steps, 0), np.nextafter(steps, np.inf)]).clip(*span)
    try:
        wrong = misses(estimate.confidence_band(t), truth(regime, cohort, t))
    except fastedf.DataError:  # only a product limit has a band
        return np.full((2, 1), np.nan)
    return wrong.max(axis=1, keepdims=True)


def mean_misses(regime: Regime, cohort: Cohort, estimate: fastedf.Estimate) -> tuple[Floats, bool]:
    """Of the mean up to the last time, give or take 1.96 errors, unless that draws a warning."""
    limit = regime.times[-1]
    grid = limit * (np.arange(MEAN_POINTS) + 0.5) / MEAN_POINTS
    true = limit * (1 - truth(regime, cohort, grid).mean(keepdims=True))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", fastedf.ImpreciseWarning)
        mean, margin = estimate.restricted_mean(limit), 1.96 * estimate.mean_se(limit)
    return misses((mean - margin, mean + margin), true) * (not warned), bool(warned)


def trial(regime: Regime, seed: int, method: str) -> tuple[list[Floats], bool]:
    cohort, times = regime.draw(seed), np.array(regime.times, float)
    estimate, true = fastedf.fit(**cohort._asdict()), regime.truth(cohort)
    wrong = [misses(estimate.confidence_interval(times, level, method), true) for level in LEVELS]
    p = np.where((true > 0) & (true < 1), true, np.nan)
    wrong.append(misses(estimate.quantile_interval(p, method=method), times))
    mean, warned = mean_misses(regime, cohort, estimate)
    return [*wrong, band_misses(regime, cohort, estimate), mean], warned


def worst(wrong: Floats) -> str:
    """From each sample's misses; nothing where most samples have no such limits."""
    if np.isnan(wrong).mean() > 0.5:
        return ""
    return "{:.1f} / {:.1f}".format(*100 * np.nanmean(wrong, axis=0).max(axis=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--regimes", nargs="+", default=EVERY_REGIME, choices=EVERY_REGIME)
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--method", default="auto")
    args = parser.parse_args()
    # A sample whose maximum is doubtful still counts.
    for category in (fastedf.NotAttainedWarning, fastedf.NotUniqueWarning):
        warnings.simplefilter("ignore", category)

    print(f"| {' | '.join(HEADS)} |\n| --- |{' ---: |' * (len(HEADS) - 1)}")
    for name in args.regimes:
        trials = [trial(EVERY_REGIME[name], seed, args.method) for seed in range(args.samples)]
        columns = zip(*(wrong for wrong, _ in trials), strict=True)
        cells = [worst(np.array(column)) for column in columns]
        warned = np.mean([warned for _, warned in trials])
        print(f"| `{name}` | {' | '.join(cells)} | {100 * warned:.0f} |", flush=True)


if __name__ == "__main__":
    main()
