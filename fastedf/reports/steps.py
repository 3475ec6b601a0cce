"""The curve at chosen times: as numbers for a program, and as percentages for a reader."""

from typing import NamedTuple

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve, curve_of
from fastedf.inference import Estimated
from fastedf.inference.edges import outlived_by, roundest
from fastedf.reports.words import percent, short
from fastedf.table import Table

# A report leads with the time that this share of the units is seen to reach. Later, limits widen.
STILL_WATCHED = 0.1
# Among more rows, an even selection of so many finds that time.
ENOUGH_ROWS = 50_000


class Wanted(NamedTuple):
    """The limits that a report is to show. The `alternative` speaks of the fraction failed."""

    method: str | None
    confidence_level: float
    alternative: str = "two-sided"

    def columns(self, estimate: Estimated, times: Floats) -> dict[str, Floats]:
        if self.method is None:
            return {}
        low, high = estimate.confidence_interval(
            times, self.confidence_level, self.method, alternative=self.alternative
        )
        return {"cdf_low": low, "cdf_high": high, "sf_low": 1 - high, "sf_high": 1 - low}

    def between(self, low: float, high: float, *, surviving: bool = False) -> str:
        if np.isnan(low + high):
            return "unknown"
        if self.alternative == "two-sided":
            return f"{percent(low)} to {percent(high)}"
        if (self.alternative == "less") == surviving:
            return f"at least {percent(low)}"
        return f"at most {percent(high)}"


def curve_table(estimate: Estimated, times: Floats, wanted: Wanted, *, se: bool) -> Table:
    curve = curve_of(estimate)
    columns = {"time": times, "cdf": curve.cdf(times), "sf": curve.sf(times)}
    if se and wanted.method is not None:
        columns["se"] = estimate.se(times)
    return Table(columns | wanted.columns(estimate, times))


def in_percent(table: Table, wanted: Wanted, unit: str | None) -> Table:
    """A `curve_table` in a reader's words."""
    columns = {unit or "time": [short(time, 6) for time in table.time.tolist()]}
    for name, stem in (("failed", "cdf"), ("surviving", "sf")):
        columns[name] = [percent(value) for value in table[stem].tolist()]
        if wanted.method is not None:
            ends = zip(table[f"{stem}_low"].tolist(), table[f"{stem}_high"].tolist(), strict=True)
            columns[f"{name}: limits"] = [
                wanted.between(*end, surviving=stem == "sf") for end in ends
            ]
    return Table(columns)


def step_times(curve: FittedCurve) -> Floats:
    """The times at which the curve has just stepped, and the last at which it is known."""
    start, end = curve.intervals[-1]
    times = curve.rights[:-1]
    last = end if end < np.inf else start
    return np.append(times, last) if last > times.max(initial=curve.given[0]) else times


def thinned(times: Floats, most: int) -> Floats:
    """Half are even in time and half in rank, so that neither tail nor bulk is passed over."""
    if len(times) <= most:
        return times
    by_time = np.searchsorted(times, np.linspace(times[0], times[-1], most // 2))
    by_rank = np.linspace(0, len(times) - 1, most // 2 + 2)[1:-1].astype(int)
    return times[np.union1d(np.minimum(by_time, len(times) - 1), by_rank)]


def leading_time(curve: FittedCurve) -> float | None:
    """A late time at which the curve is still well known, and a round one if the data allow."""
    sample, (after, until) = curve.sample, curve.given
    rows = slice(None, None, 1 + len(sample) // ENOUGH_ROWS)
    left, weights, known = sample.left[rows], sample.weights[rows], step_times(curve)
    if not len(known):
        return None
    within = (after < left) & (left < min(until, curve.rights[-1]))
    if not within.any():
        return float(known[0])
    time = outlived_by(left[within], weights[within], STILL_WATCHED)
    rounder = roundest(time - abs(time) / 10, time, time)
    # Rounding must not pass over a time at which many rows end, such as an inspection.
    if rounder > after and weights[left == time].sum() < STILL_WATCHED / 10 * weights.sum():
        time = rounder
    lower, upper = curve.cdf(time, inside="lower"), curve.cdf(time, inside="upper")
    if lower < upper or time < known[0] <= curve.rights[0]:
        time = known[min(int(known.searchsorted(time)), len(known) - 1)]
    return float(time)
