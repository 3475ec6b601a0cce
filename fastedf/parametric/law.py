"""`Law`: one distribution, and the log-probability of an interval however narrow or far out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp

from fastedf.arrays import Floats
from fastedf.parametric import adapter

Function = Callable[..., Any]

# Many of SciPy's tails are 1 - cdf, which keeps ten digits at this size and none at 1e-16.
LOG_FAR = np.log(1e-6)
LOG_UNDERFLOW = -700.0
# An interval with less than this share of its tail is too narrow for a difference.
NARROW = 1e-5
TERMS_SUMMED = 128
TIMES_AT_ONCE = 4096


class Law(NamedTuple):
    """The functions of a distribution. `log_density` is that of the atoms if it is `discrete`."""

    sf: Function
    logcdf: Function
    logsf: Function
    log_density: Function
    support: Function
    discrete: bool

    @classmethod
    def of(cls, distribution: Any, **params: float) -> "Law":
        """From either generation of SciPy's distributions. Passing `params` saves freezing one."""
        return cls._make(
            [*adapter.functions(distribution, params), adapter.is_discrete(distribution)]
        )

    @classmethod
    def of_curve(cls, cdf: Function, sf: Function) -> "Law":
        """With no density, a narrow or a far interval is only as precise as these are."""
        return cls(
            sf,
            lambda t: np.log(cdf(t)),
            lambda t: np.log(sf(t)),
            lambda t: np.full(np.shape(t), np.nan),
            lambda: adapter.ANY,
            False,
        )

    def log_between(self, low: Floats, high: Floats) -> Floats:
        """log P(low < X <= high), for arrays of one length."""
        with np.errstate(all="ignore"):
            upper = self.sf(low) < 0.5
            outer, inner = np.empty((2, len(low)))
            for side, chosen, ends in ((1, upper, (low, high)), (-1, ~upper, (high, low))):
                if chosen.any():
                    tails = self._log_tail(np.concatenate([end[chosen] for end in ends]), side)
                    outer[chosen], inner[chosen] = tails.reshape(2, -1)
            result = log_difference(outer, inner)
            narrow = np.flatnonzero((result - outer < np.log(NARROW)) & np.isfinite(high - low))
            if len(narrow):
                direct = self._log_narrow(low[narrow], high[narrow])
                tail, rough = outer[narrow], result[narrow]
                # The rule assumes a smooth density, so it may only refine the difference.
                error = np.abs(np.exp(direct - tail) - np.exp(rough - tail))
                result[narrow] = np.where(error < 1e-11 * (1 - tail), direct, rough)
        return result

    def _log_narrow(self, low: Floats, high: Floats) -> Floats:
        """Gauss's two-point rule, or its like on the integers."""
        width, middle = high - low, (low + high) / 2
        if self.discrete:
            nodes = np.floor(middle + 0.5), np.ceil(middle + 0.5)
        else:
            nodes = middle - width / np.sqrt(12), middle + width / np.sqrt(12)
        return np.logaddexp(*self.log_density(np.array(nodes))) + np.log(width / 2)

    def _log_tail(self, t: Floats, side: int) -> Floats:
        """log P(X > t) if `side` is 1, and log P(X <= t) if it is -1."""
        tail = np.array((self.logsf if side > 0 else self.logcdf)(t), np.float64)
        if not (tail < LOG_FAR).any():
            return tail
        end = self.support()[side > 0]
        limit = LOG_FAR if np.isinf(end) and not self.discrete else LOG_UNDERFLOW
        far = np.flatnonzero((tail < limit) & (side * t < side * end))
        if not len(far):
            return tail
        # A tail that is right at its farthest point is right at the others.
        farthest = far[[np.argmax(side * t[far])]]
        if np.isclose(tail[farthest], self._log_sum(t[farthest], side), rtol=1e-11, atol=0)[0]:
            return tail
        for part in np.array_split(far, 1 + len(far) // TIMES_AT_ONCE):
            summed = self._log_sum(t[part], side)
            refines = np.isfinite(summed) & (np.abs(np.exp(summed) - np.exp(tail[part])) < 1e-14)
            tail[part[refines]] = summed[refines]
        return tail

    def _log_sum(self, t: Floats, side: int) -> Floats:
        """A far tail from the density, whose logarithm seldom underflows."""
        t = t[:, None]
        if self.discrete:
            terms = self.log_density(t + (side > 0) + side * np.arange(TERMS_SUMMED))
            ratio = np.nan_to_num(terms[:, -1] - terms[:, -2], nan=-np.inf)
            terms[:, -1] -= np.log(-np.expm1(ratio))  # the rest, as a geometric series
            return logsumexp(terms, axis=1)
        # The exp-sinh rule, on the length over which the density falls by a factor of e.
        nudge = 1e-9 * np.abs(t) + 1e-300
        length = nudge / (self.log_density(t) - self.log_density(t + side * nudge))
        u, step = np.linspace(-4, 4, 129, retstep=True)
        reach = length * np.exp(np.pi / 2 * np.sinh(u))
        terms = self.log_density(t + side * reach) + np.log(reach * np.pi / 2 * np.cosh(u) * step)
        return logsumexp(np.where(np.isnan(terms), -np.inf, terms), axis=1)


def log_difference(larger: Floats, smaller: Floats) -> Floats:
    """log(exp(larger) - exp(smaller)), or -inf if that is not positive."""
    with np.errstate(all="ignore"):
        gap = np.where(larger == smaller, 0.0, np.minimum(smaller - larger, 0))
        return larger + np.where(gap < -1, np.log1p(-np.exp(gap)), np.log(-np.expm1(gap)))


def log_range_sums(log_values: Floats, first: Any, stop: Any) -> Floats:
    """The logarithm of each sum of ``values[first:stop]``, taken from its lighter side."""
    before = np.append(-np.inf, np.logaddexp.accumulate(log_values))
    onward = np.append(np.logaddexp.accumulate(log_values[::-1])[::-1], -np.inf)
    upper = (onward < before)[first]
    return log_difference(
        np.where(upper, onward[first], before[stop]), np.where(upper, onward[stop], before[first])
    )
