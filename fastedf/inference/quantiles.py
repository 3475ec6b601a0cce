"""Confidence limits for a quantile: the times at which the limits of the curve reach p."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fastedf.arrays import Bools, Floats
from fastedf.curve import Curve
from fastedf.inference.bootstrap import Bootstrap
from fastedf.inference.levels import HIGH, LOW
from fastedf.inference.limits import Limits
from fastedf.inference.wald import normal_critical

# How many steps of the curve are tried at once, if each costs little and if not.
BROAD, NARROW = 1 << 12, 2


def by_inversion(limits: Limits, p: float, level: float, method: str) -> tuple[float, float]:
    """The low and the high limit, on a Wald scale, "binomial" or "likelihood_ratio"."""
    if method == "likelihood_ratio":
        return _by_ratio(limits, p, level)
    if method == "binomial":
        return _by_binomial(limits, p, level)
    return _on_scale(limits, p, level, method)


def _on_scale(limits: Limits, p: float, level: float, scale: str) -> tuple[float, float]:
    """The first crossings. As in R, the curve has no limits once it has reached one."""
    left, right = limits.fitted.intervals.T
    steps = np.arange(1.0, len(left))

    def first(side: int) -> int:
        limit = partial(limits.wald, side=side, critical=normal_critical(level), method=scale)
        reached = _reached(limit, steps, p, side, BROAD if limits.is_quick else NARROW)
        return int(np.argmax(np.append(reached, True)))

    return left[first(HIGH)], np.append(right[:-1], np.inf)[first(LOW)]


def _by_binomial(limits: Limits, p: float, level: float) -> tuple[float, float]:
    """The crossings of the limits once they are sorted into rising order over the sample's times.

    A very brief step has very wide limits, which would otherwise set the first crossing.
    """
    marks, ends = limits.marks, limits.fitted.intervals
    steps = np.arange(len(ends) + 1.0)

    def crossing(side: int, starts: Floats) -> float:
        limit = partial(limits.binomial, side=side, level=level)
        reached = _reached(limit, steps, p, side, BROAD if limits.is_quick else NARROW)
        spans = np.diff(marks.searchsorted(starts), prepend=0, append=len(marks) - 1)
        return marks[spans[~reached].sum()]

    return crossing(HIGH, ends[:, 0]), crossing(LOW, ends[:, 1])


def _by_ratio(limits: Limits, p: float, level: float) -> tuple[float, float]:
    """Bisect the sample's times and the spaces between them, since each trial takes refits."""
    marks = limits.marks
    # The space after a time is reached as soon as that time is passed.
    probes = np.column_stack([marks, np.nextafter(marks, np.inf)]).ravel()[1:-1]

    def limit(side: int, t: Floats) -> Floats:
        # A limit lies beyond the estimate, which may settle the matter without a refit.
        estimate = limits.fitted.cdf(t, inside="lower" if side == LOW else "upper")
        settled = (estimate.item() >= p) == (side == HIGH)
        return estimate if settled else limits.limit(t, side, level, "likelihood_ratio")

    def crossing(side: int) -> float:
        n_short = np.count_nonzero(~_reached(partial(limit, side), probes, p, side, 1))
        return marks[min((int(n_short) + 1) // 2, len(marks) - 1)]

    return crossing(HIGH), crossing(LOW)


def _reached(
    limit: Callable[[Floats], Floats], items: Floats, p: float, side: int, breadth: int
) -> Bools:
    """Whether the limit is at least p at each item, an unknown limit being as wide as can be.

    It tries `breadth` items at a time, and then only between two whose answers differ.
    """
    tried, answers = np.array([-1, len(items)]), np.array([False, True])
    while len(gaps := np.flatnonzero(np.diff(answers) & (np.diff(tried) > 1))):
        spread = np.linspace(tried[gaps] + 1, tried[gaps + 1], breadth + 1, endpoint=False)
        new = np.unique(spread[1:].astype(int))
        values, at = limit(items[new]), tried.searchsorted(new)
        tried = np.insert(tried, at, new)
        answers = np.insert(answers, at, np.where(np.isnan(values), side == HIGH, values >= p))
    return np.repeat(answers[1:], np.diff(tried))[:-1]


def by_bootstrap(limits: Limits, p: Floats, level: float, options: Bootstrap) -> Floats:
    """The low and the high limits, in two rows."""
    marks = limits.marks
    ends, statistic = np.array([0.0, len(marks) - 1]), partial(_ranks, p, marks)
    low, high = limits.decided(options).limits(limits.fitted, statistic, ends, level)
    return marks[np.array([np.floor(low), np.ceil(high)], int)]


def _ranks(p: Floats, marks: Floats, curve: Curve) -> Floats:
    low, high = curve.quantile(p, inside="lower"), curve.quantile(p, inside="upper")
    return np.array([marks.searchsorted(low, "right") - 1, marks.searchsorted(high)], float)
