"""Limits for a probability that allow for one more failure, from beta distributions.

Clopper and Pearson's high limit is a quantile of the beta distribution of the sample with one more
failure. Here that distribution is matched by two moments to any estimate, and the failure is given
the weight that it would have among the units at risk. A low limit is the high limit of the
complement. Probabilities travel as odds, so that both tails keep their precision.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.inference.levels import Tails

# Beyond this ratio of its shapes, the odds of a beta variable are a gamma variable to rounding.
LOPSIDED = 1e14
# Enough to take log odds from the whole range of doubles to their last digit.
BISECTIONS, WIDEST_LOG = 64, 700.0


class Beta(NamedTuple):
    """Beta distributions, by the odds of their mean and the sum of their shapes.

    Odds of zero or infinity stand for a probability that is certainly 0 or 1.
    """

    odds: Floats
    size: Floats

    def take(self, chosen: Any) -> "Beta":
        return Beta(self.odds[chosen], self.size[chosen])

    def complement(self) -> "Beta":
        return Beta(inverse(self.odds), self.size)

    def chance_above(self, odds: Floats | float) -> Floats:
        """The chance that the variable's odds are at least these."""
        from scipy.special import betainc

        flip, (first, second) = np.greater(odds, 1), self._shapes()
        near = probability(np.minimum(odds, inverse(odds)))
        chance = betainc(np.where(flip, second, first), np.where(flip, first, second), near)
        return np.where(self._varies(), np.where(flip, chance, 1 - chance), self.odds >= odds)

    def high(self, tail: float) -> Floats:
        """The odds that the variable exceeds with the chance `tail`."""
        from scipy.special import betaincinv, gammaincinv

        limit, varies = self.odds.copy(), self._varies()
        part = self.take(varies)
        flip, shapes = part.odds > 1, part._shapes()
        small, large = np.minimum(*shapes), np.maximum(*shapes)
        level, lopsided = np.where(flip, tail, 1 - tail), large > LOPSIDED * np.maximum(small, 1)
        near = betaincinv(small, np.where(lopsided, small, large), level)
        odds = near * inverse(1 - near)
        odds[lopsided] = gammaincinv(small[lopsided], level[lopsided]) / large[lopsided]
        odds = np.where(flip, inverse(odds), odds)
        # SciPy's inverse can be far out, as for the shapes 1000 and 1e9 in version 1.17.
        if (wrong := ~(np.abs(part.chance_above(odds) - tail) <= 1e-7 * tail + 1e-15)).any():
            odds[wrong] = part.take(wrong)._bisected(tail)
        limit[varies] = odds
        return limit

    def _bisected(self, tail: float) -> Floats:
        log_odds = np.zeros(len(self.odds))
        for step in WIDEST_LOG / 2 ** np.arange(1.0, BISECTIONS):
            log_odds += np.where(self.chance_above(np.exp(log_odds)) > tail, step, -step)
        return np.exp(log_odds)

    def _varies(self) -> Any:
        return (self.odds > 0) & (self.odds < np.inf)

    def _shapes(self) -> tuple[Floats, Floats]:
        with np.errstate(invalid="ignore"):
            return self.size * probability(self.odds), self.size / (1 + self.odds)


class Moments(NamedTuple):
    """The odds of a random probability's mean, and its complement's variance over squared mean.

    In this form the complements of independent probabilities are easily multiplied.
    """

    odds: Floats
    spread: Floats

    @classmethod
    def of_steps(cls, failures: Floats, survivors: Floats) -> "Moments":
        """Before and after each step of a product limit, with one more survivor throughout.

        This is the beta product of Fay, Brittain and Proschan (2013).
        """
        odds = failures / (survivors + 1)
        logs = np.zeros((2, len(odds) + 1))
        logs[0, 1:], logs[1, 1:] = odds, odds / (failures + survivors + 2)
        with np.errstate(over="ignore"):
            return cls(*np.expm1(np.log1p(logs, out=logs).cumsum(axis=1, out=logs), out=logs))

    @classmethod
    def of_proportion(cls, below: Floats, above: Floats, size: Floats) -> "Moments":
        """A share `below` of `size` units has failed, and one more survives."""
        with np.errstate(invalid="ignore", divide="ignore"):
            odds = below / (above + inverse(size))
            return cls(odds, odds / (size + 2))

    def take(self, chosen: Any) -> "Moments":
        return Moments(self.odds[chosen], self.spread[chosen])

    def with_failure(self, survivors: Floats) -> "Moments":
        """After the added unit fails, beside so many that survive."""
        weight = inverse(survivors)
        with np.errstate(invalid="ignore", over="ignore"):
            odds = self.odds + (1 + self.odds) * weight
            return Moments(odds, self.spread + (1 + self.spread) * weight / (survivors + 2))

    def matched(self) -> Beta:
        """The beta distribution with these moments. An unknown probability is taken to be 1."""
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            size = self.odds / self.spread - 1
        return Beta(np.where((size > 0) | (self.odds == 0), self.odds, np.inf), size)


def inverse(values: ArrayLike) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(1.0, values)


def probability(odds: Floats) -> Floats:
    return 1 / (1 + inverse(odds))


def effective_size(below: Floats, above: Floats, variance: Floats) -> Floats:
    """How many units would give a proportion this variance; infinite if it has none."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(variance == 0, np.inf, below * above / variance)


def effective_survivors(above: Floats, size: Floats) -> Floats:
    return np.multiply(size, above, out=np.zeros(len(size)), where=above > 0)


def high_beta(below: Floats, above: Floats, size: Floats, survivors: Floats) -> Beta:
    """The distribution of the high limit of `below`, whose complement is `above`.

    The added failure falls among `survivors`, or among those of the effective `size` if fewer.
    """
    fewest = np.fmin(survivors, effective_survivors(above, size))
    return Moments.of_proportion(below, above, size).with_failure(fewest).matched()


def beta_limits(
    estimate: ArrayLike,
    variance: ArrayLike,
    tails: Tails,
    failure_weight: ArrayLike,
    survivor_weight: ArrayLike = 0.0,
) -> tuple[Floats, Floats]:
    """Limits for any estimated probabilities; 0 and 1 where the variance is NaN.

    `failure_weight` is the greatest step up that one more row could cause, and `survivor_weight`
    the greatest step down. Each counts as at least 1 / effective size, so they matter where the
    estimate is 0 or 1 or the next row would weigh more than those seen. For a proportion of n
    they are 1 / n, and the limits are Clopper and Pearson's.
    """
    columns = np.broadcast_arrays(estimate, variance, failure_weight, survivor_weight)
    below, spread, up, down = (np.array(column, np.float64).ravel() for column in columns)
    above = 1 - below
    size = effective_size(below, above, spread)

    def high(near: Floats, far: Floats, weight: Floats, tail: float) -> Floats:
        if not tail:
            return np.full(len(near), np.inf)
        with np.errstate(invalid="ignore"):
            return high_beta(near, far, size, far * inverse(weight)).high(tail)

    lows = np.minimum(1 / (1 + high(above, below, down, tails.low)), below)
    highs = np.maximum(probability(high(below, above, up, tails.high)), below)
    return lows.reshape(columns[0].shape), highs.reshape(columns[0].shape)
