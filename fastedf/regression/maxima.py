"""Searches of a profile likelihood, which may have several maxima or none."""

from collections.abc import Iterator

import numpy as np

from fastedf.arrays import Floats
from fastedf.parametric.newton import Expansion, Smooth
from fastedf.regression.layout import Layout
from fastedf.regression.profile import ProfileLikelihood
from fastedf.regression.search import TOL, Summit, climbed, is_better, is_peak

# Where there may be several local maxima, a small sample gets many starts and a large one few.
MOST_STARTS, ROWS_IN_ALL_STARTS = 8, 2000
# A search that reaches no maximum is a long one, so only this many are made.
MOST_LOST = 2
# A search that still climbs when rates differ by the exponential of this is separating the rows.
SEPARATED = 36.0
# The quantiles of the linear predictor that leave out a few wild rows.
BULK = (0.1, 0.9)


class _Separated(Exception):
    """The likelihood is highest where the bulk of the rows' rates differ beyond all meaning."""


def highest(
    layout: Layout, columns: Floats, odds: bool, guess: Floats
) -> tuple[ProfileLikelihood, Summit, bool]:
    """The highest maximum found, and whether the likelihood is known to have no other."""
    best, n_lost = None, 0
    for start, scale in _starts(layout, columns, odds, guess):
        likelihood = ProfileLikelihood(layout, columns, odds, scale)
        summit = settled(likelihood, start, columns, impatient=may_have_rivals(layout, odds))
        summit = summit._replace(gap=max(summit.gap, likelihood.gap))
        if best is None or is_better(summit, best[1]):
            best = likelihood, summit
        if (n_lost := n_lost + (summit.gap > TOL)) == MOST_LOST:
            break
    assert best is not None
    return *best, layout.windows is None or best[0].is_product_limit


def settled(
    likelihood: Smooth, start: Floats, columns: Floats, *, impatient: bool = False
) -> Summit:
    """`climbed`, with no trust in a peak among extreme rates. An `impatient` search, for which
    each step among them is slow, stops there."""
    best = -np.inf

    def watched(at: Floats) -> Expansion:
        nonlocal best
        if (here := likelihood(at)).finite and here.value > best:
            best = here.value
            if np.ptp(np.quantile(at @ columns, BULK)) > SEPARATED:
                raise _Separated(at, here.value)
        return here

    try:
        summit = climbed(watched if impatient else likelihood, start)
    except _Separated as stop:
        at, value = stop.args
        return Summit(at, value, np.inf, np.zeros((len(at), len(at))), at[:, None], "not_attained")
    if summit.level.size or np.ptp(summit.at @ columns) < SEPARATED:
        return summit
    if summit.status == "unique" and summit.gap <= TOL and is_peak(likelihood, summit):
        return summit
    return summit._replace(status="not_attained", gap=np.inf, level=summit.at[:, None])


def _starts(
    layout: Layout, columns: Floats, odds: bool, start: Floats
) -> Iterator[tuple[Floats, float]]:
    """Coefficients, and a factor on the first baseline."""
    if layout.right_truncated and not start.any():
        # Without an effect the share that is never seen is free, so no Hessian could lead away.
        start = climbed(ProfileLikelihood(layout.untruncated(), columns, odds), start).at
        start /= max(1, np.abs(start).max())
    yield start, 1.0
    if may_have_rivals(layout, odds):
        rng = np.random.default_rng(0)
        for turn in range(min(MOST_STARTS, ROWS_IN_ALL_STARTS // len(layout.order)) - 1):
            start = -start if turn % 2 == 0 and start.any() else rng.normal(size=len(start))
            yield start, float(np.exp(rng.normal()))


def may_have_rivals(layout: Layout, odds: bool) -> bool:
    """Whether the likelihood is not concave even in the baseline."""
    return layout.right_truncated or (odds and layout.windows is not None)
