"""The average hazard between edges, with limits that hold when failures are few."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.errors import check_choice
from fastedf.inference.edges import default_edges
from fastedf.inference.levels import HIGH, LOW, Tails
from fastedf.inference.period_limits import PeriodLimits
from fastedf.inference.timeline import Timeline
from fastedf.inference.variance import Errors
from fastedf.sample import Sample
from fastedf.sample.columns import SECONDS_IN, as_numbers
from fastedf.table import Table


def failure_rate(errors: Errors, edges: ArrayLike | None, tails: Tails, per: str | None) -> Table:
    """The table that `Estimate.failure_rate` documents."""
    curve = errors.fitted
    factor = units_in(per, curve.sample)
    edges = default_edges(errors) if edges is None else _checked(edges, curve)
    left, right = edges[:-1], edges[1:]
    timeline = Timeline.of(curve.sample, curve.given)
    hazard = np.tile([[np.nan], [0.0], [np.inf]], len(left))
    for part, own in _between_breaks(errors, left):
        periods = PeriodLimits(part, timeline, left[own], right[own])
        hazard[0, own] = _increase(part.fitted, left[own], right[own])
        for row, side in ((1, LOW), (2, HIGH)):
            if tail := tails.of(side):
                hazard[row, own] = periods.limit(side, tail)
    rate, low, high = hazard * factor / (right - left)
    limits = {"low": np.fmin(low, rate), "high": np.fmax(high, rate)}
    return Table({"left": left, "right": right, "rate": rate} | limits)


def units_in(per: str | None, sample: Sample) -> float:
    """How many of the sample's units of time make one `per`."""
    if per is None:
        return 1.0
    check_choice("per", per, SECONDS_IN)
    unit = sample._time_unit
    if unit is None or unit.code is None:
        cause = "is not known" if unit is None else f"is {unit.name}, a measure of use"
        raise ValueError(
            f"the rate cannot be converted, since the unit of time {cause}. "
            'If it is hours, say so with unit="h"; days are "D", weeks "W" and months "M".'
        )
    return SECONDS_IN[per] / SECONDS_IN[unit.code]


def _checked(edges: ArrayLike, curve: FittedCurve) -> Floats:
    times = as_numbers(edges, "edges", curve.unit)
    if times.ndim != 1 or len(times) < 2:
        raise ValueError("edges must list two or more times, such as 0, 100 and 200")
    if not np.isfinite(times).all():
        raise ValueError("edges must be finite")
    if len(falls := np.flatnonzero(np.diff(times) <= 0)):
        first, second = times[falls[0] : falls[0] + 2]
        raise ValueError(f"edges must increase, but {first:g} is followed by {second:g}")
    return times.copy()


def _between_breaks(errors: Errors, left: Floats) -> Iterator[tuple[Errors, slice]]:
    """Each run of periods, with a curve that has survivors at their starts.

    Past a break the whole curve has none, but that given survival so far has the same hazards.
    """
    whole, first = errors.fitted, 0
    while True:
        stop = max(first, int(left.searchsorted(errors.fitted.intervals[-1, 1])))
        if stop > first:
            yield errors, slice(first, stop)
        if stop == len(left) or left[stop] >= whole.support.ends[-1, 1]:
            return
        passed = whole.support.ends[:, 1]
        errors = Errors(whole.conditional(passed[passed <= left[stop]][-1], None))
        first = stop


def _increase(curve: FittedCurve, left: Floats, right: Floats) -> Floats:
    """The increase of the cumulative hazard in each period."""
    times = np.array([left, right])
    log_surviving, (start, end) = curve.logsf(times), curve.intervals[0]
    if start == -np.inf and 0 < end < np.inf:  # a failure before the first inspection came after 0
        within = (times >= 0) & (times < end)
        log_surviving[within] = np.log1p(-curve.below[1] * times[within] / end)
    return log_surviving[0] - log_surviving[1] + 0.0
