"""How often a model's 95% limits, and a forecast's 90% limits, hold the truth.

python -m benchmarks.studies.model_coverage [limits | forecast | estimate] [--samples N]

Units enter service evenly over one unit of time, and about 5% have failed by its end.
"""

import argparse
import warnings

import numpy as np
from scipy import optimize, stats

import fastedf

FAILED_SHARE, HORIZON, VISITS = 0.05, 0.5, 12
FAMILIES = {
    "weibull": lambda scale: stats.weibull_min(2, scale=scale),
    "weibull, falling rate": lambda scale: stats.weibull_min(0.8, scale=scale),
    "lognormal": lambda scale: stats.lognorm(1, scale=scale),
}
# The family, how the fleet is watched, and the failures that it is expected to show.
DESIGNS = [("weibull", "exact", failures) for failures in (10, 30, 100, 1000)] + [
    ("weibull", "monthly", 10),
    ("weibull", "monthly", 100),
    ("weibull", "late entry", 30),
    ("weibull, falling rate", "exact", 30),
    ("lognormal", "exact", 10),
    ("lognormal", "monthly", 100),
]
ESTIMATE_DESIGNS = [("weibull", "exact", failures) for failures in (10, 100, 1000)] + [
    ("weibull", "monthly", 10),
    ("weibull", "monthly", 100),
]
# An estimate is asked for failures up to this age, which its data always reach.
AGE_LIMIT = 0.75


def truth_of(family):
    ages = np.linspace(0, 1, 201)
    scale = optimize.brentq(lambda s: FAMILIES[family](s).cdf(ages).mean() - FAILED_SHARE, 0.1, 1e4)
    return FAMILIES[family](scale)


def fleet(truth, watch, failures, seed):
    """A sample, and the age and the life of each unit that is still running."""
    rng = np.random.default_rng(seed)
    n = round(failures / FAILED_SHARE * (1.15 if watch == "late entry" else 1))
    life, age = truth.ppf(rng.random(n)), rng.random(n)
    entry = np.maximum(age - 0.5, 0) * (watch == "late entry")
    life, age, entry = (values[life > entry] for values in (life, age, entry))
    left = right = life
    if watch == "monthly":
        age, visit = np.ceil(age * VISITS) / VISITS, np.ceil(life * VISITS)
        left, right = (visit - 1) / VISITS, visit / VISITS
    running = life > age
    ends = np.where(running, age, left), np.where(running, np.inf, right)
    sample = fastedf.Sample(*ends, trunc_left=entry if entry.any() else None)
    return sample, age[running], life[running]


def limits(family, truth, sample, *_):
    model = fastedf.fit_parametric(sample, family.split(",")[0])
    pairs = (
        (truth.args[0], model.param_interval(next(iter(model.se)))),
        (truth.ppf(0.1), model.quantile_interval(0.1)),
        (truth.cdf(0.5), model.confidence_interval(0.5)),
    )
    return [low <= value <= high for value, (low, high) in pairs]


def forecast(family, truth, sample, age, life):
    model = fastedf.fit_parametric(sample, family.split(",")[0])
    return _outcome(fastedf.forecast(model, HORIZON), np.sum(life <= age + HORIZON))


def estimate_forecast(family, truth, sample, age, life):
    table = fastedf.forecast(fastedf.fit(sample), HORIZON, age_limit=AGE_LIMIT)
    return _outcome(table, np.sum(life <= np.minimum(age + HORIZON, AGE_LIMIT)))


def _outcome(table, count):
    return [table.low[0] <= count <= table.high[0], count < table.low[0], count > table.high[0]]


STUDIES = {
    "limits": (limits, DESIGNS, ["Shape", "B10", "F(0.5)"]),
    "forecast": (forecast, DESIGNS, ["Within", "Below", "Above"]),
    "estimate": (estimate_forecast, ESTIMATE_DESIGNS, ["Within", "Below", "Above"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", choices=STUDIES)
    parser.add_argument("--samples", type=int, default=1000)
    args = parser.parse_args()
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)
    for name in [args.study] if args.study else STUDIES:
        study, designs, heads = STUDIES[name]
        print(f"\n| Family | Watched | Failures | {' | '.join(heads)} | No limits |")
        print("| --- | --- |" + " ---: |" * (2 + len(heads)))
        for number, (family, watch, failures) in enumerate(designs):
            truth, outcomes = truth_of(family), []
            for seed in range(args.samples):
                try:
                    outcomes.append(
                        study(family, truth, *fleet(truth, watch, failures, [number, seed]))
                    )
                except fastedf.DataError:
                    continue
            cells = " | ".join(f"{share:.1%}" for share in np.mean(outcomes, axis=0))
            refused = args.samples - len(outcomes)
            print(f"| {family} | {watch} | {failures:,} | {cells} | {refused} |", flush=True)


if __name__ == "__main__":
    main()
