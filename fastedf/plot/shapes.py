"""What to draw, as arrays: no more vertices than a picture can show, however large the fit."""

from typing import Any, NamedTuple

import numpy as np

from fastedf.arrays import Bools, Floats, Longs
from fastedf.curve import FittedCurve
from fastedf.reports.steps import thinned
from fastedf.sample import Sample, Sets

# Cells that together move the curve by less than this are drawn as one stroke: on the plain scale,
# and on the logit scale, so that the tails survive a logarithmic axis.
FINEST_STEP = 1 / 2000
FINEST_LOGIT = 1 / 100
# A band is exact at so many of its jumps, and straight between them.
MOST_JUMPS = 600


class Outline(NamedTuple):
    """A line, with NaN where it stops for a box, and boxes as rows (left, right, before, after)."""

    line: Floats
    boxes: Floats


def visible_edges(curve: FittedCurve) -> Longs:
    """The edges between cells that a picture must keep. Edge k has k cells before it."""
    below, above = curve.below, curve.above
    with np.errstate(divide="ignore"):
        logit = np.log(below) - np.log(above)
    crosses: Bools = np.zeros(len(below) - 1, bool)
    for band in (np.floor(below / FINEST_STEP), np.floor(logit / FINEST_LOGIT)):
        crosses |= band[:-1] != band[1:]
    return np.flatnonzero(np.append(crosses, True) | np.append(True, crosses))


def outline(curve: FittedCurve, function: str, span: tuple[float, float]) -> Outline:
    """Peto's picture: level lines and steps, with a box wherever the data leave the curve open."""
    edges = visible_edges(curve)
    heights = (curve.below if function == "cdf" else curve.above)[edges]
    ends = np.column_stack([curve.intervals[edges[:-1], 0], curve.intervals[edges[1:] - 1, 1]])
    gap = (ends[:, 0] < ends[:, 1]) & (np.diff(edges) == 1)
    left, right = np.clip(ends, *span).T
    before, after = heights[:-1], heights[1:]
    times = np.column_stack([left, np.where(gap, np.nan, left), right]).ravel()
    levels = np.column_stack([before, before, after]).ravel()
    line = np.column_stack([np.r_[span[0], times, span[1]], np.r_[before[0], levels, after[-1]]])
    # The curve never gets across an unbounded cell, and its far side must not stretch the view.
    if ends[0, 0] == -np.inf and ends[0, 1] <= span[0]:
        line = line[2:]
    if ends[-1, 1] == np.inf:
        line = line[:-2]
    return Outline(line, np.column_stack([left, right, before, after])[gap & (left < right)])


def undetermined_boxes(curve: FittedCurve, function: str, span: tuple[float, float]) -> Floats:
    """A box around every maximum, for each stretch in which the maximum is not unique."""
    first, last = curve.leading.open_stretches.T
    low = curve.cdf_bounds(first)[0]
    high = curve.cdf(last, inside="lower")
    heights = (low, high) if function == "cdf" else (1 - low, 1 - high)
    return np.column_stack([np.clip(first, *span), np.clip(last, *span), *heights])


def limit_times(curve: FittedCurve) -> Floats:
    """Times on both sides of each jump of the limits, or of as many as a picture can show."""
    sample, (first, last) = curve.sample, time_span(curve)
    edges = visible_edges(curve)
    ends = curve.intervals[np.r_[edges[:-1], edges[1:] - 1]]
    jumps = [thinned(np.unique(np.clip(ends, first, last)), MOST_JUMPS)]
    if len(sample) <= MOST_JUMPS:  # the high limit also rises as units leave
        jumps += [sample.left, sample.right]
    at = np.concatenate([*jumps, [first, last]])
    even = np.linspace(first, last, MOST_JUMPS // 2)
    times = np.unique(np.r_[np.nextafter(at, -np.inf), at, np.nextafter(at, np.inf), even])
    return times[(first <= times) & (times <= last)]


def time_span(curve: FittedCurve) -> tuple[float, float]:
    """The times that the data speak of, from zero if that is near."""
    sample, (after, until) = curve.sample, curve.given
    first, last = np.inf, -np.inf
    for times in (sample.left, sample.right, sample.trunc_left):
        finite = np.isfinite(times)
        first = min(first, times.min(where=finite, initial=np.inf))
        last = max(last, times.max(where=finite, initial=-np.inf))
    if first > last:
        return 0.0, 1.0
    if first > 0 and (first <= last / 2 or first == last) and sample.trunc_left.min() == -np.inf:
        first = 0.0
    first = after if after > -np.inf else first
    return float(first), float(max(first, min(last, until)))


def at_risk(sample: Sample, times: Floats) -> Floats:
    """The weight of the rows that are under observation at each time and known to reach it."""
    known_until, weights = sample.left, sample.weights
    if (windows := sample._windows) is None:
        return np.array([weights[known_until >= time].sum() for time in times])
    entry, owner = windows.ends[:, 0], windows.owner
    known_until, weights = np.minimum(known_until[owner], windows.ends[:, 1]), weights[owner]
    # The first entrants count at once, or the start of the study would show nobody.
    at_once = ~windows.after[:, 0] | (entry == entry.min())
    counts = [
        weights[((entry < time) | ((entry == time) & at_once)) & (known_until >= time)].sum()
        for time in times
    ]
    return np.array(counts)


def model_curve(model: Any, curve: FittedCurve, function: str, times: Floats) -> Floats:
    """A model's curve, given the same range of lifetimes as the estimate."""
    from fastedf.parametric.conditioning import log_shares  # which loads scipy.stats

    after = max(curve.given[0], curve.sample.trunc_left.min())
    until = min(curve.given[1], curve.sample.trunc_right.max())
    below, above = log_shares(model, Sets(np.array([[after, until]]), np.ones((1, 2), bool)), times)
    return np.exp(below if function == "cdf" else above)
