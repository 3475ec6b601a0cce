"""Seeded experiments in which confidence limits and rank tests must keep their promise.

A `Regime` draws a cohort and knows the truth at a few times. A design draws two groups that share
one distribution but are watched in different ways.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from benchmarks.workloads import Cohort, Floats


class Regime(NamedTuple):
    """Weibull lifetimes, a way of watching them, and the times at which limits are judged."""

    shape: float
    scale: float
    watch: Callable[[Generator, Floats], Cohort]
    lifetimes: int
    times: tuple[float, ...]

    def draw(self, seed: int) -> Cohort:
        rng = np.random.default_rng(seed)
        return self.watch(rng, self.scale * rng.weibull(self.shape, self.lifetimes))

    def truth(self, cohort: Cohort) -> Floats:
        """F at `times`, given a lifetime that some window of this cohort could have shown."""
        first = 0.0 if cohort.trunc_left is None else cohort.trunc_left.min()
        last = np.inf if cohort.trunc_right is None else cohort.trunc_right.max()
        cdf = -np.expm1(-((np.array([first, last, *self.times]) / self.scale) ** self.shape))
        return np.clip((cdf[2:] - cdf[0]) / (cdf[1] - cdf[0]), 0, 1)


def followed(x: Floats, end: Floats, entry: Floats | None = None) -> Cohort:
    """Exact failures up to `end`, of the units that reach their entry."""
    seen = x > (0 if entry is None else entry)
    x, end = x[seen], end[seen]
    return Cohort(
        np.minimum(x, end), np.where(x <= end, x, np.inf), None if entry is None else entry[seen]
    )


def inspected(
    x: Floats, first: Floats, period: float, visits: Floats | int, entry: Floats | None = None
) -> Cohort:
    """Inspections at `first`, then every `period`, `visits` times in all."""
    start = np.zeros(x.size) if entry is None else entry
    passed = np.clip(np.ceil((x - first) / period), 0, visits)
    left = np.where(passed > 0, first + (passed - 1) * period, start)
    right = np.where(passed < visits, first + passed * period, np.inf)
    seen = x > start
    return Cohort(left[seen], right[seen], None if entry is None else entry[seen])


def _late(rng: Generator, x: Floats) -> Cohort:
    entry = np.maximum(rng.uniform(-0.05, 10, x.size), 0)
    return followed(x, entry + 3, entry)


def _steady(rng: Generator, x: Floats) -> Cohort:
    entry = rng.uniform(0, 10, x.size)
    return followed(x, entry + 8, entry)


def _few_early(rng: Generator, x: Floats) -> Cohort:
    entry = 30 * rng.beta(2, 2, x.size)
    return followed(x, entry + 5, entry)


def _reported(rng: Generator, x: Floats) -> Cohort:
    now = rng.uniform(0, 10, x.size)
    return Cohort(x[x <= now], x[x <= now], None, now[x <= now])


REGIMES = {
    "rare_failures": Regime(
        2, 100, lambda r, x: followed(x, r.uniform(5, 10, x.size)), 30_000, (0.3, 0.82, 1, 1.8)
    ),
    "young_fleet": Regime(
        0.7, 20_000, lambda r, x: followed(x, r.exponential(3, x.size)), 30_000, (5, 12, 16, 20)
    ),
    "late_records": Regime(0.7, 20_000, _late, 30_000, (0.2, 1, 3, 8)),
    "own_phase": Regime(
        2, 100, lambda r, x: inspected(x, r.uniform(0, 1, x.size), 1, 9), 30_000, (0.6, 1, 1.3, 1.8)
    ),
    "steady_entry": Regime(1, 10, _steady, 1_500, (1, 4, 8)),
    "few_early_entrants": Regime(1, 10, _few_early, 1_100, (3.5, 7, 12)),
    "short_delays": Regime(2, 10, _reported, 800, (2, 5, 8, 9)),
    "fifteen_units": Regime(
        3, 10, lambda r, x: followed(x, r.uniform(4, 20, x.size)), 15, (2, 5, 9, 12)
    ),
}

Groups = tuple[Cohort, NDArray[np.intp]]


def two_groups(one: Cohort, other: Cohort) -> Groups:
    """Both cohorts as one, and each row's group."""
    entries = [
        np.zeros(c.left.size) if c.trunc_left is None else c.trunc_left for c in (one, other)
    ]
    both = Cohort(
        np.r_[one.left, other.left], np.r_[one.right, other.right], np.concatenate(entries)
    )
    return both, np.repeat([0, 1], [one.left.size, other.left.size])


def _from_new_and_late(new: int, late: int, period: float = 0) -> Callable[[int], Groups]:
    def draw(seed: int) -> Groups:
        rng = np.random.default_rng(seed)
        x, y, entry = (
            10 * rng.weibull(2, new),
            10 * rng.weibull(2, 2 * late),
            rng.uniform(3, 15, 2 * late),
        )
        if not period:
            return two_groups(followed(x, np.full(new, 20.0)), followed(y, entry + 1, entry))
        entry = period * np.floor(entry / period)
        return two_groups(
            inspected(x, np.full(new, period), period, 20),
            inspected(y, entry + period, period, 1, entry),
        )

    return draw


def _long_and_short(seed: int) -> Groups:
    rng = np.random.default_rng(seed)
    x, y = 10 * rng.weibull(1.5, 150), 10 * rng.weibull(1.5, 50)
    return two_groups(inspected(x, np.ones(150), 1, 25), inspected(y, np.ones(50), 1, 4))


def _often_and_seldom(seed: int) -> Groups:
    rng = np.random.default_rng(seed)
    x, y = 10 * rng.weibull(1.5, 60), 10 * rng.weibull(1.5, 240)
    return two_groups(
        inspected(x, rng.uniform(0, 2, 60), 2, 12), inspected(y, rng.uniform(0, 8, 240), 8, 3)
    )


DESIGNS: dict[str, Callable[[int], Groups]] = {
    "few_new_many_late": _from_new_and_late(40, 400),
    "many_new_few_late": _from_new_and_late(400, 60),
    "few_new_many_late_inspected": _from_new_and_late(40, 400, period=1.0),
    "long_and_short": _long_and_short,
    "often_and_seldom": _often_and_seldom,
}
