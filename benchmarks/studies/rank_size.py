"""How often `rank_test` rejects at 5%, when the groups' lifetimes are the same or differ.

    python -m benchmarks.studies.rank_size [SAMPLES [TABLE ...]]

The tables are equal, unequal, harder and power. "Chose score" is the share of samples in which the
default method was the score test.
"""

import sys
import warnings
from collections.abc import Iterable

import numpy as np

import fastedf
from benchmarks.studies import rank_designs as designs

LEVEL = 0.05
MOST_EXACT = 30
TESTS = {
    "auto": {},
    "auto, wilcoxon": {"scores": "wilcoxon"},
    "score": {"method": "score"},
    "asymptotic": {"method": "asymptotic"},
    "Monte Carlo": {"method": "monte_carlo", "n_resamples": 199},
    "exact": {"method": "exact"},
    "classical": {"method": "classical"},
}
MAIN = ["auto", "auto, wilcoxon", "asymptotic", "classical"]
# Each table's designs, tests and usual number of samples.
TABLES = {
    "equal": (designs.EQUAL, [name for name in TESTS if name != "asymptotic"], 2000),
    "unequal": (designs.REGIMES | designs.UNEQUAL, MAIN, 2000),
    "harder": (designs.HARDER, ["auto"], 1000),
    "power": (designs.POWER, ["auto", "asymptotic", "classical"], 500),
}


def rejections(design: designs.Design, tests: Iterable[str], n_samples: int) -> dict[str, float]:
    """The share of samples that each test rejects, if it takes them all, doubtful or not."""
    outcomes = {name: [] for name in (*tests, "Chose score")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fastedf.FastEDFWarning)
        for seed in range(n_samples):
            sample, groups, options = design(seed)
            if len(sample) > MOST_EXACT:
                outcomes.pop("exact", None)
            for name in outcomes.keys() & TESTS:
                try:
                    test = fastedf.rank_test(
                        sample, groups, rng=[seed, 2], **options, **TESTS[name]
                    )
                except fastedf.DataError:
                    if name != "classical":
                        raise
                    del outcomes[name]
                    continue
                outcomes[name].append(test.pvalue <= LEVEL)
                if name == "auto":
                    outcomes["Chose score"].append(test.method == "score")
    return {name: float(np.mean(found)) for name, found in outcomes.items() if found}


def main(n_samples: int | str = 0, *tables: str) -> None:
    for table in tables or TABLES:
        rows, tests, usual = TABLES[table]
        columns = [*tests, "Chose score"]
        print(f"\n| Observation: units | {' | '.join(columns)} |\n|{' --- |' * (1 + len(columns))}")
        for name, design in rows.items():
            found = rejections(design, tests, int(n_samples) or usual)
            cells = [f"{100 * found[column]:.1f}" if column in found else "" for column in columns]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
