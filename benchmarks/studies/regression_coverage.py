"""How often the 95% limits of a regression hold the truth.

    python -m benchmarks.studies.regression_coverage [--samples 1000] [--rows 1000]

It prints a Markdown table of percentages: for the coefficients together and the range among the
five, and for a predicted curve at the times by which 5%, 50% and 80% of such rows fail.
"""

import argparse
import warnings

import numpy as np

import fastedf
from benchmarks.field import COEFFICIENTS, WATCHES, with_covariates
from benchmarks.workloads import Floats

ROW = np.array([1.0, 0.0, 1.0, -1.0, 0.0])
FRACTIONS = np.array([0.05, 0.5, 0.8])
# The baseline of `with_covariates`, which under proportional hazards is a Weibull.
SCALE, SHAPE = 10.0, 1.5


def holds(n: int, seed: int, how: str, model: str) -> Floats:
    """Whether each coefficient's limits hold, and then the curve's at each time."""
    cohort, design = with_covariates(n, seed, how, "po" if model == "po" else "ph")
    result = fastedf.regress(fastedf.Sample(**cohort._asdict()), design, model)
    table, ratio = result.table(), np.exp(-COEFFICIENTS / SHAPE if model == "aft" else COEFFICIENTS)
    level = FRACTIONS / (1 - FRACTIONS) if model == "po" else -np.log1p(-FRACTIONS)
    times = SCALE * (level * np.exp(-ROW @ COEFFICIENTS)) ** (1 / SHAPE)
    low, high = result.predict(ROW).confidence_interval(times)
    truth = np.append(ratio, FRACTIONS)
    return (np.append(table.low, low) <= truth) & (truth <= np.append(table.high, high))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--models", nargs="+", default=["ph", "po", "aft"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", fastedf.NearTieWarning)
    print(
        "| Model | Watched by | Coefficients | Range | Curve, 5% | 50% | 80% |\n"
        + "| --- " * 7
        + "|"
    )
    for model in args.models:
        for how in WATCHES:
            held = [holds(args.rows, seed, how, model) for seed in range(args.samples)]
            coef, curve = np.split(100 * np.mean(held, axis=0), [len(COEFFICIENTS)])
            cells = [f"{coef.mean():.1f}", f"{coef.min():.1f}–{coef.max():.1f}"]
            cells += [f"{share:.1f}" for share in curve]
            print(f"| `{model}` | `{how}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
