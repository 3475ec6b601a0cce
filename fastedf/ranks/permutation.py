"""The permutation distribution of the standardised contrasts: whole, or by sampling from it.

Units with equal scores are dealt to the groups together, so counts and ties make both faster.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from fastedf.arrays import Bools, Floats, Longs, concatenated_ranges
from fastedf.ranks.moments import Scored

# Scores this close are one class. Statistics this close, in standard deviations, are tied: an
# iterative fit leaves errors a little smaller.
SAME_SCORE, TIED = 1e-11, 1e-6
# The exact test gives up after writing this many numbers, or rather than compare this many pairs.
MAX_WORK, MAX_PAIRS = 50_000_000, 200_000_000
BATCH = 1 << 20
# One hypergeometric draw takes about as long as shuffling this many units.
DRAW_COST = 10
MAX_UNITS = 10**9  # NumPy's limit for hypergeometric draws


class Margins(NamedTuple):
    """What permutation leaves fixed in a stratum: the units with each score, and in each group."""

    scores: Floats
    counts: Longs
    sizes: Longs

    @classmethod
    def of(cls, rows: Scored, n_groups: int) -> "Margins":
        order = np.argsort(rows.score)
        opens = np.diff(rows.score[order], prepend=-np.inf) > SAME_SCORE
        weights = None if rows.weights is None else rows.weights[order]
        counts, sizes = np.bincount(opens.cumsum() - 1, weights), rows.by_group(None, n_groups)
        return cls(rows.score[order][opens], counts.astype(np.int64), sizes.astype(np.int64))


class Tail(NamedTuple):
    """The outcomes at least as extreme as the observed standardised contrasts."""

    observed: Floats
    alternative: str

    @property
    def limits(self) -> tuple[float, float]:
        """The tail lies at or below the first, and at or above the second."""
        if self.alternative == "two-sided":
            radius = max(float(np.linalg.norm(self.observed)) - TIED, 0)
            return -radius, radius
        z = float(self.observed[0])
        return (z + TIED, np.inf) if self.alternative == "less" else (-np.inf, z - TIED)

    def holds(self, contrasts: Floats) -> Bools:
        low, high = self.limits
        if len(self.observed) > 1:
            return (contrasts**2).sum(axis=1) >= high**2
        return (contrasts[:, 0] <= low) | (contrasts[:, 0] >= high)


def sampled_pvalue(
    strata: list[Margins], design: Floats, tail: Tail, n_resamples: int, rng: np.random.Generator
) -> float:
    """The share of random permutations in the tail, the observed one counted among them."""
    contrasts = np.zeros((n_resamples, design.shape[1]))
    for margins in strata:
        n = int(margins.sizes.sum())
        if n >= MAX_UNITS:
            raise ValueError(f'{n:,} units are too many to permute. Use method="auto".')
        few_ties = n <= DRAW_COST * len(margins.counts) * (len(design) - 1)
        resample, width = (_shuffled, n) if few_ties else (_drawn, len(design))
        for batch in _batches(n_resamples, width):
            contrasts[batch] += resample(margins, design, len(contrasts[batch]), rng)
    return (1 + int(tail.holds(contrasts).sum())) / (1 + n_resamples)


def _batches(count: int, width: int) -> Iterator[slice]:
    size = max(BATCH // width, 1)
    return (slice(first, first + size) for first in range(0, count, size))


def _shuffled(margins: Margins, design: Floats, n: int, rng: np.random.Generator) -> Floats:
    units = np.tile(np.repeat(margins.scores, margins.counts), (n, 1))
    present = np.flatnonzero(margins.sizes)
    first = (margins.sizes.cumsum() - margins.sizes)[present]
    return np.add.reduceat(rng.permuted(units, axis=1, out=units), first, axis=1) @ design[present]


def _drawn(margins: Margins, design: Floats, n: int, rng: np.random.Generator) -> Floats:
    room, sums = np.repeat(margins.sizes[:, None], n, axis=1), np.zeros((len(design), n))
    for score, count in zip(margins.scores, margins.counts, strict=True):
        undealt, later = np.full(n, count), room.sum(axis=0)
        for group in range(len(design)):
            later -= room[group]
            dealt = rng.hypergeometric(room[group], later, undealt)
            room[group] -= dealt
            undealt -= dealt
            sums[group] += score * dealt
    return sums.T @ design


class _Deals:
    """Each distinct result of dealing some classes: the groups' room, the contrasts, the chance."""

    def __init__(self, design: Floats) -> None:
        self.design, self.work = design, 0
        self.stratum: Margins | None = None
        self.room = np.zeros((1, len(design)), np.int64)
        self.contrasts, self.chance = np.zeros((1, design.shape[1])), np.ones(1)

    def deal(self, stratum: Margins, score: float, count: int) -> None:
        if stratum is not self.stratum:
            self.stratum, self.room = stratum, self.room + stratum.sizes
        undealt = np.full(len(self.chance), count)
        for group in np.flatnonzero(stratum.sizes):
            room, later = self.room[:, group], self.room[:, group + 1 :].sum(axis=1)
            least = np.maximum(undealt - later, 0)
            n_ways = np.minimum(undealt, room) - least + 1
            self.work += int(n_ways.sum()) * sum(self.design.shape)
            _check_size(self.work, MAX_WORK // 2)
            old, dealt = np.repeat(np.arange(len(room)), n_ways), concatenated_ranges(least, n_ways)
            chance = self.chance[old]
            if len(old) > len(room):
                log_chance = _log_choose(room[old], dealt) - _log_choose(room + later, undealt)[old]
                chance *= np.exp(log_chance + _log_choose(later[old], undealt[old] - dealt))
            self.room, self.chance, undealt = self.room[old], chance, undealt[old] - dealt
            self.room[:, group] -= dealt
            self.contrasts = self.contrasts[old] + np.outer(score * dealt, self.design[group])
        self._merge()

    def _merge(self) -> None:
        """Join equal results, and sort them by room and then by contrast."""
        rounded = np.rint(self.contrasts / SAME_SCORE).astype(np.int64)
        keys = np.column_stack([rounded, self.room[:, 1:]])
        order = np.lexsort(keys.T)
        order = order[self.chance[order] > 0]
        first = _first_of_equal_rows(keys[order])
        self.chance = np.add.reduceat(self.chance[order], first)
        self.room, self.contrasts = self.room[order[first]], self.contrasts[order[first]]

    def by_room(self) -> dict[tuple[int, ...], tuple[Floats, Floats]]:
        first = _first_of_equal_rows(self.room)
        parts = np.split(self.contrasts, first[1:]), np.split(self.chance, first[1:])
        return dict(zip(map(tuple, self.room[first]), zip(*parts, strict=True), strict=True))


def exact_pvalue(strata: list[Margins], design: Floats, tail: Tail) -> float:
    """Deal the classes from both ends, and pair the results that fill the groups between them.

    Meeting in the middle takes about the square root of the work of listing every permutation.
    """
    _check_size(sum(len(margins.counts) for margins in strata), MAX_WORK // 1000)
    classes = deque((m, *pair) for m in strata for pair in zip(m.scores, m.counts, strict=True))
    front, back = _Deals(design), _Deals(design)
    while classes:
        if len(front.chance) <= len(back.chance):
            front.deal(*classes.popleft())
        else:
            back.deal(*classes.pop())

    shared = front.stratum.sizes if front.stratum and front.stratum is back.stratum else 0
    partners = {tuple(shared - np.array(room)): part for room, part in back.by_room().items()}
    pairs = [(*part, *partners[room]) for room, part in front.by_room().items() if room in partners]
    if design.shape[1] > 1:
        _check_size(sum(len(pair[0]) * len(pair[2]) for pair in pairs), MAX_PAIRS)
    return min(float(sum(_chance_of_tail(tail, *pair) for pair in pairs)), 1.0)


def _chance_of_tail(
    tail: Tail, front: Floats, chance: Floats, back: Floats, back_chance: Floats
) -> float:
    given = back_chance / back_chance.sum()
    if front.shape[1] > 1:
        # |f + b|² >= r² where (f, 1) · (2b, |b|²) >= r² - |f|², which is one matrix product.
        needed = tail.limits[1] ** 2 - (front**2).sum(axis=1, keepdims=True)
        front = np.column_stack([front, np.ones(len(front))])
        back = np.vstack([2 * back.T, (back**2).sum(axis=1)])
        batches = _batches(len(front), len(given))
        return sum(
            chance[some] @ ((front[some] @ back >= needed[some]) @ given) for some in batches
        )
    low, high = (np.searchsorted(back[:, 0], limit - front[:, 0]) for limit in tail.limits)
    below, above = np.append(0, given.cumsum()), np.append(given[::-1].cumsum()[::-1], 0)
    return chance @ (below[low] + above[high])


def _first_of_equal_rows(rows: Longs) -> Longs:
    return np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))


def _log_choose(n: Longs, k: Longs) -> Floats:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise ValueError('The sample is too large for method="exact". Use method="monte_carlo".')
