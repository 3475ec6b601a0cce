"""How often each limit of a mode's cumulative incidence is wrong.

    python -m benchmarks.studies.mode_coverage [--samples 2000] [--designs NAME ...]

Every design has a common mode, a late one, and a rare one that is expected to strike only a few of
its units. It prints a Markdown table: for each mode the percentage of samples in which the low and
the high 95% limit are wrong, at the worst of six times. The aim is at most 4 on each side.
A mode that has not struck in a sample has no limits there, and so no wrong ones.
"""

import argparse
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad

import fastedf
from benchmarks.field import _bracket, _watch
from benchmarks.workloads import Cohort, Floats

MODES = ("common", "late", "rare")
SHAPES = np.array([1.0, 3.0, 0.8])
TIMES = np.array([0.5, 2.0, 5.0, 9.0, 14.0, 20.0])

Watch = Callable[[np.random.Generator, Floats, int], tuple[Cohort, np.ndarray]]


def _field(how: str) -> Watch:
    return lambda rng, x, n: _watch(rng, x, n, how)


def _exact_after_entry(rng: np.random.Generator, x: Floats, n: int) -> tuple[Cohort, np.ndarray]:
    entry = np.maximum(rng.uniform(-1, 10, x.size), 0)
    seen = np.flatnonzero(x > entry)[:n]
    x, entry = x[seen], entry[seen]
    end = entry + rng.uniform(2, 12, len(x))
    return Cohort(np.minimum(x, end), np.where(x <= end, x, np.inf), entry), seen


def _young_fleet(rng: np.random.Generator, x: Floats, n: int) -> tuple[Cohort, np.ndarray]:
    """Whole months, and few units that have reached the last time."""
    month, age = np.ceil(x[:n]), np.ceil(rng.exponential(4, n))
    failed = month <= age
    return Cohort(np.where(failed, month - 1, age), np.where(failed, month, np.inf)), np.arange(n)


def _reported(rng: np.random.Generator, x: Floats, n: int) -> tuple[Cohort, np.ndarray]:
    """Right-truncated intervals, with some windows that reach past every life."""
    now = rng.uniform(3, 60, x.size)
    seen = np.flatnonzero(x <= now)[:n]
    left, right = _bracket(rng, x[seen], 1.0)
    return Cohort(left, np.minimum(right, now[seen]), None, now[seen]), seen


class Design(NamedTuple):
    watch: Watch
    rows: int
    scales: tuple[float, float, float]
    masked: float = 0.0


DESIGNS = {
    "right-censored, 40": Design(_field("right_censored"), 40, (20, 14, 300)),
    "right-censored, 400": Design(_field("right_censored"), 400, (20, 14, 3000)),
    "late entry, exact, 200": Design(_exact_after_entry, 200, (20, 14, 1000)),
    "young fleet, 3,000": Design(_young_fleet, 3000, (300, 50, 20_000)),
    "current status, 100": Design(_field("current_status"), 100, (20, 14, 400)),
    "current status, 2,000": Design(_field("current_status"), 2000, (20, 14, 3000)),
    "inspection, 300": Design(_field("inspection"), 300, (20, 14, 1500)),
    "inspection, 30% masked, 300": Design(_field("inspection"), 300, (20, 14, 1500), 0.3),
    "exact, 10% masked, 200": Design(_field("right_censored"), 200, (20, 14, 1000), 0.1),
    "late entry, inspection, 300": Design(_field("late_entry"), 300, (20, 14, 1500)),
    "right-truncated, 200": Design(_reported, 200, (20, 14, 1000)),
}


def truth(design: Design) -> Floats:
    """Each mode's incidence at each time, and then their sum."""
    scales = np.array(design.scales, float)

    def density(t: float, mode: int) -> float:
        hazards = (t / scales) ** SHAPES
        return SHAPES[mode] * hazards[mode] / t * np.exp(-hazards.sum())

    each = np.array([[quad(density, 0, t, (mode,))[0] for t in TIMES] for mode in range(3)])
    return np.vstack([each, each.sum(axis=0)])


def limits(design: Design, seed: int) -> Floats:
    """For each mode and for any, the low and the high limits; NaN for a mode that was not seen."""
    rng = np.random.default_rng(seed)
    lives = design.scales * rng.weibull(SHAPES, (4 * design.rows + 100, 3))
    cohort, seen = design.watch(rng, lives.min(axis=1), design.rows)
    named = np.isfinite(cohort.right) & (rng.random(len(seen)) >= design.masked)
    modes = np.where(named, np.array(MODES)[lives[seen].argmin(axis=1)], "")
    result = fastedf.fit_modes(fastedf.Sample(**cohort._asdict()), modes)
    unseen = np.full((2, len(TIMES)), np.nan)
    return np.array(
        [
            result.confidence_interval(TIMES, mode) if mode in (*result.modes, None) else unseen
            for mode in (*MODES, None)
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--designs", nargs="+", default=list(DESIGNS), choices=DESIGNS)
    args = parser.parse_args()
    warnings.simplefilter("ignore", fastedf.FastEDFWarning)  # a doubtful sample still counts

    print(f"| Design and rows | Common | Late | Rare | Any mode |\n| --- |{' ---: |' * 4}")
    for name in args.designs:
        found = np.array([limits(DESIGNS[name], seed) for seed in range(args.samples)])
        true = truth(DESIGNS[name])
        low, high = (
            100 * wrong.mean(axis=0).max(axis=1)
            for wrong in (found[:, :, 0] > true, found[:, :, 1] < true)
        )
        cells = (f"{a:.1f}, {b:.1f}" for a, b in zip(low, high, strict=True))
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
