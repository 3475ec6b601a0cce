"""Where late entry or early closing leaves so few at risk that the limits are wide throughout."""

import numpy as np

from fastedf.arrays import Floats
from fastedf.curve import FittedCurve
from fastedf.inference.edges import roundest
from fastedf.inference.levels import HIGH, LOW
from fastedf.inference.timeline import BRIEF, Timeline

# A time is well watched if its risk set is at least this share of the largest.
WELL_WATCHED = 0.25
# The risk set is looked at on a grid of so many times.
N_TIMES = 2000


def useful_range(curve: FittedCurve, timeline: Timeline) -> dict[str, float]:
    """The keywords of `conditional` that leave out the thin stretches; none if there are none."""
    windows, (first, last) = timeline.rows.windows, timeline.span(curve.given)
    if windows is None:
        return {}
    found, n_pieces = {}, timeline.rows.n_cells
    if windows.bounds[:, 0].max() > first:
        found["after"] = _past_thin(curve, timeline, first, last, HIGH)
    if windows.bounds[:, 1].min() < last:
        mirror = timeline.reflected()
        found["until"] = -_past_thin(curve, mirror, n_pieces - last, n_pieces - first, LOW)
    if found.get("after", -np.inf) >= found.get("until", np.inf):
        del found["until"]
    return {keyword: time + 0.0 for keyword, time in found.items() if np.isfinite(time)}


def _past_thin(curve: FittedCurve, timeline: Timeline, first: int, last: int, side: int) -> float:
    """The time from which one more failure would weigh little beside the well-watched ones' noise.

    It is minus infinity unless that failure would otherwise about double the limits' width.
    """
    survivors, times = timeline.survivors()[first:last], timeline.times[first : last + 1]
    enough = WELL_WATCHED * survivors.max()
    start = times[0] if np.isfinite(times[0]) else min(0.0, times[1])
    end = times[len(survivors) - np.argmax(survivors[::-1] >= enough)]
    if not (enough > 0 and start < end < np.inf):
        return -np.inf
    grid = np.linspace(start, end, N_TIMES + 1)
    at_risk = survivors[times.searchsorted(grid[1:]) - 1]
    if curve.sample.weight_type == "sampling" and (weights := timeline.rows.weights) is not None:
        at_risk, enough = (size * weights.sum() / (weights @ weights) for size in (at_risk, enough))
    well = at_risk >= enough
    hazards = _hazards(curve, grid, side)[well]
    typical = hazards.cumsum() <= min(hazards.sum() / 2, np.log(2))  # up to the median failure
    noise = np.sqrt((hazards / at_risk[well])[typical].sum() + enough**-2)
    if np.quantile(at_risk, BRIEF) * noise >= 1:
        return -np.inf
    passed = grid[np.flatnonzero(at_risk < min(2 / noise, enough))[-1] + 1]
    return roundest(passed, passed + min(passed - start, end - passed) / 10, passed)


def _hazards(curve: FittedCurve, grid: Floats, side: int) -> Floats:
    """The share that fails between each two times, as a side sees them; 0 if none is left."""
    height = curve.sf(grid, inside="upper") if side == HIGH else curve.cdf(-grid, inside="upper")
    return np.divide(-np.diff(height), height[:-1], out=np.zeros(N_TIMES), where=height[:-1] > 0)
