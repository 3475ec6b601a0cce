"""Simulate the two limit laws of the cube-root regime, for fastedf/inference/regime.py.

    python -m benchmarks.studies.critical_values [SAMPLES]

Both come from the isotonic regression of a line in white noise, where the line crosses zero:
the likelihood ratio for that value, and the estimate over the standard error of its level stretch.
"""

import sys

import numpy as np
from scipy.optimize import isotonic_regression

LEVELS = (0.25, 0.5, 0.8, 0.9, 0.95, 0.99, 0.999)
STEP, HALF = 0.002, 1500


def roots(rng: np.random.Generator) -> tuple[float, float]:
    """The root of the likelihood-ratio statistic, and the size of the Wald statistic."""
    values = 2 * STEP**1.5 * (np.arange(-HALF, HALF) + 0.5) + rng.standard_normal(2 * HALF)
    free = isotonic_regression(values).x
    left = np.minimum(isotonic_regression(values[:HALF]).x, 0)
    right = np.maximum(isotonic_regression(values[HALF:]).x, 0)
    deviance = max(free @ free - left @ left - right @ right, 0)
    return deviance**0.5, abs(free[HALF]) * np.count_nonzero(free == free[HALF]) ** 0.5


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    draws = [roots(rng) for _ in range(int(sys.argv[1]) if sys.argv[1:] else 400_000)]
    print("level  likelihood ratio  Wald")
    for level, (ratio, wald) in zip(LEVELS, np.quantile(draws, LEVELS, axis=0), strict=True):
        print(f"{level:<6} {ratio**2:16.3f}  {wald:.3f}")
