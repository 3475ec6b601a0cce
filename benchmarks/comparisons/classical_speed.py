"""The cost of each classical estimator, in sorts of its sample's times, as the sample grows.

Run as ``python -m benchmarks.comparisons.classical_speed``.
A ratio that stays level shows O(N log N).
"""

import timeit

import numpy as np

import fastedf
from fastedf import classical

SIZES = (10_000, 100_000, 1_000_000)


def ratios(n_rows):
    rng = np.random.default_rng(0)
    life, limits = rng.weibull(1.5, n_rows), rng.uniform(0, 3, n_rows)
    time = np.minimum(life, limits)
    sample = fastedf.Sample.from_events(time, life <= limits)
    tasks = {
        "fit": lambda: fastedf.fit(sample),
        "standard": lambda: fastedf.fit(sample, method="standard"),
        "kaplan_meier": lambda: fastedf.fit(sample, method="kaplan_meier"),
        "modified_km": lambda: fastedf.fit(sample, method="modified_km"),
        "fit and mean_se": lambda: fastedf.fit(sample).mean_se(2),
        "product_limit_table": lambda: classical.product_limit_table(sample),
        "nelson_aalen": lambda: classical.nelson_aalen(sample),
        "reduced_sample": lambda: classical.reduced_sample(sample, limits),
        "reduced_sample_mean": lambda: classical.reduced_sample_mean(sample, limits),
        "life_table": lambda: classical.life_table(sample, np.linspace(0, 3, 31)),
        "coarsen": lambda: classical.coarsen(sample, 0.1),
    }
    sort = _seconds(lambda: np.argsort(time, kind="stable"))
    return {name: _seconds(task) / sort for name, task in tasks.items()}


def _seconds(task):
    return min(timeit.repeat(task, number=1, repeat=3))


if __name__ == "__main__":
    columns = [ratios(n_rows) for n_rows in SIZES]
    print(f"{'rows':20}", *(f"{n_rows:10,}" for n_rows in SIZES))
    for name in columns[0]:
        print(f"{name:20}", *(f"{column[name]:10.1f}" for column in columns))
