"""Ways of watching groups of Weibull lifetimes, for the study of `rank_test`.

A scheme draws the rows of one group, whose `hazard` is a multiple of the common one. A design draws
a whole `Experiment` from a seed.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks import regimes
from fastedf import Sample

SHAPE, SCALE = 1.5, 10


class Experiment(NamedTuple):
    sample: Sample
    groups: Any
    options: dict[str, Any]


Design = Callable[[int], Experiment]


def _seen(rng, n, low, hazard, width=np.inf):
    """The first n lifetimes that fall in windows opening uniformly on `low`, with those windows."""
    x = SCALE * rng.weibull(SHAPE, 20 * n + 200) / hazard ** (1 / SHAPE)
    start = rng.uniform(*low, len(x))
    seen = np.flatnonzero((start < x) & (x <= start + width))[:n]
    return x[seen], np.maximum(start[seen], 0), start[seen] + width


def followed(rng, n, *, follow_up=25, entry=(0, 0), hazard=1):
    x, low, high = _seen(rng, n, entry, hazard)
    limit = low + rng.uniform(0, follow_up, n)
    return np.minimum(x, limit), np.where(x <= limit, x, np.inf), low, high


def inspected(rng, n, *, gap=2, visits=8, entry=(0, 0), hazard=1):
    x, low, high = _seen(rng, n, entry, hazard)
    times = low[:, None] + rng.uniform(0.1 * gap, 1.9 * gap, (n, visits)).cumsum(axis=1)
    times = np.column_stack([low, times, high])
    after = (times < x[:, None]).sum(axis=1)
    return times[np.arange(n), after - 1], times[np.arange(n), after], low, high


def windowed(rng, n, *, width=15, hazard=1):
    x, low, high = _seen(rng, n, (-width, 25), hazard, width)
    return x, x, low, high


def reported(rng, n, *, longest=25):
    """Right truncation: a failure is known only if it came before a time up to the `longest`."""
    x, low, high = _seen(rng, n, (-100, longest - 100), 1, 100)
    return x, x, low, high


def groups_of(schemes: Sequence[Callable], sizes: Sequence[int], **options: Any) -> Design:
    def draw(seed):
        rng = np.random.default_rng(seed)
        parts = [scheme(rng, n) for scheme, n in zip(schemes, sizes, strict=True)]
        left, right, low, high = np.concatenate(parts, axis=1)
        sample = Sample(left, right, trunc_left=low, trunc_right=high)
        return Experiment(sample, np.repeat(range(len(sizes)), sizes), options)

    return draw


def from_regimes(name: str) -> Design:
    def draw(seed):
        cohort, groups = regimes.DESIGNS[name](seed)
        return Experiment(Sample(**cohort._asdict()), groups, {})

    return draw


def in_strata(schemes: Sequence[Callable], sizes: Sequence[int], n_strata: int) -> Design:
    """Strata whose hazards run from half to twice the common one."""
    cells = [
        partial(scheme, hazard=h) for h in np.geomspace(0.5, 2, n_strata) for scheme in schemes
    ]
    whole = groups_of(cells, list(sizes) * n_strata)

    def draw(seed):
        sample, cell, _ = whole(seed)
        return Experiment(sample, cell % len(schemes), {"strata": cell // len(schemes)})

    return draw


def case_cohort(whole: Design, share: float) -> Design:
    """Every failure and a `share` of the survivors, with sampling weights."""

    def draw(seed):
        sample, groups, options = whole(seed)
        chance = np.where(np.isfinite(sample.right), 1, share)
        kept = np.random.default_rng([seed, 1]).random(len(sample)) < chance
        weighting = {"weights": 1 / chance[kept], "weight_type": "sampling"}
        left, right, entry = sample.left[kept], sample.right[kept], sample.trunc_left[kept]
        return Experiment(Sample(left, right, trunc_left=entry, **weighting), groups[kept], options)

    return draw


def lots(ages: Sequence[int], units: int, monthly_rate: float) -> Design:
    """Warranty counts: each lot's failures in each month of its age, and its survivors."""

    def draw(seed):
        rng, rows = np.random.default_rng(seed), []
        for lot, age in enumerate(ages):
            edges = np.append(np.arange(age + 1.0), np.inf)
            counts = rng.multinomial(units, -np.diff(np.exp(-monthly_rate * edges)))
            rows.append([edges[:-1], edges[1:], counts, np.full(age + 1, lot)])
        left, right, counts, lot = np.hstack(rows)
        return Experiment(Sample(left, right, weights=counts), lot, {})

    return draw


def blind_spell(seed: int) -> Experiment:
    """Yearly classes. One group loses failures in (4, 12], and confuses (0, 2] with (12, 14]."""
    x = np.ceil(SCALE * np.random.default_rng(seed).weibull(SHAPE, 300)).tolist()
    plain, hidden = x[:60], [t for t in x[60:] if not 4 < t <= 12]
    confused = [(0, 2), (12, 14)]
    sets = [[(t - 1, t)] for t in plain]
    sets += [confused if t <= 2 or 12 < t <= 14 else [(t - 1, t)] for t in hidden]
    windows = [None] * len(plain) + [[(0, 4), (12, np.inf)]] * len(hidden)
    return Experiment(Sample.from_sets(sets, windows), np.arange(len(sets)) >= len(plain), {})


late = partial(inspected, entry=(-2, 8))
once = partial(inspected, gap=10, visits=1)
brief = partial(followed, follow_up=6)
older = partial(followed, entry=(0, 12))
glimpsed = partial(followed, entry=(3, 15), follow_up=2)

REGIMES = {f"`{name}`": from_regimes(name) for name in regimes.DESIGNS}
EQUAL = {
    f"{name}: {', '.join(map(str, sizes))}": groups_of([scheme] * len(sizes), sizes)
    for name, scheme, sizes in [
        ("Right-censored", followed, (12, 12)),
        ("Right-censored", followed, (50, 150)),
        ("Inspected", inspected, (12, 12)),
        ("Inspected", inspected, (50, 150)),
        ("Inspected", inspected, (40, 60, 100)),
        ("Current status", once, (50, 150)),
        ("Inspected, late entry", late, (50, 150)),
        ("Doubly truncated", windowed, (50, 150)),
    ]
}
UNEQUAL = {
    f"{name}: {sizes[0]}, {sizes[1]}": groups_of(schemes, sizes)
    for name, *schemes in [
        ("Followed up to 25; to 6", followed, brief),
        ("Inspected every 2; every 8", inspected, partial(inspected, gap=8, visits=2)),
        ("Entry at 0; from 0 to 12", followed, older),
        ("Windows of 20; of 4", partial(windowed, width=20), partial(windowed, width=4)),
    ]
    for sizes in ((100, 100), (50, 150), (150, 50))
}
HARDER = {
    "Entry at 0; from 0 to 12: 15, 15": groups_of([followed, older], (15, 15)),
    "Exact; current status: 50, 150": groups_of([followed, once], (50, 150)),
    "Current status up to 19; to 7.6: 100, 100": groups_of(
        [once, partial(once, gap=4)], (100, 100)
    ),
    "Right-truncated up to 25; to 8: 100, 100": groups_of(
        [reported, partial(reported, longest=8)], (100, 100)
    ),
    "Yearly classes; unions: 60, about 120": blind_spell,
    "Followed; inspected late; current status: 60, 60, 60": groups_of(
        [followed, late, once], (60, 60, 60)
    ),
    "Trend, in which entry rises with the dose: 4 of 50": groups_of(
        [partial(brief, entry=(0, 4 * dose)) for dose in range(4)], [50] * 4, trend=True
    ),
    "Entry at 0; from 3 to 15, in 10 strata: 5, 25 in each": in_strata(
        [followed, glimpsed], (5, 25), 10
    ),
    "The same entry, with weights for a third of the survivors: 40, 600": case_cohort(
        groups_of([followed, glimpsed], (40, 600)), 1 / 3
    ),
    "Counts for lots aged 36 and 3 months, with 39 failures: 2 of 500,000": lots(
        [36, 3], 500_000, 2e-6
    ),
    "Counts for lots aged 2 to 24 months, with 78 failures: 12 of 50,000": lots(
        range(2, 25, 2), 50_000, 1e-5
    ),
}
POWER = {
    f"{name}: {sizes[0]}, {sizes[1]}": groups_of([partial(first, hazard=1.7), second], sizes)
    for name, first, second, sizes in [
        ("Right-censored alike", followed, followed, (50, 150)),
        ("Followed up to 25; to 6", followed, brief, (100, 100)),
        ("Followed up to 25; to 6", followed, brief, (150, 50)),
        ("Entry at 0; from 0 to 12", followed, older, (100, 100)),
        ("Entry at 0; from 3 to 15", followed, glimpsed, (40, 400)),
        ("Entry at 0; from 3 to 15", followed, glimpsed, (400, 100)),
        ("Inspected 8 times; twice", inspected, partial(inspected, visits=2), (150, 50)),
    ]
}
